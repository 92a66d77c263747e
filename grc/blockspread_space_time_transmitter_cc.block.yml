# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_space_time_transmitter_cc
label: Space-Time Transmitter
category: '[Block Spreading]/Space-Time'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: blockspread.SpaceTimeCdma.with_random_codes()

inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(system, 'users', 1) }

outputs:
- label: antenna
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(system, 'antennas', 1) }

asserts:
- ${ isinstance(system, blockspread.SpaceTimeCdma) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.space_time_transmitter_cc(${system})
  callbacks:
  - set_system(${system})

documentation: |-
  Alamouti-codes each user's symbols, spreads them with the user's code for each antenna, and adds the users up. It also does the system's differential coding.

  A user whose input has ended is silent until all have. For a blind receiver, scramble the data, each user's differently.

  System: the ID of a Space-Time CDMA System. It may change while running, to one of the same sizes.

file_format: 1
