# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_ds_cdma
label: DS-CDMA Scheme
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
  default: 1
- id: guard
  label: Guard
  dtype: int
  default: 8
- id: family
  label: Codes
  dtype: enum
  default: walsh
  options: [walsh, shift, own]
  option_labels: [Walsh, Shift-orthogonal, Own]
- id: codes
  label: Own codes
  dtype: raw
  default: '[[1, 1], [1, -1]]'
  hide: ${ 'none' if family == 'own' else 'all' }
- id: padding
  label: Padding
  dtype: enum
  default: zeros
  options: [zeros, none]
  option_labels: [Zeros, No padding]

value: ${ blockspread.DsCdma(users, block_len, guard, codes=dict(own=codes).get(family, family), padding=padding) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 65536 }
- ${ 0 <= guard <= 128 }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.DsCdma(${users}, ${block_len}, ${guard}, codes=${dict(own=codes).get(str(family), repr(str(family)))}, padding='${padding}')
  # Keywords are quoted, or GRC would put `self.` before one that is also a variable's ID.
  callbacks:
  - |-
    self.set_${id}(blockspread.DsCdma(${users}, ${block_len}, ${guard}, **{'codes': ${dict(own=codes).get(str(family), repr(str(family)))}, 'padding': '${padding}'}))

documentation: |-
  Direct-sequence CDMA, for comparison: each symbol is sent times the user's code. In multipath the users interfere.

  Give this block's ID, such as "scheme", to each user's Block Spreader and to a Multiuser Detector or a Projection Receiver. It has no despreader.

  Block length: the period of long codes, in symbols. With short codes it changes no chip.
  Guard: the largest channel order L, delay included. A channel may have L+1 taps.
  Codes: own codes are [user][chip], or [user][symbol][chip] for long ones. They need not be orthogonal.
  Padding: L zeros after each symbol keep it clear of the next. Without them, zero forcing and MMSE skip each symbol's first L chips.

file_format: 1
