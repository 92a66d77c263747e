# SPDX-License-Identifier: GPL-3.0-or-later
id: blockspread_radio_model_cc
label: Radio Model
category: '[Block Spreading]/Channels and Meters'
flags: [python]

parameters:
- id: rate
  label: Sample rate
  dtype: real
  default: 4e6
- id: taps
  label: Taps
  dtype: complex_vector
  default: '[1]'
  hide: part
- id: delay
  label: Delay (samples)
  dtype: real
  default: 0
  hide: ${ 'none' if delay else 'part' }
- id: clock_offset_ppm
  label: Clock offset (ppm)
  dtype: real
  default: 0
- id: carrier_offset_hz
  label: Carrier offset (Hz)
  dtype: real
  default: 0
- id: noise_var
  label: Noise variance
  dtype: real
  default: 0
- id: gain_db
  label: Gain (dB)
  dtype: real
  default: 0
  hide: ${ 'none' if gain_db else 'part' }
- id: doppler_hz
  label: Doppler (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if doppler_hz else 'part' }
- id: rice_factor
  label: Rice factor
  dtype: real
  default: 0
  hide: ${ 'none' if rice_factor else 'part' }
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Front end
  dtype: real
  default: 0
  hide: ${ 'none' if linewidth_hz else 'part' }
- id: iq_gain_db
  label: IQ gain (dB)
  category: Front end
  dtype: real
  default: 0
  hide: ${ 'none' if iq_gain_db else 'part' }
- id: iq_phase_deg
  label: IQ phase (degrees)
  category: Front end
  dtype: real
  default: 0
  hide: ${ 'none' if iq_phase_deg else 'part' }
- id: dc
  label: DC
  category: Front end
  dtype: complex
  default: 0
  hide: ${ 'none' if dc else 'part' }
- id: bits
  label: Bits
  category: Front end
  dtype: int
  default: 0
  hide: ${ 'none' if bits else 'part' }
- id: drops_per_second
  label: Drops a second
  category: Front end
  dtype: real
  default: 0
  hide: ${ 'none' if drops_per_second else 'part' }
- id: drop_len
  label: Samples a drop
  category: Front end
  dtype: int
  default: 1000
  hide: ${ 'none' if drops_per_second else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ rate > 0 }
- ${ any(taps) }
- ${ 0 <= delay <= 1e6 }
- ${ abs(clock_offset_ppm) <= 1e4 }
- ${ abs(carrier_offset_hz) <= rate / 2 }
- ${ noise_var >= 0 }
- ${ abs(gain_db) <= 200 }
- ${ 0 <= doppler_hz <= rate / 1000 }
- ${ rice_factor >= 0 }
- ${ 0 <= linewidth_hz <= rate / 10 }
- ${ abs(iq_gain_db) <= 20 }
- ${ abs(iq_phase_deg) <= 45 }
- ${ 0 <= bits <= 24 }
- ${ 0 <= drops_per_second <= rate / 10 }
- ${ drop_len >= 1 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import blockspread
  make: |-
    blockspread.radio_model_cc(
        ${rate},
        taps=${taps},
        delay=${delay},
        clock_offset_ppm=${clock_offset_ppm},
        carrier_offset_hz=${carrier_offset_hz},
        noise_var=${noise_var},
        gain_db=${gain_db},
        doppler_hz=${doppler_hz},
        rice_factor=${rice_factor},
        linewidth_hz=${linewidth_hz},
        iq_gain_db=${iq_gain_db},
        iq_phase_deg=${iq_phase_deg},
        dc=${dc},
        bits=${bits},
        drops_per_second=${drops_per_second},
        drop_len=${drop_len},
        seed=${seed},
    )
  # GRC would put "self." before a plain keyword that is also the name of a variable.
  callbacks:
  - "change(**{'taps': ${taps}})"
  - "change(**{'delay': ${delay}})"
  - "change(**{'clock_offset_ppm': ${clock_offset_ppm}})"
  - "change(**{'carrier_offset_hz': ${carrier_offset_hz}})"
  - "change(**{'noise_var': ${noise_var}})"
  - "change(**{'gain_db': ${gain_db}})"
  - "change(**{'doppler_hz': ${doppler_hz}})"
  - "change(**{'rice_factor': ${rice_factor}})"
  - "change(**{'linewidth_hz': ${linewidth_hz}})"
  - "change(**{'iq_gain_db': ${iq_gain_db}})"
  - "change(**{'iq_phase_deg': ${iq_phase_deg}})"
  - "change(**{'dc': ${dc}})"
  - "change(**{'bits': ${bits}})"
  - "change(**{'drops_per_second': ${drops_per_second}})"
  - "change(**{'drop_len': ${drop_len}})"

documentation: |-
  Does to a signal what two real radios and the air between them would. By default it changes nothing. All but the rate and the seed can change while it runs.

  Taps: multipath, one tap a sample.
  Delay: need not be whole.
  Clock offset: how much faster the receiver samples than the transmitter.
  Carrier offset: moves the signal up.
  Noise variance: per sample, before the gain.
  Gain: on signal and noise alike.
  Doppler, Rice factor: flat fading of unit mean power. A Doppler of 0 is no fading; a factor of 0 is Rayleigh.
  Linewidth: phase noise, which widens a tone to this at -3 dB.
  IQ gain, IQ phase: of Q against I.
  DC: added after the gain.
  Bits: rounds I and Q, and clips them to +-1. 0 does neither.
  Drops: overflows at random times, each of which loses that many samples.
  Seed: the same seed gives the same output.

file_format: 1
