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
  options: [mmse, zf, fft, fft-zf, dfe, dfe-zf, ml]
  option_labels: [MMSE, Zero forcing, FFT (MMSE), FFT (ZF), Feedback (MMSE), Feedback (ZF),
    Maximum likelihood]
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
- id: out
  domain: message
  multiplicity: ${ max(len(users), 1) }
  optional: true

asserts:
- ${ isinstance(link, blockspread.Link) }
- ${ len(users) == len(set(users)) >= 1 }
- ${ 0 <= min(users) and max(users) < link.scheme.users }
- ${ equalizer != 'ml' or link.scheme.guard <= (3 if link.scheme.cyclic else 6) }
- ${ 1 <= antennas <= 4 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.packet_receiver(${link}, ${users}, equalizer=${equalizer}, antennas=${antennas})
  callbacks:
  - set_link(${link})
  - set_equalizer(${equalizer})

documentation: |-
  Finds frames at any level, removes DC, follows the carrier, the sample clock and the channel, and hands out each packet that passes its check as a PDU.

  Link: the ID of a Packet Link block.
  Users: a list, with a port for each. For all of them: list(range(link.scheme.users)).
  Equalizer: Maximum likelihood needs a guard of at most 6, or 3 with a cyclic prefix.
  Antennas: up to four, with an input for each. They must share one clock and one oscillator.

  A PDU's metadata: user, sequence, modulation, coded, snr_db, level_db, carrier_offset_hz, clock_offset_ppm, channel, sample_index, sample_count, doppler_hz, bursts, inverted, tones, clipping, and rx_time if the radio tags the stream with its time.

  To see the failures, point a Function Probe at "counters".

file_format: 1
