# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_frame_sync_cc
label: Frame Sync
category: '[Block Spreading]/Packets'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: users
  label: Users
  dtype: raw
  default: None
  hide: ${ 'part' if users is None else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: 1
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ min(max(antennas, 1), 4) }

outputs:
- label: chips
  domain: stream
  dtype: complex
  multiplicity: ${ min(max(antennas, 1), 4) }

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ users is None or 0 <= min(users) and max(users) < link.scheme.users }
- ${ 1 <= antennas <= 4 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.frame_sync_cc(${link}, ${users}, antennas=${antennas})
  callbacks:
  - set_link(${link})

documentation: |-
  Finds frames at any level, follows the carrier, the sample clock and the channel, and reads the headers. It gives the payloads' chips in whole blocks, for a Despreader.

  Link: the ID of a Packet Link block.
  Users: a list of those whose packets are wanted, or None for all.
  Antennas: each has an input and an output. Give each output a Despreader, and the Equalizer as many antennas.

  Writes the tags "frame" for the Packet Deframer, "channel" for the Equalizer and, in an uplink, "carriers" for the Despreader.

  To see frames and bad headers, point a Function Probe at "counters".

file_format: 1
