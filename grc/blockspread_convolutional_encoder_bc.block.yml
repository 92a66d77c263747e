# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_convolutional_encoder_bc
label: Convolutional BPSK Encoder
category: '[Block Spreading]/Projection Receiver'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: (0o5, 0o7)
- id: user
  label: User
  dtype: int
  default: 0
- id: prefix_len
  label: Prefix length
  dtype: int
  default: 64

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: symbols
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(code, blockspread.ConvolutionalCode) or blockspread.ConvolutionalCode(code) }
- ${ 0 <= user < 256 }
- ${ 0 <= prefix_len <= 4096 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.convolutional_encoder_bc(${code}, user=${user}, prefix_len=${prefix_len})
  callbacks:
  - set_prefix(${user}, ${prefix_len})

documentation: |-
  Turns bits, one a byte, into the symbols of a rate-1/n convolutional code: +1 for a code bit of 0, -1 for a 1. The tail follows when the input ends. Send them to a Block Spreader that has a DS-CDMA Scheme with a guard of 0.

  Code: the generators, in octal with Python's 0o. The highest bit takes the newest input.
  User: chooses the prefix. It must be the Block Spreader's.
  Prefix length: known symbols ahead of the data, from which a Projection Receiver finds the delay and phase. A change applies to the next run.

file_format: 1
