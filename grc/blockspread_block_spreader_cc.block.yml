# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_block_spreader_cc
label: Block Spreader
category: '[Block Spreading]/Transmit'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: user
  label: User
  dtype: int
  default: 0

inputs:
- label: symbols
  domain: stream
  dtype: complex

outputs:
- label: chips
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ 0 <= user < scheme.users }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.block_spreader_cc(${scheme}, ${user})
  callbacks:
  - set_scheme(${scheme})
  - set_user(${user})

documentation: |-
  Spreads one user's symbols, a block at a time. Zeros fill a last partial block.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  User: counts from 0.

file_format: 1
