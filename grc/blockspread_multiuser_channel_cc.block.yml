# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_multiuser_channel_cc
label: Multiuser Channel
category: '[Block Spreading]/Channels and Meters'
flags: [python]

parameters:
- id: users
  label: Users
  dtype: int
  default: 2
- id: taps
  label: Taps by user
  dtype: raw
  default: None
- id: delays
  label: Delays
  dtype: raw
  default: None
  hide: ${ 'part' if delays is None else 'none' }
- id: powers_db
  label: Powers (dB)
  dtype: raw
  default: None
  hide: ${ 'part' if powers_db is None else 'none' }
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

inputs:
- label: user
  domain: stream
  dtype: complex
  multiplicity: ${ max(1, min(users, 256)) }

outputs:
- label: sum
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= users <= 256 }
- ${ taps is None or len(taps) == users }
- ${ delays is None or len(delays) == users }
- ${ powers_db is None or len(powers_db) == users }
- ${ noise_var >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import blockspread
  make: blockspread.multiuser_channel_cc(${users}, ${taps}, ${delays}, ${powers_db}, ${noise_var}, ${seed})
  callbacks:
  - set_taps(${taps})
  - set_delays(${delays})
  - set_powers_db(${powers_db})
  - set_noise_var(${noise_var})

documentation: |-
  Passes each user's chips through its own multipath, adds them up, and adds Gaussian noise. By default it is a plain sum.

  Taps by user: a list of taps for each user, or None.
  Delays: whole chips for each user, or None. Delay plus channel order must fit the scheme's guard.
  Powers (dB): a gain for each user, or None.
  Noise variance: per chip. For taps of unit norm it is 10**(-snr_db / 10).
  Seed: the same seed gives the same noise.

file_format: 1
