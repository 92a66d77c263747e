# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_projection_demodulator_cf
label: Projection Demodulator
category: '[Block Spreading]/Projection Receiver'
flags: [python]

parameters:
- id: signatures
  label: Signatures
  dtype: raw
  default: blockspread.gold_codes(4, 31)
- id: users
  label: Users
  dtype: int_vector
  default: '[0]'
- id: metric
  label: Metric
  dtype: string
  default: algebraic
  options: [algebraic, decorrelator, correlator]
  option_labels: [Algebraic, Decorrelator, Correlator]
- id: delays
  label: Delays
  dtype: raw
  default: None
- id: phases
  label: Phases
  dtype: raw
  default: None
  hide: ${ 'all' if delays is None else 'none' }
- id: prefix_len
  label: Prefix length
  dtype: int
  default: 64
- id: max_delay
  label: Largest delay
  dtype: int
  default: 1024
  hide: ${ 'none' if delays is None else 'all' }

inputs:
- label: chips
  domain: stream
  dtype: complex

outputs:
- label: soft
  domain: stream
  dtype: float
  multiplicity: ${ max(1, len(users)) }

asserts:
- ${ len(users) >= 1 and min(users) >= 0 }
- ${ max(users) < len(getattr(signatures, 'codes', signatures)) }
- ${ delays is None or len(delays) == len(getattr(signatures, 'codes', signatures)) }
- ${ delays is None or phases is None or len(phases) == len(delays) }
- ${ 0 <= prefix_len <= 4096 }
- ${ delays is not None or prefix_len >= 16 }
- ${ 0 <= max_delay <= 2**20 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.projection_demodulator_cf(${signatures}, ${delays}, ${users}, ${metric}, phases=${phases}, prefix_len=${prefix_len}, max_delay=${max_delay})
  callbacks:
  - set_metric(${metric})
  - set_phases(${phases})

documentation: |-
  The Projection Receiver without its decoder: a soft value for each BPSK symbol, about +1 for a code bit of 1 and -1 for a 0, as the FEC Extended Decoder takes them. It takes one sample a chip, and one path for each user.

  Signatures: the ID of the transmitters' DS-CDMA Scheme, or their codes as [user][chip] or [user][symbol][chip].
  Users: those to receive, with an output for each.
  Metric: The Decorrelator and the Correlator are for comparison.
  Delays: the chip of the stream at which each user starts, with None for a silent one. None in place of the list finds delays and phases from the prefixes; the flowgraph then stops if one of Users is missing.
  Phases: each user's carrier phase in radians, or None for zeros.
  Prefix length: as in the encoders. The prefix is not put out.
  Largest delay: every user must start within this many chips.

file_format: 1
