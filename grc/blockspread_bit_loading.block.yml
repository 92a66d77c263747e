# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_bit_loading
label: Bit Loading Definition
category: '[Block Spreading]/Transmit'
flags: [show_id, python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: taps
  label: Taps
  dtype: raw
  default: '[1]'
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0.01
- id: ber
  label: Bit error rate
  dtype: real
  default: 0.001
  hide: ${ 'none' if bits_per_block is None else 'all' }
- id: bits_per_block
  label: Bits per block
  dtype: raw
  default: None
  hide: ${ 'part' if bits_per_block is None else 'none' }
- id: max_bits
  label: Most bits a subcarrier
  dtype: int
  default: 8
  hide: part
- id: user
  label: User
  dtype: int
  default: 0
  hide: part

value: ${ blockspread.BitLoading(scheme, taps, noise_var, ber=ber, bits_per_block=bits_per_block, max_bits=max_bits, user=user) }

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ noise_var >= 0 }
- ${ 1 <= max_bits <= 8 }

templates:
  imports: from gnuradio import blockspread
  var_make: self.${id} = ${id} = blockspread.BitLoading(${scheme}, ${taps}, ${noise_var}, ber=${ber}, bits_per_block=${bits_per_block}, max_bits=${max_bits}, user=${user})
  # Keywords are quoted, or GRC would put `self.` before one that is also a variable's ID.
  callbacks:
  - |-
    self.set_${id}(blockspread.BitLoading(${scheme}, ${taps}, ${noise_var}, **{'ber': ${ber}, 'bits_per_block': ${bits_per_block}, 'max_bits': ${max_bits}, 'user': ${user}}))

documentation: |-
  OFDM for one user, with a QAM size and a power for each subcarrier to suit a known channel. Faded subcarriers stay empty.

  Give this block's ID to that user's Bit Loader and Bit Unloader.

  Taps: the user's channel.
  Noise variance: per chip, at the receiver's input.
  Bit error rate: the most that it may be. A block carries as many bits as that allows.
  Bits per block: fixes their number instead, unless it is None.
  Most bits a subcarrier: up to 8.
  User: matters only with signature points of your own, which give each user a different noise.

file_format: 1
