# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_bit_unloader_cb
label: Bit Unloader
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: loading
  label: Loading
  dtype: raw
  default: blockspread.BitLoading(scheme, [1], 0.01)

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: bits
  domain: stream
  dtype: byte

asserts:
- ${ isinstance(loading, blockspread.BitLoading) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.bit_unloader_cb(${loading})
  callbacks:
  - set_loading(${loading})

documentation: |-
  Takes the FFT of each block and decides the bits that a Bit Loader sent, one a byte. It follows a zero-forcing Equalizer.

  Loading: the ID of a Bit Loading Definition. It may change while running, to one of the same block length; bits are lost until both ends have changed.

file_format: 1
