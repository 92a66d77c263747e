# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_burst_shaper_cc
label: Burst Shaper
category: '[Block Spreading]/Packets'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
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
- label: chips
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ 0 < amplitude <= 1 }
- ${ slot_len == 0 or slot_len >= link.frame_len(0, modulation='16qam', coded=False) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.burst_shaper_cc(${link}, amplitude=${amplitude}, mode='${mode}', length_tag=${length_tag}, slot_len=${slot_len})
  callbacks:
  - set_link(${link})
  - set_amplitude(${amplitude})

documentation: |-
  Turns the sum of the spreaders' chips into samples for a radio. It adds the preambles and, in a downlink, the pilots of the users that the Packet Framer does not have. It then shapes the pulses.

  Link: the ID of a Packet Link block.
  Amplitude: the samples' RMS while all users send. I and Q saturate at 1.
  Mode: for a USRP Sink, either kind of bursts; with a length tag, give the sink the same name. For a HackRF, Continuous, which sends zeros between frames.
  Slot length: if not 0, each frame takes a slot of so many samples, and a longer one is dropped with a warning. Bursts then get a tx_time on a grid of slots that an uplink's transmitters share, and the radio's time must be this computer's.

  Reads the tag "frame".

file_format: 1
