# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_projection_tracker_cb
label: Projection Tracker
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
  options: [algebraic, rls, decorrelator, correlator, rls-restarted]
  option_labels: [Algebraic, Adaptive (RLS), Decorrelator, Correlator, RLS as printed]
- id: code
  label: Code
  dtype: raw
  default: (0o5, 0o7)
- id: span
  label: Span
  dtype: int
  default: 3
  hide: part
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 4e6
- id: samples_per_chip
  label: Samples a chip
  dtype: int
  default: 2
- id: rolloff
  label: Roll-off
  dtype: real
  default: 0.35
  hide: part
- id: max_offset_hz
  label: Largest offset (Hz)
  dtype: real
  default: 100e3
- id: echo_len
  label: Echo length
  dtype: int
  default: 0
- id: prefix_len
  label: Prefix length
  dtype: int
  default: 64
- id: max_delay
  label: Largest delay
  dtype: int
  default: 1024

inputs:
- label: in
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
- ${ isinstance(code, blockspread.ConvolutionalCode) or blockspread.ConvolutionalCode(code) }
- ${ 0 <= span <= 6 }
- ${ 1 <= samples_per_chip <= 8 }
- ${ 0.2 <= rolloff <= 1 }
- ${ 0 <= max_offset_hz <= sample_rate / samples_per_chip / 4 }
- ${ 0 <= echo_len <= 64 }
- ${ 32 <= prefix_len <= 4096 }
- ${ 0 <= max_delay <= 2**20 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.projection_tracker_cb(${signatures}, ${users}, ${metric}, code=${code}, span=${span}, sample_rate=${sample_rate}, samples_per_chip=${samples_per_chip}, rolloff=${rolloff}, max_offset_hz=${max_offset_hz}, echo_len=${echo_len}, prefix_len=${prefix_len}, max_delay=${max_delay})
  callbacks:
  - set_metric(${metric})

documentation: |-
  A Projection Receiver for users that each have their own radio. It finds every user by its prefix, and follows its delay, carrier, clock and echoes. The flowgraph stops if one of Users is not found.

  Signatures, Users, Metric, Code, Span: as in the Projection Receiver.
  Samples a chip, Roll-off: of the transmitter's root-raised-cosine filter. Put no filter ahead of this block. With 1 sample a chip there is no pulse, and only the carrier is followed.
  Largest offset: how far a carrier may be off, either way.
  Echo length: chips from a user's first path to its last.
  Prefix length: as in the encoders. The prefix is not put out.
  Largest delay: every user must start within this many chips.

file_format: 1
