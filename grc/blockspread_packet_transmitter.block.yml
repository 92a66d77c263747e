# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_packet_transmitter
label: Packet Transmitter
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
- id: amplitude
  label: Amplitude
  dtype: real
  default: 0.25
- id: mode
  label: Mode
  dtype: enum
  default: bursts
  options: [bursts, length, continuous]
  option_labels: [Bursts (tx_sob and tx_eob), Bursts (length tag), Continuous]
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
  hide: ${ 'none' if mode == 'length' else 'all' }
- id: slot_len
  label: Slot length
  dtype: int
  default: 0
  hide: ${ 'none' if slot_len else 'part' }

inputs:
- id: in
  domain: message
  multiplicity: ${ max(len(users), 1) }
  optional: true

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ len(users) == len(set(users)) >= 1 }
- ${ 0 <= min(users) and max(users) < link.scheme.users }
- ${ modulation in ('bpsk', 'qpsk', '16qam') }
- ${ 0 < amplitude <= 1 }
- ${ slot_len == 0 or slot_len >= link.frame_len(0, modulation=modulation, coded=coded) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.packet_transmitter(${link}, ${users}, modulation=${modulation}, coded=${coded}, amplitude=${amplitude}, mode='${mode}', length_tag=${length_tag}, slot_len=${slot_len})
  callbacks:
  - set_link(${link})
  - set_modulation(${modulation})
  - set_coded(${coded})
  - set_amplitude(${amplitude})

documentation: |-
  Sends PDUs of up to 4,095 bytes in frames. A frame takes the oldest PDU of each port, so users may send different lengths, or nothing.

  Link: the ID of a Packet Link block.
  Users: a list, with a port for each. For all of them: list(range(link.scheme.users)). An uplink's transmitter has one.
  Modulation, Coded: the receiver learns them from each header. The code has rate 1/2.
  Amplitude: the samples' RMS while all users send. I and Q saturate at 1.
  Mode: for a USRP Sink, either kind of bursts; with a length tag, give the sink the same name. For a HackRF, Continuous, which sends zeros between frames.
  Slot length: if not 0, zeros fill every frame to so many samples, which limits the payload. Bursts then get a tx_time on a grid of slots that an uplink's transmitters share, and the radio's time must be this computer's. A tx_time in a PDU's metadata comes first.

file_format: 1
