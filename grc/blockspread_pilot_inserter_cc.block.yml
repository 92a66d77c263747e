# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_pilot_inserter_cc
label: Pilot Inserter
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
- id: data_blocks
  label: Data blocks
  dtype: int
  default: 128
- id: pilot_blocks
  label: Pilot blocks
  dtype: raw
  default: None
  hide: ${ 'part' if pilot_blocks is None else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ 0 <= user < scheme.users }
- ${ data_blocks >= 1 }
- ${ pilot_blocks is None or pilot_blocks >= 1 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.pilot_inserter_cc(${scheme}, ${user}, ${data_blocks}, ${pilot_blocks})
  callbacks:
  - set_scheme(${scheme})
  - set_user(${user})

documentation: |-
  Puts known blocks among one user's symbols, for a Channel Estimator. It goes before the Block Spreader.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Data blocks: between one group of pilots and the next.
  Pilot blocks: in a group. None takes enough for 32 symbols a tap.

file_format: 1
