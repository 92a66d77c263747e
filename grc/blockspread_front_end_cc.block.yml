# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_front_end_cc
label: Front End
category: '[Block Spreading]/Packets'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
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
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ min(max(antennas, 1), 4) }

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ 1 <= antennas <= 4 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.front_end_cc(${link}, antennas=${antennas})
  callbacks:
  - set_link(${link})

documentation: |-
  Cleans a radio's samples for the Frame Sync. It cuts out tones, filters out neighbours, blanks bursts of noise, and undoes the receiver's IQ imbalance. It does each only once it has seen the need, so a clean signal passes unchanged.

  Link: the ID of a Packet Link block.
  Antennas: each has an input and an output.

  Writes the tag "front_end", by which the packets report tones, bursts and clipping.

file_format: 1
