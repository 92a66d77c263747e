# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_vl_amour
label: VL-AMOUR Scheme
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
- id: points
  label: Signature points
  dtype: raw
  default: None
  hide: ${ 'part' if points is None else 'none' }

value: ${ blockspread.VlAmour(users, block_len, guard, points) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }
- ${ points is None or len(points) == users }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.VlAmour(${users}, ${block_len}, ${guard}, ${points})
  callbacks:
  - self.set_${id}(blockspread.VlAmour(${users}, ${block_len}, ${guard}, ${points}))

documentation: |-
  Vandermonde-Lagrange AMOUR: a user's code depends on its own signature points alone, so moving them changes only that transmitter and the receiver.

  Give this block's ID, such as "scheme", to the transmitter's and the receiver's blocks.

  Block length: symbols in a block, K.
  Guard: the largest channel order L, delay included. A channel may have L+1 taps.
  Signature points: None for the regular ones, which take the fast FFT route, or K+L complex points for each user. They should take turns around the unit circle; an ill-conditioned set is refused.

file_format: 1
