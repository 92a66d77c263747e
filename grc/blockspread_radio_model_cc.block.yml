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
- id: profile
  label: Fading profile
  dtype: string
  default: none
  options: [none, epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e]
  option_labels: [None, EPA, EVA, ETU, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E]
  hide: ${ 'none' if profile != 'none' else 'part' }
- id: delay_spread_ns
  label: Delay spread (ns)
  dtype: real
  default: 300
  hide: ${ 'none' if profile.startswith('tdl') else 'part' }
- id: signal_rms
  label: Signal RMS
  category: Interference
  dtype: real
  default: 0.25
  hide: part
- id: tone_db
  label: Tone (dB)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'none' if tone_db is not None else 'part' }
- id: tone_hz
  label: Tone offset (Hz)
  category: Interference
  dtype: real
  default: 0
  hide: ${ 'none' if tone_db is not None else 'part' }
- id: neighbour_db
  label: Neighbour (dB)
  category: Interference
  dtype: raw
  default: None
  hide: ${ 'none' if neighbour_db is not None else 'part' }
- id: neighbour_hz
  label: Neighbour offset (Hz)
  category: Interference
  dtype: real
  default: 0
  hide: ${ 'none' if neighbour_db is not None else 'part' }
- id: neighbour_width_hz
  label: Neighbour width (Hz)
  category: Interference
  dtype: real
  default: 200e3
  hide: ${ 'none' if neighbour_db is not None else 'part' }
- id: bursts_per_second
  label: Bursts a second
  category: Interference
  dtype: real
  default: 0
  hide: ${ 'none' if bursts_per_second else 'part' }
- id: burst_db
  label: Burst level (dB)
  category: Interference
  dtype: real
  default: 10
  hide: ${ 'none' if bursts_per_second else 'part' }
- id: burst_us
  label: Burst length (us)
  category: Interference
  dtype: real
  default: 250
  hide: ${ 'none' if bursts_per_second else 'part' }
- id: leakage_db
  label: Carrier leakage (dB)
  category: Transmitter
  dtype: raw
  default: None
  hide: ${ 'none' if leakage_db is not None else 'part' }
- id: tx_iq_gain_db
  label: TX IQ gain (dB)
  category: Transmitter
  dtype: real
  default: 0
  hide: ${ 'none' if tx_iq_gain_db else 'part' }
- id: tx_iq_phase_deg
  label: TX IQ phase (degrees)
  category: Transmitter
  dtype: real
  default: 0
  hide: ${ 'none' if tx_iq_phase_deg else 'part' }
- id: gain_steps_per_second
  label: Gain steps a second
  category: Front end
  dtype: real
  default: 0
  hide: ${ 'none' if gain_steps_per_second else 'part' }
- id: gain_step_db
  label: Gain step (dB)
  category: Front end
  dtype: real
  default: 6
  hide: ${ 'none' if gain_steps_per_second else 'part' }
- id: swap_iq
  label: Swap I and Q
  category: Front end
  dtype: bool
  default: 'False'
  hide: ${ 'none' if swap_iq else 'part' }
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
- ${ signal_rms > 0 and delay_spread_ns >= 0 and neighbour_width_hz > 0 and burst_us > 0 }
- ${ abs(tone_hz) <= rate / 2 }
- ${ abs(neighbour_hz) <= rate / 2 }
- ${ 0 <= bursts_per_second <= rate / 10 }
- ${ 0 <= gain_steps_per_second <= rate / 10 }
- ${ abs(tx_iq_gain_db) <= 20 }
- ${ abs(tx_iq_phase_deg) <= 45 }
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
        profile=${profile},
        delay_spread_ns=${delay_spread_ns},
        signal_rms=${signal_rms},
        tone_db=${tone_db},
        tone_hz=${tone_hz},
        neighbour_db=${neighbour_db},
        neighbour_hz=${neighbour_hz},
        neighbour_width_hz=${neighbour_width_hz},
        bursts_per_second=${bursts_per_second},
        burst_db=${burst_db},
        burst_us=${burst_us},
        leakage_db=${leakage_db},
        tx_iq_gain_db=${tx_iq_gain_db},
        tx_iq_phase_deg=${tx_iq_phase_deg},
        gain_steps_per_second=${gain_steps_per_second},
        gain_step_db=${gain_step_db},
        swap_iq=${swap_iq},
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
  - "change(**{'profile': ${profile}})"
  - "change(**{'delay_spread_ns': ${delay_spread_ns}})"
  - "change(**{'signal_rms': ${signal_rms}})"
  - "change(**{'tone_db': ${tone_db}})"
  - "change(**{'tone_hz': ${tone_hz}})"
  - "change(**{'neighbour_db': ${neighbour_db}})"
  - "change(**{'neighbour_hz': ${neighbour_hz}})"
  - "change(**{'neighbour_width_hz': ${neighbour_width_hz}})"
  - "change(**{'bursts_per_second': ${bursts_per_second}})"
  - "change(**{'burst_db': ${burst_db}})"
  - "change(**{'burst_us': ${burst_us}})"
  - "change(**{'leakage_db': ${leakage_db}})"
  - "change(**{'tx_iq_gain_db': ${tx_iq_gain_db}})"
  - "change(**{'tx_iq_phase_deg': ${tx_iq_phase_deg}})"
  - "change(**{'gain_steps_per_second': ${gain_steps_per_second}})"
  - "change(**{'gain_step_db': ${gain_step_db}})"
  - "change(**{'swap_iq': ${swap_iq}})"

documentation: |-
  Does to a signal what two real radios and the air between them would. By default it changes nothing. All but the rate and the seed can change while it runs.

  Taps: multipath, one tap a sample.
  Delay: need not be whole.
  Clock offset: how much faster the receiver samples than the transmitter.
  Carrier offset: moves the signal up.
  Noise variance: per sample, before the gain.
  Gain: on signal and noise alike.
  Doppler, Rice factor: flat fading of unit mean power. A Doppler of 0 is no fading; a factor of 0 is Rayleigh.
  Fading profile: multipath whose paths fade at that Doppler, in place of flat fading. Delay spread scales the TDL profiles.
  Signal RMS: the input's. The levels of leakage, tone, neighbour and bursts are in dB above it.
  Carrier leakage: the transmitter's own carrier, or None.
  Tone, Neighbour: a carrier and a band of noise, or None. Offsets count from the receiver's centre.
  Bursts: of white noise, at random times.
  Gain steps: at random times the gain falls by the step, or comes back.
  Linewidth: phase noise, which widens a tone to this at -3 dB.
  IQ gain, IQ phase: of Q against I, at the receiver or, with TX, at the transmitter.
  Swap I and Q: inverts the spectrum.
  DC: added after the gain.
  Bits: rounds I and Q, and clips them to +-1. 0 does neither.
  Drops: overflows at random times, each of which loses that many samples.
  Seed: the same seed gives the same output.

file_format: 1
