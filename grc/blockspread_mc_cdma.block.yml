# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_mc_cdma
label: MC-CDMA Scheme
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

value: ${ blockspread.McCdma(users, block_len, guard, codes=dict(auto=None, own=codes).get(family, family)) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.McCdma(${users}, ${block_len}, ${guard}, codes=${dict(auto=None, own=codes).get(str(family), repr(str(family)))})
  # Keywords are quoted, or GRC would put `self.` before one that is also a variable's ID.
  callbacks:
  - |-
    self.set_${id}(blockspread.McCdma(${users}, ${block_len}, ${guard}, **{'codes': ${dict(auto=None, own=codes).get(str(family), repr(str(family)))}}))

documentation: |-
  Multicarrier CDMA, for comparison: a code spreads each symbol over subcarriers that all users share. In multipath the users interfere.

  Give this block's ID, such as "scheme", to each user's Block Spreader and to a Multiuser Detector. It has no despreader.

  Block length: each user's symbols in one OFDM symbol, K.
  Guard: the cyclic prefix, and the largest channel order L, delay included.
  Codes: Automatic is Walsh for a power of two of users, and DFT otherwise. Own codes are orthogonal rows, one for each user.

file_format: 1
