# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_precoder
label: Precoder Definition
category: '[Block Spreading]/Transmit'
flags: [show_id, python]

parameters:
- id: block_len
  label: Block length
  dtype: int
  default: 56
- id: matrix
  label: Matrix
  dtype: raw
  default: '"ifft"'
- id: powers
  label: Powers
  dtype: raw
  default: None
  hide: ${ 'part' if powers is None else 'none' }

value: ${ blockspread.Precoder(block_len, matrix, powers=powers) }

asserts:
- ${ 1 <= block_len <= 1024 }
- ${ powers is None or len(powers) == block_len }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.Precoder(${block_len}, ${matrix}, powers=${powers})
  # Keywords are quoted, or GRC would put `self.` before one that is also a variable's ID.
  callbacks:
  - |-
    self.set_${id}(blockspread.Precoder(${block_len}, ${matrix}, **{'powers': ${powers}}))

documentation: |-
  A K x K matrix for each block of one user's symbols, scaled so that they keep their mean energy.

  Give this block's ID to a Precoder block at each end, or to one at the transmitter and to a Multiuser Detector.

  Block length: the scheme's, K.
  Matrix: "ifft", which puts symbol k on subcarrier k, or any K rows of full rank.
  Powers: for each symbol of a block, all above 0; only their ratios count. None is equal powers.

file_format: 1
