# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_packet_deframer
label: Packet Deframer
category: '[Block Spreading]/Packets'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: user
  label: User
  dtype: int
  default: 0
- id: follows_phase
  label: Phase loop
  dtype: bool
  default: 'True'
  hide: part

inputs:
- label: symbols
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message
  optional: true

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ 0 <= user < link.scheme.users }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.packet_deframer(${link}, ${user}, follows_phase=${follows_phase})
  callbacks:
  - set_link(${link})

documentation: |-
  Decodes one user's equalized symbols, and hands out each packet that passes its check as a PDU. Its metadata are those of the Packet Receiver.

  Link: the ID of a Packet Link block.
  Phase loop: removes what phase the earlier stages have left, and lowers the weight of noisy blocks.

  Reads the tag "frame" and, if the equalizer writes it, "symbol_noise". A block of your own before this one must keep the tags in place.

  To see packets and bad payloads, point a Function Probe at "counters".

file_format: 1
