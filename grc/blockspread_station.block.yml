# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_station
label: Station
category: '[Block Spreading]/Network'
flags: [show_id, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: user
  label: User
  dtype: int
  default: 0
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 4e6
- id: amplitude
  label: Amplitude limit
  dtype: real
  default: 0.25
  hide: part
- id: max_shift_hz
  label: Carrier limit (Hz)
  dtype: raw
  default: None
  hide: part

value: ${ blockspread.Station(scheme, user, sample_rate, amplitude=amplitude, max_shift_hz=max_shift_hz) }

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ 0 <= user < scheme.users }
- ${ 0 < amplitude <= 1 }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.Station(${scheme}, ${user}, ${sample_rate}, amplitude=${amplitude}, max_shift_hz=${max_shift_hz})
  callbacks:
  - >-
    self.set_${id}(blockspread.Station(${scheme}, ${user}, ${sample_rate}, **{'amplitude': ${amplitude}, 'max_shift_hz': ${max_shift_hz}}))

documentation: |-
  One user's radio. It is silent until it hears its Base Station, and then joins by itself. Give this block's ID to one Network Transmitter and one Network Receiver. If a setting changes while running, it starts afresh.

  Scheme, Sample rate: the same as the base station's.
  User: each station needs its own.
  Amplitude limit: the RMS of a frame's blocks at full power. No message lifts it.
  Carrier limit: the most that it may move its carrier. None is an eighth of the chip rate.

file_format: 1
