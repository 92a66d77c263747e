# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_chip_interleaver_cc
label: Chip Interleaver
category: '[Block Spreading]/Transmit'
flags: [python]

parameters:
- id: rows
  label: Rows
  dtype: int
  default: 56
- id: columns
  label: Columns
  dtype: int
  default: 16

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= rows <= 1152 }
- ${ 1 <= columns <= 1024 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.chip_interleaver_cc(${rows}, ${columns})
  callbacks:
  - set_size(${rows}, ${columns})

documentation: |-
  Writes chips into a matrix by rows and reads them out by columns. Between plain DS spreading and a Guard Inserter, it makes CIBS. Zeros fill a last partial matrix.

  Rows: symbols in a block, K.
  Columns: chips in a code.

file_format: 1
