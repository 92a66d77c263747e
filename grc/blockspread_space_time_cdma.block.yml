# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_space_time_cdma
label: Space-Time CDMA System
category: '[Block Spreading]/Space-Time'
flags: [show_id, python]

parameters:
- id: family
  label: Codes
  dtype: enum
  default: random
  options: [random, own]
  option_labels: [Random, Own]
- id: antennas
  label: Transmit antennas
  dtype: int
  default: 2
  hide: ${ 'none' if family == 'random' else 'all' }
- id: users
  label: Users
  dtype: int
  default: 5
  hide: ${ 'none' if family == 'random' else 'all' }
- id: code_len
  label: Code length
  dtype: int
  default: 32
  hide: ${ 'none' if family == 'random' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: ${ 'part' if family == 'random' else 'all' }
- id: codes
  label: Own codes
  dtype: raw
  default: '[[[1, 1, 1, -1]], [[1, -1, 1, 1]]]'
  hide: ${ 'none' if family == 'own' else 'all' }
- id: channel_len
  label: Channel length
  dtype: int
  default: 30
- id: constellation
  label: Constellation
  dtype: raw
  default: "'qpsk'"
- id: differential
  label: Differential
  dtype: bool
  default: 'False'
- id: unknown_users
  label: Unknown users
  dtype: int
  default: 0
  hide: ${ 'none' if unknown_users else 'part' }
- id: smoothing
  label: Smoothing
  dtype: raw
  default: None
  hide: part

value: ${ blockspread.SpaceTimeCdma.with_random_codes(users, code_len, channel_len, antennas=antennas, seed=seed, unknown_users=unknown_users, smoothing=smoothing, constellation=constellation, differential=differential) if family == 'random' else blockspread.SpaceTimeCdma(codes, channel_len, unknown_users=unknown_users, smoothing=smoothing, constellation=constellation, differential=differential) }

asserts:
- ${ 1 <= antennas <= 2 }
- ${ 1 <= users <= 256 }
- ${ 1 <= code_len <= 512 }
- ${ 1 <= channel_len <= 129 }
- ${ unknown_users >= 0 }

templates:
  imports: from gnuradio import blockspread
  var_make: |-
    % if family == 'random':
    self.${id} = ${id} = blockspread.SpaceTimeCdma.with_random_codes(${users}, ${code_len}, ${channel_len}, antennas=${antennas}, seed=${seed}, unknown_users=${unknown_users}, smoothing=${smoothing}, constellation=${constellation}, differential=${differential})\
    % else:
    self.${id} = ${id} = blockspread.SpaceTimeCdma(${codes}, ${channel_len}, unknown_users=${unknown_users}, smoothing=${smoothing}, constellation=${constellation}, differential=${differential})\
    % endif
  # Keywords are quoted, or GRC would put `self.` before one that is also a variable's ID.
  callbacks:
  - |-
    % if family == 'random':
    self.set_${id}(blockspread.SpaceTimeCdma.with_random_codes(${users}, ${code_len}, ${channel_len}, **{'antennas': ${antennas}, 'seed': ${seed}, 'unknown_users': ${unknown_users}, 'smoothing': ${smoothing}, 'constellation': ${constellation}, 'differential': ${differential}}))\
    % else:
    self.set_${id}(blockspread.SpaceTimeCdma(${codes}, ${channel_len}, **{'unknown_users': ${unknown_users}, 'smoothing': ${smoothing}, 'constellation': ${constellation}, 'differential': ${differential}}))\
    % endif

documentation: |-
  A CDMA downlink from two antennas with Alamouti's code (Sun and Li, 2007). Give this block's ID to a Space-Time Transmitter and a Space-Time Receiver.

  Codes: random ones are binary, and depend only on the user's number and the seed. Own codes are [antenna][user][chip], all different.
  Transmit antennas: 1 gives plain DS-CDMA, for comparison.
  Channel length: the most taps that a channel has, delay included.
  Constellation: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object. A blind receiver takes its phase from it.
  Differential: removes the turn that a blind receiver cannot see.
  Unknown users: for a receiver, the further users on the air whose codes it does not have.
  Smoothing: symbol periods that are observed together. None chooses.

file_format: 1
