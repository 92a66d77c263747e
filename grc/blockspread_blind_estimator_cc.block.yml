# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_blind_estimator_cc
label: Blind Estimator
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
- id: pilot_blocks
  label: Pilot blocks
  dtype: raw
  default: 0
- id: data_blocks
  label: Data blocks
  dtype: int
  default: 128
  hide: ${ 'all' if pilot_blocks == 0 else 'none' }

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
- ${ pilot_blocks is None or pilot_blocks >= 0 }
- ${ not scheme.cyclic }
- ${ scheme.guard >= 1 }
- ${ window is None or window >= scheme.block_len }
- ${ constellation is not None or pilot_blocks != 0 }
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.blind_estimator_cc(${scheme}, ${user}, window=${window}, constellation=${constellation}, data_blocks=${data_blocks}, pilot_blocks=${pilot_blocks})
  callbacks:
  - set_scheme(${scheme})
  - set_user(${user})
  - set_window(${window})

documentation: |-
  Follows one user's channel and noise from the data alone, by the subspace method. It goes between Despreader and Equalizer. The data must be scrambled, and the scheme must not have a cyclic prefix.

  Without pilots the symbols come out turned by a fixed symmetry of the constellation, such as a quarter turn: use the Differential Symbol Encoder and Decoder.

  Each estimate leaves as a "channel" tag, which an Equalizer follows with no further wiring, and as a message. Samples wait for half a window, and the first ones for a whole one. An estimate that fails is logged with the reason, and the last good one stays.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Window: blocks for each estimate, with four estimates a window. None takes 4 (block length + guard), and at least 128.
  Constellation: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object. None suits precoded symbols, and needs pilots.
  Pilot blocks, Data blocks: those of the user's Pilot Inserter, whose pilots then give the phase and are removed. 0 pilot blocks is no inserter.

file_format: 1
