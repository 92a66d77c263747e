# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_chip_deinterleaver_cc
label: Chip Deinterleaver
category: '[Block Spreading]/Receive'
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
  make: blockspread.chip_deinterleaver_cc(${rows}, ${columns})
  callbacks:
  - set_size(${rows}, ${columns})

documentation: |-
  Undoes a Chip Interleaver of the same size. A last partial matrix is dropped with a warning.

  Rows: symbols in a block, K.
  Columns: chips in a code.

file_format: 1
