# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_packet_receiver
label: Packet Receiver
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
- id: equalizer
  label: Equalizer
  dtype: string
  default: mmse
  options: [mmse, zf]
  option_labels: [MMSE, Zero forcing]

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- id: out
  domain: message
  multiplicity: ${ max(len(users), 1) }
  optional: true

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ len(users) == len(set(users)) >= 1 }
- ${ 0 <= min(users) and max(users) < link.scheme.users }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.packet_receiver(${link}, ${users}, equalizer=${equalizer})
  callbacks:
  - set_link(${link})
  - set_equalizer(${equalizer})

documentation: |-
  Finds frames at any level, removes DC, follows the carrier, the sample clock and the channel, and hands out each packet that passes its check as a PDU.

  Link: the ID of a Packet Link block.
  Users: a list, with a port for each. For all of them: list(range(link.scheme.users)).

  A PDU's metadata: user, sequence, modulation, coded, snr_db, level_db, carrier_offset_hz, clock_offset_ppm, channel, sample_index, sample_count, and rx_time if the radio tags the stream with its time.

  To see the failures, point a Function Probe at "counters".

file_format: 1
