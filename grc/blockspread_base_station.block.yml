# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_base_station
label: Base Station
category: '[Block Spreading]/Network'
flags: [show_id, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 4e6
- id: amplitude
  label: Amplitude
  dtype: real
  default: 0.25
- id: target_snr_db
  label: Target SNR (dB)
  dtype: real
  default: 22

value: ${ blockspread.BaseStation(scheme, sample_rate, amplitude=amplitude, target_snr_db=target_snr_db) }

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ 0 < amplitude <= 1 }
- ${ 10 <= target_snr_db <= 40 }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.BaseStation(${scheme}, ${sample_rate}, amplitude=${amplitude}, target_snr_db=${target_snr_db})
  callbacks:
  - >-
    self.set_${id}(blockspread.BaseStation(${scheme}, ${sample_rate}, **{'amplitude': ${amplitude}, 'target_snr_db': ${target_snr_db}}))

documentation: |-
  Sends a downlink, and steers each Station's timing, clock, carrier and power into one uplink. Give this block's ID to one Network Transmitter and one Network Receiver. If a setting changes while running, it starts afresh and the stations join again.

  Scheme, Sample rate: the same as the stations'.
  Amplitude: the downlink's RMS while all users have data.
  Target SNR: to which each station's power is set, as far as its limit allows.

file_format: 1
