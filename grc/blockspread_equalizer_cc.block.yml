# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_equalizer_cc
label: Equalizer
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
- id: taps
  label: Taps
  dtype: complex_vector
  default: '[1]'
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
- id: user
  label: User
  dtype: raw
  default: None
  hide: ${ 'part' if user is None else 'none' }
- id: constellation
  label: Constellation
  dtype: raw
  default: '"qpsk"'
  hide: ${ 'part' if kind in ('mmse', 'zf', 'fft', 'fft-zf') else 'none' }
- id: antennas
  label: Antennas
  dtype: int
  default: 1
  hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(antennas, 4)) }
- id: channel
  domain: message
  optional: true

outputs:
- label: symbols
  domain: stream
  dtype: complex

asserts:
- ${ isinstance(scheme, blockspread.Scheme) }
- ${ any(taps) }
- ${ not any(taps[scheme.guard + 1:]) }
- ${ noise_var >= 0 }
- ${ 1 <= antennas <= 4 }
- ${ user is None or 0 <= user < scheme.users }
- ${ not isinstance(constellation, str) or constellation in ('bpsk', 'qpsk', '16qam') }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.equalizer_cc(${scheme}, ${kind}, ${taps}, ${noise_var}, user=${user}, constellation=${constellation}, antennas=${antennas})
  callbacks:
  - set_scheme(${scheme})
  - set_kind(${kind})
  - set_constellation(${constellation})
  - set_noise_var(${noise_var})
  - set_taps(${taps})
  - set_user(${user})

documentation: |-
  Turns one user's despread samples into unbiased symbols.

  A tag or message named "channel", as from a Channel Estimator, replaces the taps and the noise variance.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Equalizer: all give soft symbols. Decision feedback errs less than MMSE at nearly its speed. Maximum likelihood errs least, but needs points^(taps - 1) states and refuses more than 4096, or 64 with a cyclic prefix. An estimator always gives guard + 1 taps, so QPSK then allows a guard of 6. It also needs whole blocks of symbols: zeros that fill up the last block can spoil the symbols before them.
  Constellation: what decision feedback and maximum likelihood decide among: "bpsk", "qpsk", "16qam", a list of points, or a Constellation Object.
  Noise variance: per chip, at the receiver's input.
  Taps: the channel, at most guard + 1 of them.
  Antennas: inputs to combine, each with equally strong noise. They all start with the same Taps; a "channel" tag on the first input then gives a vector of taps for each.
  User: whose channel updates to follow, and whose noise covariance to use. None follows all.

file_format: 1
