# SPDX-License-Identifier: GPL-3.0-or-later
"""What a pair of real radios, and the air between them, do to a signal."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from .._native import _lab
from .events import Arrivals, Drops
from .impairments import Impairments
from .interferers import Bursts, Neighbour, Tone
from .multiuser import MultiuserChannel
from .normals import Normals
from .profiles import standard_profile
from .resampler import Ramp, Reals, Resampler
from .stream_fading import FlatFading, SelectiveFading

PIECE = 16384
"""Samples worked on at once, which keeps them in the cache."""


class RadioModel:
    """Impairs a stream of samples. The result does not depend on how the stream is cut.

    Each impairment is a keyword, and is off by default. Levels are in dB above a signal whose RMS
    is `signal_rms`, by default the packet transmitter's 0.25. They act in this order:

        tx_iq_gain_db          the transmitter's imbalance,
        tx_iq_phase_deg        as the receiver's below
        leakage_db             the level of the transmitter's own carrier
        taps                   multipath, one tap a sample
        profile                multipath that fades: "epa", "eva", "etu", "tdl-a" to "tdl-e"
        delay_spread_ns        the RMS delay spread of a TDL profile
        delay                  in samples; need not be whole
        clock_offset_ppm       how much faster the receiver samples than the transmitter
        doppler_hz             of the profile; without one, flat fading of unit mean power
        rice_factor            steady power over scattered power; 0 is Rayleigh
        carrier_offset_hz      moves the signal up
        linewidth_hz           phase noise: a random walk that widens a tone to this, at -3 dB
        tone_db, tone_hz       a tone's level, and its offset from the receiver's centre
        neighbour_db           the level of a band of noise,
        neighbour_hz           its offset from the receiver's centre,
        neighbour_width_hz     and its width
        bursts_per_second      bursts of white noise at random times,
        burst_db, burst_us     their level and their length
        noise_var              Gaussian noise, per sample
        gain_db                on signal and noise alike
        gain_steps_per_second  at random times the gain falls, or comes back,
        gain_step_db           by this much
        iq_gain_db             of Q over I
        iq_phase_deg           by which Q's mixer lags
        swap_iq                exchanges I and Q, which inverts the spectrum
        dc                     a complex number that is added
        bits                   rounds I and Q, and clips them to +-1; 0 does neither
        drops_per_second       overflows at random times,
        drop_len               each of which loses this many samples

    >>> model = RadioModel(4e6, delay=2, carrier_offset_hz=1e6)
    >>> model([1, 1, 1]).round().tolist() == [0, 0, -1, -1j, 1]
    True

    Args:
        rate: Samples a second.
        seed: Of everything random. Each impairment draws from a stream of its own.
    """

    def __init__(self, rate: float, *, seed: int = 0, **impairments: Any) -> None:
        self._rate = _checks.real_number("rate", rate, 1e-3, 1e12)
        self._seed = _checks.whole_number("seed", seed, 0, 2**32 - 1)
        self._noise, self._phase_noise = Normals([0, self._seed]), Normals([1, self._seed])
        self._drops, self._flat_fading = Drops(self._rng(2)), FlatFading(self._rng(3))
        self._tone, self._neighbour = Tone(self._rng(4)), Neighbour(self._rng(5))
        self._bursts, self._gain_steps = Bursts(self._rng(6), self._rng(7)), Arrivals(self._rng(8))
        self._profile: SelectiveFading | None = None
        self._multipath = MultiuserChannel([np.ones(1, np.complex128)], 0, 0)
        self._resampler = Resampler()
        self._carrier, self._wander = Ramp(), 0.0  # cycles
        self._gain_is_low = False
        self._now = Impairments()
        self.change(**impairments)

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([stream, self._seed])

    def change(self, **impairments: Any) -> None:
        """Applies from the next output. Phase, timing and fading go on from where they are."""
        before, rate = self._now, self._rate
        self._now = now = before.changed(rate, impairments)
        if now.profile == "none":
            self._profile = None
        else:
            profile = standard_profile(now.profile, now.delay_spread_ns / 1e9)
            if not self._profile or now.profile != before.profile:
                self._profile = SelectiveFading(self._rng(9), len(profile.delays))
            self._profile.change(profile, rate, now.doppler_hz, now.rice_factor)
        self._lead = self._profile.lead if self._profile else 0  # the resampler takes it back
        self._multipath.responses = [now.taps]
        self._resampler.change(1 / (1 + now.clock_offset_ppm / 1e6), now.delay - self._lead)
        self._carrier.change(now.carrier_offset_hz / rate)
        self._tone.change(now.tone_hz / rate)
        self._neighbour.change(now.neighbour_hz / rate, now.neighbour_width_hz / rate)
        self._bursts.change(now.bursts_per_second / rate, max(round(now.burst_us * rate / 1e6), 1))
        self._gain_steps.change(now.gain_steps_per_second / rate)
        self._drops.change(now.drops_per_second / rate, now.drop_len)

    def __call__(self, samples: ArrayLike, *, last: bool = False) -> Samples:
        """The next outputs, which need not be as many as the inputs.

        A fractional delay or a clock offset holds back 16 samples. `last` ends the
        stream, and lets them out with the tail of the multipath.
        """
        stream = _checks.stream("samples", samples)
        starts = range(0, max(len(stream), 1), PIECE)
        return np.concatenate(
            [self._traced(stream[i : i + PIECE], last and i == starts[-1])[0] for i in starts]
        )

    def _traced(self, samples: Samples, last: bool) -> tuple[Samples, Reals]:
        """The outputs, and the position of each in the input stream."""
        now = self._now
        with np.errstate(invalid="ignore", over="ignore"):  # NaN and Inf are data
            echoes = self._echo(self._transmit(samples), last)
            out, positions = self._resampler(echoes, last=last)
            positions -= self._lead
            if not len(out):
                return out, positions
            if now.doppler_hz and not self._profile:
                self._flat_fading.apply(out, now.doppler_hz / self._rate, now.rice_factor)
            self._turn(out)
            self._interfere(out)
            self._amplify(out)
            self._digitize(out)
        if now.drops_per_second and not (kept := self._drops.survivors(len(out))).all():
            return out[kept], positions[kept]
        return out, positions

    def _transmit(self, samples: Samples) -> Samples:
        now = self._now
        if now.tx_iq_gain_db or now.tx_iq_phase_deg:
            samples = samples.copy()
            _lab.digitize(samples, *_imbalance(now.tx_iq_gain_db, now.tx_iq_phase_deg))
        if now.leakage_db is not None:
            samples = samples + np.complex64(now.amplitude(now.leakage_db))
        return samples

    def _echo(self, samples: Samples, last: bool) -> Samples:
        tail = self._multipath.order + (self._profile.order if self._profile else 0)
        echoes = np.empty(len(samples) + last * tail, np.complex64)
        if not len(echoes):
            return echoes
        self._multipath([samples], echoes)
        return self._profile(echoes) if self._profile else echoes

    def _turn(self, out: Samples) -> None:
        linewidth = self._now.linewidth_hz / self._rate
        if not (linewidth or self._wander or self._carrier.slope or self._carrier.value):
            return
        steps = np.zeros(len(out) if linewidth else 0, np.float32)
        self._phase_noise.add(steps, math.sqrt(linewidth / (2 * np.pi)))
        carrier = self._carrier.take_terms(len(out))
        self._wander = _lab.turn_carrier(out, *carrier, self._wander, steps)

    def _interfere(self, out: Samples) -> None:
        now, parts = self._now, out.view(np.float32)
        if now.tone_db is not None:
            self._tone.add(out, now.amplitude(now.tone_db))
        if now.neighbour_db is not None:
            self._neighbour.add(out, now.amplitude(now.neighbour_db))
        if now.bursts_per_second:
            self._bursts.add(out, now.amplitude(now.burst_db))
        if now.noise_var:
            self._noise.add(parts, math.sqrt(now.noise_var / 2))

    def _amplify(self, out: Samples) -> None:
        now, parts = self._now, out.view(np.float32)
        if now.gain_db:
            parts *= 10 ** (now.gain_db / 20)
        if now.gain_steps_per_second:
            runs = np.split(out, self._gain_steps.take(len(out)))
            for run in runs[not self._gain_is_low :: 2]:
                run *= 10 ** (-now.gain_step_db / 20)
            self._gain_is_low ^= len(runs) % 2 == 0

    def _digitize(self, out: Samples) -> None:
        now = self._now
        imbalance = _imbalance(now.iq_gain_db, now.iq_phase_deg)
        _lab.digitize(out, *imbalance, bool(now.swap_iq), now.dc, 2**now.bits // 2)


def _imbalance(gain_db: float, phase_deg: float) -> tuple[float, float]:
    """How much of Q, and how much of I, comes out as Q."""
    gain, lag = 10 ** (gain_db / 20), math.radians(phase_deg)
    return gain * math.cos(lag), gain * math.sin(lag)


def traced(model: RadioModel, samples: Samples, last: bool) -> tuple[Samples, Reals]:
    """The model's output, and where in its input each sample was taken, for tags to follow."""
    return model._traced(samples, last)
