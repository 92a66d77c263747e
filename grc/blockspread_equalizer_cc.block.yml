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
  options: [mmse, zf]
  option_labels: [MMSE, Zero forcing]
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

inputs:
- label: in
  domain: stream
  dtype: complex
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
- ${ user is None or 0 <= user < scheme.users }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.equalizer_cc(${scheme}, ${kind}, ${taps}, ${noise_var}, user=${user})
  callbacks:
  - set_scheme(${scheme})
  - set_kind(${kind})
  - set_noise_var(${noise_var})
  - set_taps(${taps})
  - set_user(${user})

documentation: |-
  Turns one user's despread samples into unbiased symbols.

  A tag or message named "channel", as from a Channel Estimator, replaces the taps and the noise variance.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Noise variance: per chip, at the receiver's input.
  Taps: the channel, at most guard + 1 of them.
  User: whose channel updates to follow, and whose noise covariance to use. None follows all.

file_format: 1
