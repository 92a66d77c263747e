# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_precoder_cc
label: Precoder
category: '[Block Spreading]/Transmit'
flags: [python]

parameters:
- id: precoder
  label: Precoder
  dtype: raw
  default: blockspread.Precoder(scheme.block_len)
- id: inverse
  label: Direction
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Precode, Undo]

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(precoder, blockspread.Precoder) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.precoder_cc(${precoder}, inverse=${inverse})
  callbacks:
  - set_precoder(${precoder})

documentation: |-
  Multiplies each block of one user's symbols by a matrix. With the default, the IFFT, each user sends OFDM.

  Precoder: the ID of a Precoder Definition. It may change while running, to one of the same block length.
  Direction: Precode goes ahead of the Pilot Inserter or Block Spreader; zeros fill a last partial block. Undo follows a linear Equalizer: decision feedback and maximum likelihood cannot decide precoded symbols.

file_format: 1
