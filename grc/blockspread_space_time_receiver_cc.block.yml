# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_space_time_receiver_cc
label: Space-Time Receiver
category: '[Block Spreading]/Space-Time'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: blockspread.SpaceTimeCdma.with_random_codes()
- id: receivers
  label: Receive antennas
  dtype: int
  default: 1
- id: kind
  label: Detector
  dtype: string
  default: mmse
  options: [mmse, sample_mmse, zf, mf, subspace_mmse]
  option_labels: [MMSE, MMSE (sample covariance), Zero forcing, Matched filter,
    MMSE (signal subspace)]
- id: window
  label: Window
  dtype: int
  default: 1024
- id: taps
  label: Known taps
  dtype: raw
  default: None
  hide: ${ 'part' if taps is None else 'none' }
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
  hide: ${ 'all' if taps is None else 'none' }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(receivers, 8)) }

outputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(system, 'users', 1) }

asserts:
- ${ isinstance(system, blockspread.SpaceTimeCdma) }
- ${ 1 <= receivers <= 8 }
- ${ kind in ('sample_mmse', 'subspace_mmse', 'mf') or not system.unknown_users }
- ${ taps is not None or system.antennas * (system.users + system.unknown_users) < receivers * system.code_len }
- ${ taps is None or (len(taps), len(taps[0])) == (system.antennas, receivers) }
- ${ 2 <= window <= 65536 }
- ${ noise_var >= 0 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.space_time_receiver_cc(${system}, ${receivers}, ${kind}, taps=${taps}, noise_var=${noise_var}, window=${window})
  callbacks:
  - set_system(${system})
  - set_kind(${kind})
  - set_window(${window})
  - set_taps(${taps})
  - set_noise_var(${noise_var})

documentation: |-
  Estimates the channels blindly, detects every known user, and decodes Alamouti's code. The stream must start on a pair of symbols.

  Blind, it turns even and odd symbols opposite ways by a symmetry of the constellation, unless the system is differential. When a window gives no estimate, the reason is logged and the last one stays.

  System: the ID of a Space-Time CDMA System. It may change while running, to one of the same sizes.
  Detector: MMSE is the best. It and zero forcing need every user's codes; the others do not.
  Window: symbols for each estimate. The channel must hold still that long, and the output is that late.
  Known taps: [transmit antenna][receive antenna][tap], or None to be blind.
  Noise variance: per chip, with known taps.

file_format: 1
