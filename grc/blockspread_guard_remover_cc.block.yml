# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_guard_remover_cc
label: Guard Remover
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: block_len
  label: Block length
  dtype: int
  default: 56
- id: guard
  label: Guard
  dtype: int
  default: 8
- id: padding
  label: Padding
  dtype: enum
  default: zeros
  options: [zeros, cyclic]
  option_labels: [Zeros, Cyclic prefix]

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }
- ${ padding == 'zeros' or guard <= block_len }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.guard_remover_cc(${block_len}, ${guard}, '${padding}')
  callbacks:
  - set_layout(${block_len}, ${guard}, '${padding}')

documentation: |-
  Drops what a Guard Inserter with the same settings added. A last partial block is dropped with a warning. The Despreader needs none: it handles the guard itself.

  Block length: samples in a block, without the guard.
  Guard: samples in the guard.

file_format: 1
