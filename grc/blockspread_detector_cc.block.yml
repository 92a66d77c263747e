# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_detector_cc
label: Multiuser Detector
category: '[Block Spreading]/Receive'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
- id: kind
  label: Detector
  dtype: string
  default: mmse
  options: [mmse, zf, rake]
  option_labels: [MMSE, Zero forcing, RAKE]
- id: estimator
  label: Channels
  dtype: enum
  default: none
  options: [none, pilots, blind]
  option_labels: [Known, From pilots, Blind (Liu and Xu)]
- id: taps_by_user
  label: Taps by user
  dtype: raw
  default: None
  hide: ${ 'none' if estimator == 'none' else 'all' }
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
  hide: ${ 'none' if estimator == 'none' else 'all' }
- id: data_blocks
  label: Data blocks
  dtype: int
  default: 128
  hide: ${ 'all' if estimator == 'none' else 'none' }
- id: pilot_blocks
  label: Pilot blocks
  dtype: raw
  default: None
  hide: ${ 'all' if estimator == 'none' else 'none' }
- id: precoder
  label: Precoder
  dtype: raw
  default: None
  hide: ${ 'part' if precoder is None else 'none' }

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
- ${ data_blocks >= 1 }
- ${ pilot_blocks is None or pilot_blocks >= 1 }
- ${ estimator != 'blind' or isinstance(scheme, blockspread.DsCdma) }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.detector_cc(${scheme}, ${kind}, ${taps_by_user}, ${noise_var}, precoder=${precoder}, estimator='${estimator}', data_blocks=${data_blocks}, pilot_blocks=${pilot_blocks})
  callbacks:
  - set_scheme(${scheme})
  - set_kind(${kind})
  - set_noise_var(${noise_var})
  - set_taps(${taps_by_user})
  - set_precoder(${precoder})

documentation: |-
  The receiver of DS-CDMA, OFDMA, MC-CDMA and General AMOUR: a linear detector of all users. With any other scheme it is a slower Multiuser Receiver that can take a precoder into account. The stream must start on a block.

  A tag or message named "channel" replaces the taps and the noise variance.

  Scheme: the ID of a scheme block. It may change while running, to one of the same sizes.
  Detector: RAKE is the matched filter, which ignores the other users. Zero forcing and MMSE need everyone's channel.
  Channels: unless they are known, give each user a Pilot Inserter with these Data blocks and Pilot blocks; the pilots are removed here. Blind is for DS-CDMA with short codes, and takes only each user's complex factor from the pilots.
  Taps by user: a list of taps for each user. None is no multipath.
  Noise variance: per chip, at the receiver's input.
  Pilot blocks: None takes enough for 32 symbols a tap. To estimate DS-CDMA or MC-CDMA channels from pilots, there must be at least one for each user.
  Precoder: the ID of a Precoder Definition, a list with each user's, or None.

file_format: 1
