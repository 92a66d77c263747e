# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_receiver_cc
label: Multiuser Receiver
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: kind
  label: Equalizer
  dtype: string
  default: mmse
  options: [mmse, zf, fft, fft-zf, dfe, dfe-zf, ml]
  option_labels: [MMSE, Zero forcing, FFT (MMSE), FFT (ZF), Feedback (MMSE), Feedback (ZF),
    Maximum likelihood]
- id: taps_by_user
  label: Taps by user
  dtype: raw
  default: None
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  hide: ${ 'part' if kind in ('mmse', 'zf', 'fft', 'fft-zf') else 'none' }

inputs:
- label: chips
  domain: stream
  dtype: complex
- id: channel
  domain: message
  optional: true

outputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ getattr(scheme, 'users', 1) }

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ taps_by_user is None or len(taps_by_user) == scheme.users }
- ${ noise_var >= 0 }
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.receiver_cc(${scheme}, ${kind}, ${taps_by_user}, ${noise_var}, constellation=${constellation})
  callbacks:
  - set_scheme(${scheme})
  - set_kind(${kind})
  - set_constellation(${constellation})
  - set_noise_var(${noise_var})
  - set_taps(${taps_by_user})

documentation: |-
  Despreads and equalizes all users in one pass, which is faster than separate blocks. The stream must start on a block.

  A tag or message named "channel" replaces the taps and the noise variance: those of the user that it names, or else everyone's.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Equalizer: all give soft symbols. Decision feedback errs less than MMSE at nearly its speed. Maximum likelihood errs least, but needs points^(taps - 1) states and refuses more than 4096, or 64 with a cyclic prefix. An estimator always gives guard + 1 taps, so QPSK then allows a guard of 6. It also needs whole blocks of symbols: zeros that fill up the last block can spoil the symbols before them.
  Constellation: what decision feedback and maximum likelihood decide among: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object.
  Noise variance: per chip, at the receiver's input.
  Taps by user: a list of taps for each user. None is no multipath.

file_format: 1
