# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_projection_receiver_cb
label: Projection Receiver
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
  options: [algebraic, rls, decorrelator, correlator, joint, rls-restarted]
  option_labels: [Algebraic, Adaptive (RLS), Decorrelator, Correlator, Joint, RLS as printed]
- id: code
  label: Code
  dtype: raw
  default: (0o5, 0o7)
- id: span
  label: Span
  dtype: int
  default: 3
  hide: part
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
- label: bits
  domain: stream
  dtype: byte
  multiplicity: ${ max(1, len(users)) }

asserts:
- ${ len(users) >= 1 and min(users) >= 0 }
- ${ max(users) < len(getattr(signatures, 'codes', signatures)) }
- ${ delays is None or len(delays) == len(getattr(signatures, 'codes', signatures)) }
- ${ delays is None or phases is None or len(phases) == len(delays) }
- ${ isinstance(code, blockspread.ConvolutionalCode) or blockspread.ConvolutionalCode(code) }
- ${ 0 <= span <= 6 }
- ${ 0 <= prefix_len <= 4096 }
- ${ delays is not None or prefix_len >= 16 }
- ${ 0 <= max_delay <= 2**20 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.projection_receiver_cb(${signatures}, ${delays}, ${users}, ${metric}, code=${code}, span=${span}, phases=${phases}, prefix_len=${prefix_len}, max_delay=${max_delay})
  callbacks:
  - set_metric(${metric})
  - set_phases(${phases})

documentation: |-
  Decodes convolutionally coded DS-CDMA users that arrive at any delays. It projects the other users out, so their powers do not matter (Schlegel, Alexander and Roy, 1998). It takes one sample a chip, and one path for each user; for radios, use the Projection Tracker.

  Signatures: the ID of the transmitters' DS-CDMA Scheme, or their codes as [user][chip] or [user][symbol][chip].
  Users: those to receive, with an output for each.
  Metric: Algebraic is the most sensitive. Adaptive has the smaller trellis, and loses a little. The Decorrelator and the Correlator are for comparison, and so is the RLS as printed, which restarts on each branch. Joint decodes two or three Users in one trellis; they must start within one symbol.
  Code: the encoders' generators, in octal with Python's 0o.
  Span: how many earlier symbols the algebraic metric accounts for.
  Delays: the chip of the stream at which each user starts, with None for a silent one. None in place of the list finds delays and phases from the prefixes; the flowgraph then stops if one of Users is missing.
  Phases: each user's carrier phase in radians, or None for zeros.
  Prefix length: as in the encoders. The prefix is not put out.
  Largest delay: every user must start within this many chips.

file_format: 1
