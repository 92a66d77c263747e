# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_general_amour
label: General AMOUR Scheme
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
- id: theta
  label: Theta
  dtype: raw
  default: None
  hide: ${ 'part' if theta is None else 'none' }
- id: taps_by_user
  label: Known taps by user
  dtype: raw
  default: None
  hide: ${ 'part' if taps_by_user is None else 'none' }

value: ${ blockspread.GeneralAmour(users, block_len, guard, points, theta=theta, taps_by_user=taps_by_user) }

asserts:
- ${ 1 <= users <= 256 }
- ${ 1 <= block_len <= 1024 }
- ${ 0 <= guard <= 128 }
- ${ taps_by_user is None or len(taps_by_user) == users }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.GeneralAmour(${users}, ${block_len}, ${guard}, ${points}, theta=${theta}, taps_by_user=${taps_by_user})
  # Keywords are quoted, or GRC would put `self.` before one that is also a variable's ID.
  callbacks:
  - |-
    self.set_${id}(blockspread.GeneralAmour(${users}, ${block_len}, ${guard}, ${points}, **{'theta': ${theta}, 'taps_by_user': ${taps_by_user}}))

documentation: |-
  AMOUR with any number J of signature points and any Theta. Fewer than K+L points shorten the block, which then survives J-K channel nulls. Block length 1 with 1 point is LV-CDMA.

  Give this block's ID, such as "scheme", to each user's Block Spreader and to a Multiuser Detector. It has no despreader.

  Block length: symbols in a block, K.
  Guard: the largest channel order L, delay included. A channel may have L+1 taps.
  Signature points: the number J, at least K; or [user][point]; or one list that all users share, which is MC-CDMA with the codes in Theta. None is K+L, or K with known taps.
  Theta: [point][symbol] or [user][point][symbol], of rank K.
  Known taps by user: each user then gets the points where its channel is strong.

file_format: 1
