# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_despreader_cc
label: Despreader
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: users
  label: Users
  dtype: int_vector
  default: '[0]'

inputs:
- label: chips
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ max(len(users), 1) }

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ len(users) >= 1 }
- ${ 0 <= min(users) and max(users) < scheme.users }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.despreader_cc(${scheme}, ${users})
  callbacks:
  - set_scheme(${scheme})
  - set_users(${users})

documentation: |-
  Separates users without knowing their channels. Each output is one user's symbols, convolved with its channel, with nothing of the others. The stream must start on a block.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Users: a list, with an output for each. For all of them: list(range(scheme.users)).

file_format: 1
