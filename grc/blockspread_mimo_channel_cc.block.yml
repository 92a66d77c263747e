# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_mimo_channel_cc
label: MIMO Channel
category: '[Block Spreading]/Space-Time'
flags: [python]

parameters:
- id: taps
  label: Taps
  dtype: raw
  default: '[[[1, 0]], [[0, 1j]]]'
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(len(taps), 8)) }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(len(taps[0]), 8)) }

asserts:
- ${ 1 <= len(taps) <= 8 and 1 <= len(taps[0]) <= 8 }
- ${ len({(len(own), len(path)) for own in taps for path in own}) == 1 }
- ${ noise_var >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.mimo_channel_cc(${taps}, ${noise_var}, seed=${seed})
  callbacks:
  - set_taps(${taps})
  - set_noise_var(${noise_var})

documentation: |-
  Multipath from every transmit antenna to every receive antenna, and independent Gaussian noise on each output.

  Taps: [transmit antenna][receive antenna][tap], the same number for every path. Their shape sets the ports. They may change while running.
  Noise variance: per chip.
  Seed: the same seed gives the same noise.

file_format: 1
