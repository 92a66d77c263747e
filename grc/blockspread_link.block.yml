# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_link
label: Packet Link
category: '[Block Spreading]/Packets'
flags: [show_id, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: direction
  label: Direction
  dtype: enum
  default: downlink
  options: [downlink, uplink]
  option_labels: [Downlink, Uplink]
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
- id: frame_version
  label: Frame version
  dtype: int
  default: 2
  options: [1, 2]
  hide: part

value: ${ blockspread.Link(scheme, direction=direction, sample_rate=sample_rate, samples_per_chip=samples_per_chip, rolloff=rolloff, frame_version=frame_version) }

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ sample_rate >= 1 }
- ${ 2 <= samples_per_chip <= 16 }
- ${ 0.2 <= rolloff <= 1 }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.Link(${scheme}, direction='${direction}', sample_rate=${sample_rate}, samples_per_chip=${samples_per_chip}, rolloff=${rolloff}, frame_version=${frame_version})
  callbacks:
  - >-
    self.set_${id}(blockspread.Link(${scheme}, **{'direction': '${direction}', 'sample_rate': ${sample_rate}, 'samples_per_chip': ${samples_per_chip}, 'rolloff': ${rolloff}, 'frame_version': ${frame_version}}))

documentation: |-
  The settings that both ends of a packet link share. Give this block's ID, such as "link", to the blocks of the Packets category. If it changes while running, frames that are under way are lost.

  Scheme: the ID of a scheme block.
  Direction: in a downlink one radio sends for all users. In an uplink each user has its own radio, and their frames start together.
  Sample rate: in Hz. It gives offsets and times their units.
  Roll-off: of the root-raised-cosine pulse.
  Frame version: of the frames that are sent. Version 2 holds in fading and interference. A receiver reads both.

file_format: 1
