# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_ofdma
label: OFDMA Scheme
category: '[Block Spreading]/Schemes'
flags: [show_id, python]

parameters:
- id: users
  label: Users
  dtype: int
  default: 16
- id: block_len
  label: Block length
  dtype: int
  default: 56
- id: guard
  label: Guard
  dtype: int
  default: 8

value: ${ blockspread.Ofdma(users, block_len, guard) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }
- ${ guard < users * block_len }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.Ofdma(${users}, ${block_len}, ${guard})
  callbacks:
  - self.set_${id}(blockspread.Ofdma(${users}, ${block_len}, ${guard}))

documentation: |-
  OFDMA, for comparison: each symbol has a subcarrier to itself. Users never interfere, but a symbol whose subcarrier fades is lost.

  Give this block's ID, such as "scheme", to each user's Block Spreader and to a Multiuser Detector. It has no despreader.

  Block length: each user's subcarriers, K. They take turns with the other users'.
  Guard: the cyclic prefix, and the largest channel order L, delay included.

file_format: 1
