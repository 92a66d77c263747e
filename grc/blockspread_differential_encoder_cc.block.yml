# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_differential_encoder_cc
label: Differential Symbol Encoder
category: '[Block Spreading]/Transmit'
flags: [python]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.differential_encoder_cc(${constellation})
  callbacks:
  - set_constellation(${constellation})

documentation: |-
  Turns each symbol by the sector (for QPSK and 16-QAM, the quadrant) of the one sent before it, so that a receiver with a Blind Estimator needs no pilots. It goes before the Block Spreader, and adds one symbol at the start.

  Constellation: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object.

file_format: 1
