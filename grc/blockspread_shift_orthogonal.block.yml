# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_shift_orthogonal
label: Shift-Orthogonal Scheme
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
- id: codes
  label: Codes
  dtype: enum
  default: bpsk
  options: [bpsk, qpsk]
  option_labels: [BPSK, QPSK]

value: ${ blockspread.ShiftOrthogonal(users, block_len, guard, codes) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }
- ${ guard <= block_len }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.ShiftOrthogonal(${users}, ${block_len}, ${guard}, '${codes}')
  callbacks:
  - self.set_${id}(blockspread.ShiftOrthogonal(${users}, ${block_len}, ${guard}, '${codes}'))

documentation: |-
  Block spreading with shift-orthogonal codes. No guard is sent, so the chips keep a constant modulus, at about half the bandwidth efficiency of CIBS.

  Give this block's ID, such as "scheme", to the transmitter's and the receiver's blocks.

  Block length: symbols in a block, K.
  Guard: the largest channel order L, delay included, and at most K. A channel may have L+1 taps.
  Codes: the alphabet of the chips.

file_format: 1
