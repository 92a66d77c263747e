# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_bit_loader_bc
label: Bit Loader
category: '[Block Spreading]/Transmit'
flags: [python]

parameters:
- id: loading
  label: Loading
  dtype: raw
  default: blockspread.BitLoading(scheme, [1], 0.01)

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(loading, blockspread.BitLoading) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.bit_loader_bc(${loading})
  callbacks:
  - set_loading(${loading})

documentation: |-
  Maps one user's bits, one a byte, to loaded subcarriers, and takes their IFFT. It goes ahead of the Pilot Inserter or Block Spreader. Zeros fill a last partial block.

  Loading: the ID of a Bit Loading Definition. It may change while running, to one of the same block length; bits are lost until both ends have changed.

file_format: 1
