# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_space_time_sync_cc
label: Space-Time Sync
category: '[Block Spreading]/Space-Time'
flags: [python]

parameters:
- id: system
  label: System
  dtype: raw
  default: blockspread.SpaceTimeCdma.with_random_codes()
- id: receivers
  label: Receive antennas
  dtype: int
  default: 1
- id: sample_rate
  label: Sample rate
  dtype: real
  default: 4e6
- id: samples_per_chip
  label: Samples a chip
  dtype: int
  default: 2
- id: rolloff
  label: Roll-off
  dtype: real
  default: 0.35
  hide: part
- id: max_offset_hz
  label: Largest offset (Hz)
  dtype: real
  default: 100e3
- id: window
  label: Window
  dtype: int
  default: 1024

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(receivers, 8)) }

outputs:
- label: chips
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(receivers, 8)) }

asserts:
- ${ isinstance(system, blockspread.SpaceTimeCdma) }
- ${ 1 <= receivers <= 8 }
- ${ 1 <= samples_per_chip <= 8 }
- ${ 0.2 <= rolloff <= 1 }
- ${ 0 <= max_offset_hz <= sample_rate / samples_per_chip / 8 }
- ${ 2 <= window <= 65536 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.space_time_sync_cc(${system}, ${receivers}, sample_rate=${sample_rate}, samples_per_chip=${samples_per_chip}, rolloff=${rolloff}, max_offset_hz=${max_offset_hz}, window=${window})
  callbacks:
  - set_max_offset_hz(${max_offset_hz})

documentation: |-
  Turns a radio's samples into chips for the Space-Time Receiver. It finds and follows the transmitter's carrier and clock, with no known symbols. The stream must start on a pair of symbols, give or take a delay that the system's channel length covers.

  System: the ID of a Space-Time CDMA System.
  Receive antennas: they must share one oscillator.
  Samples a chip, Roll-off: of the transmitter's root-raised-cosine filter. Put no filter ahead of this block. With 1 sample a chip there is no pulse, and only the carrier is followed.
  Largest offset: how far a carrier may be off, either way.
  Window: symbols for each measurement. Give the receiver the same.

file_format: 1
