# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_transmitter_cc
label: Multiuser Transmitter
category: '[Block Spreading]/Transmit'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: users
  label: Users
  dtype: raw
  default: None

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ max(len(users), 1) if hasattr(users, '__len__') else getattr(scheme, 'users', 1) }

outputs:
- label: chips
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ users is None or len(set(users)) == len(users) >= 1 }
- ${ users is None or (0 <= min(users) and max(users) < scheme.users) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.transmitter_cc(${scheme}, ${users})
  callbacks:
  - set_scheme(${scheme})
  - set_users(${users})

documentation: |-
  Spreads the symbols of several users and adds up their chips, as a base station does. It gives the same chips as a Block Spreader for each user and an Add block, but by one fast transform.

  Zeros fill a last partial block, and stand in for an input that has ended until all have. A tag on symbol k of any input goes to chip k of its block.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Users: a list, with an input for each. None is all of the scheme's users, in order.

file_format: 1
