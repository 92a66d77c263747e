# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_alamouti_encoder_cc
label: Alamouti Encoder
category: '[Block Spreading]/Space-Time'
flags: [python]

parameters:
- id: gain
  label: Gain
  dtype: real
  default: 1

inputs:
- label: symbols
  domain: stream
  dtype: complex

outputs:
- label: antenna
  domain: stream
  dtype: complex
  multiplicity: 2

asserts:
- ${ gain >= 0 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.alamouti_encoder_cc(gain=${gain})
  callbacks:
  - set_gain(${gain})

documentation: |-
  Alamouti's code by itself, for a link of your own. The Space-Time Transmitter has it built in.

  Of each pair s0, s1, antenna 0 sends s0, -conj(s1), and antenna 1 sends s1, conj(s0). A zero completes an odd number of symbols. Tags go to antenna 0.

  Gain: 0.5**0.5 makes both antennas together send the power of one.

file_format: 1
