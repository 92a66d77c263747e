# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_differential_decoder_cc
label: Differential Symbol Decoder
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.differential_decoder_cc(${constellation})
  callbacks:
  - set_constellation(${constellation})

documentation: |-
  Undoes the Differential Symbol Encoder, and with it the turn that a Blind Estimator cannot see. It goes after the Equalizer, and drops the first symbol. The symbols stay soft. An error in one symbol usually spoils the next too.

  Constellation: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object.

file_format: 1
