# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_packet_framer
label: Packet Framer
category: '[Block Spreading]/Packets'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: users
  label: Users
  dtype: int_vector
  default: '[0]'
- id: modulation
  label: Modulation
  dtype: string
  default: qpsk
  options: [bpsk, qpsk, 16qam]
  option_labels: [BPSK, QPSK, 16-QAM]
- id: coded
  label: Coded
  dtype: bool
  default: 'True'

inputs:
- id: in
  domain: message
  multiplicity: ${ max(len(users), 1) }
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex
  multiplicity: ${ max(len(users), 1) }

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ len(users) == len(set(users)) >= 1 }
- ${ 0 <= min(users) and max(users) < link.scheme.users }
- ${ modulation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.packet_framer(${link}, ${users}, modulation=${modulation}, coded=${coded})
  callbacks:
  - set_link(${link})
  - set_modulation(${modulation})
  - set_coded(${coded})

documentation: |-
  Turns PDUs of up to 4,095 bytes into each user's symbols: pilots, header and payload. Give each output to that user's Block Spreader, add the chips, and give the sum to a Burst Shaper.

  Link: the ID of a Packet Link block.
  Users: a list, with an input and an output for each. A frame takes the oldest PDU of each input. An uplink's transmitter has one user.
  Modulation, Coded: the receiver learns them from each header. The code has rate 1/2.

  Writes the tag "frame", which the Burst Shaper needs.

file_format: 1
