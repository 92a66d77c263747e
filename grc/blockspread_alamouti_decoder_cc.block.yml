# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_alamouti_decoder_cc
label: Alamouti Decoder
category: '[Block Spreading]/Space-Time'
flags: [python]

parameters:
- id: gain
  label: Gain
  dtype: real
  default: 1

inputs:
- label: antenna
  domain: stream
  dtype: complex
  multiplicity: 2

outputs:
- label: symbols
  domain: stream
  dtype: complex

asserts:
- ${ gain >= 0 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.alamouti_decoder_cc(gain=${gain})
  callbacks:
  - set_gain(${gain})

documentation: |-
  Undoes the Alamouti Encoder: each symbol is the mean of its two copies. The Space-Time Receiver has it built in.

  The inputs are what each transmit antenna sent, already detected and free of the channel. They must start on a pair.

  Gain: the inverse of the encoder's.

file_format: 1
