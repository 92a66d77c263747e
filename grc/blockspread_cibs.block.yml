# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_cibs
label: CIBS Scheme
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
- id: family
  label: Codes
  dtype: enum
  default: auto
  options: [auto, walsh, dft, own]
  option_labels: [Automatic, Walsh, DFT, Own]
- id: codes
  label: Own codes
  dtype: raw
  default: '[[1, 1], [1, -1]]'
  hide: ${ 'none' if family == 'own' else 'all' }
- id: padding
  label: Padding
  dtype: enum
  default: zeros
  options: [zeros, cyclic, filled]
  option_labels: [Zeros, Cyclic prefix, Filled]

value: ${ blockspread.Cibs(users, block_len, guard, dict(auto=None, own=codes).get(family, family), padding) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }
- ${ padding != 'cyclic' or guard < block_len }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.Cibs(${users}, ${block_len}, ${guard}, ${dict(auto=None, own=codes).get(str(family), repr(str(family)))}, '${padding}')
  callbacks:
  - self.set_${id}(blockspread.Cibs(${users}, ${block_len}, ${guard}, ${dict(auto=None, own=codes).get(str(family), repr(str(family)))}, '${padding}'))

documentation: |-
  Chip-interleaved block-spread CDMA: a block of symbols and its guard are sent once for each chip of the user's code.

  Give this block's ID, such as "scheme", to the transmitter's and the receiver's blocks.

  Block length: symbols in a block, K.
  Guard: the largest channel order L, delay included. A channel may have L+1 taps.
  Codes: Automatic is Walsh for a power of two of users, and DFT otherwise. Own codes are orthogonal rows, one for each user.
  Padding: zeros keep every channel invertible. A cyclic prefix leaves no gaps, but a channel null can erase symbols. Filled guards hold known chips, so that PSK keeps a constant modulus; the codes must then add up to zero, and Automatic ones are a chip longer.

file_format: 1
