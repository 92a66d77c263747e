# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_finite_alphabet_estimator_cc
label: Finite-Alphabet Estimator
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: user
  label: User
  dtype: int
  default: 0
- id: window
  label: Window
  dtype: raw
  default: None
  hide: ${ 'part' if window is None else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
- id: precoder
  label: Precoder
  dtype: raw
  default: None
  hide: ${ 'part' if precoder is None else 'none' }
- id: data_blocks
  label: Data blocks
  dtype: int
  default: 128
- id: pilot_blocks
  label: Pilot blocks
  dtype: raw
  default: None
  hide: ${ 'part' if pilot_blocks is None else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex
- id: channel
  domain: message
  optional: true

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ 0 <= user < scheme.users }
- ${ data_blocks >= 1 }
- ${ pilot_blocks is None or pilot_blocks >= 1 }
- ${ scheme.block_len > scheme.guard }
- ${ window is None or window > (pilot_blocks or 1) }
- ${ precoder is None or precoder.block_len == scheme.block_len }
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.finite_alphabet_estimator_cc(${scheme}, ${user}, window=${window}, constellation=${constellation}, precoder=${precoder}, data_blocks=${data_blocks}, pilot_blocks=${pilot_blocks})
  callbacks:
  - set_scheme(${scheme})
  - set_user(${user})
  - set_window(${window})

documentation: |-
  Follows one user's channel and noise from IFFT-precoded data, starting from pilots, which it removes. It goes between Despreader and Equalizer, and needs far fewer blocks than the Blind Estimator. The transmitter has the IFFT precoder, and after it a Pilot Inserter.

  Each estimate leaves as a "channel" tag, which an Equalizer follows with no further wiring, and as a message. Samples wait for half a window, and the first ones for a whole one. An estimate that fails is logged with the reason, and the last good one stays.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Window: blocks for each estimate, with four estimates a window. None takes 32, or more if there are many pilot blocks.
  Constellation: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object.
  Precoder: the transmitter's. None is the IFFT with equal powers.
  Data blocks, Pilot blocks: those of the user's Pilot Inserter. One pilot block at the start is enough; later ones mend a lost lock.

file_format: 1
