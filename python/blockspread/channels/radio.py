# SPDX-License-Identifier: GPL-3.0-or-later
"""What a pair of real radios, and the air between them, do to a signal."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples
from .fading import FADING_GRID, SCATTERERS, doppler_shifts
from .multiuser import MAX_ORDER, MultiuserChannel
from .resampler import Ramp, Reals, Resampler

MAX_DELAY = 1e6
"""Samples."""

PIECE = 16384
"""Samples worked on at once, which keeps them in the cache."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Impairments:
    taps: Any = 1
    delay: float = 0.0
    clock_offset_ppm: float = 0.0
    doppler_hz: float = 0.0
    rice_factor: float = 0.0
    carrier_offset_hz: float = 0.0
    linewidth_hz: float = 0.0
    noise_var: float = 0.0
    gain_db: float = 0.0
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    dc: complex = 0j
    bits: int = 0
    drops_per_second: float = 0.0
    drop_len: int = 1000

    def checked(self, rate: float) -> "_Impairments":
        ranges = {
            "delay": (0, MAX_DELAY),
            "clock_offset_ppm": (-1e4, 1e4),
            "doppler_hz": (0, rate / 1000),
            "rice_factor": (0, 1e6),
            "carrier_offset_hz": (-rate / 2, rate / 2),
            "linewidth_hz": (0, rate / 10),
            "noise_var": (0, 1e30),
            "gain_db": (-200, 200),
            "iq_gain_db": (-20, 20),
            "iq_phase_deg": (-45, 45),
            "drops_per_second": (0, rate / 10),
        }
        values: dict[str, Any] = {
            name: _checks.real_number(name, getattr(self, name), *limits)
            for name, limits in ranges.items()
        }
        taps = _checks.channel_taps(self.taps)
        _checks.whole_number("the order of taps", len(taps) - 1, 0, MAX_ORDER)
        return _Impairments(
            taps=taps,
            dc=complex(_checks.complex_array("dc", self.dc, [])),
            bits=_checks.whole_number("bits", self.bits, 0, 24),
            drop_len=_checks.whole_number("drop_len", self.drop_len, 1, 10**9),
            **values,
        )


class RadioModel:
    """Impairs a stream of samples. The result does not depend on how the stream is cut.

    Each impairment is a keyword, and is off by default. They act in this order:

        taps               multipath, one tap a sample
        delay              in samples; need not be whole
        clock_offset_ppm   how much faster the receiver samples than the transmitter
        doppler_hz         flat fading of unit mean power, with Clarke's (1968) spectrum
        rice_factor        its steady power over its scattered power; 0 is Rayleigh
        carrier_offset_hz  moves the signal up
        linewidth_hz       phase noise: a random walk that widens a tone to this, at -3 dB
        noise_var          Gaussian noise, per sample
        gain_db            on signal and noise alike
        iq_gain_db         of Q over I
        iq_phase_deg       by which Q's mixer lags
        dc                 a complex number that is added
        bits               rounds I and Q, and clips them to +-1; 0 does neither
        drops_per_second   overflows at random times,
        drop_len           each of which loses this many samples

    >>> model = RadioModel(4e6, delay=2, carrier_offset_hz=1e6)
    >>> model([1, 1, 1]).round().tolist() == [0, 0, -1, -1j, 1]
    True

    Args:
        rate: Samples a second.
        seed: Of everything random. Each impairment draws from a stream of its own.
    """

    def __init__(self, rate: float, *, seed: int = 0, **impairments: Any) -> None:
        self._rate = _checks.real_number("rate", rate, 1e-3, 1e12)
        seed = _checks.whole_number("seed", seed, 0, 2**32 - 1)
        self._noise_rng, self._phase_rng, self._drop_rng, fading_rng = (
            np.random.default_rng([stream, seed]) for stream in range(4)
        )
        self._shifts = doppler_shifts(fading_rng)
        self._phases = fading_rng.random(SCATTERERS)

        self._multipath = MultiuserChannel([np.ones(1, np.complex128)], 0, 0)
        self._resampler = Resampler()
        self._carrier, self._fading = Ramp(), Ramp()  # cycles of the offset, and of doppler_hz
        self._wander = 0.0  # cycles
        self._until_drop = self._dropping = 0
        self._now = _Impairments()
        self.change(**impairments)

    def change(self, **impairments: Any) -> None:
        """Applies from the next output. Phase, timing and fading go on from where they are."""
        for name in impairments:
            _checks.one_of("an impairment", name, vars(self._now))
        before = self._now
        self._now = now = dataclasses.replace(before, **impairments).checked(self._rate)
        self._multipath.responses = [now.taps]
        self._resampler.change(1 / (1 + now.clock_offset_ppm / 1e6), now.delay)
        self._carrier.change(now.carrier_offset_hz / self._rate)
        self._fading.change(now.doppler_hz / self._rate)
        if now.drops_per_second not in (0, before.drops_per_second):
            self._until_drop = self._draw_gap()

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
        with np.errstate(invalid="ignore", over="ignore"):  # NaN and Inf are data
            echoes = np.empty(len(samples) + last * self._multipath.order, np.complex64)
            if len(echoes):
                self._multipath([samples], echoes)
            out, positions = self._resampler(echoes, last=last)
            if not len(out):
                return out, positions
            self._fade(out)
            self._turn(out)
            self._digitize(out)
        if self._now.drops_per_second:
            kept = self._survivors(len(out))
            return out[kept], positions[kept]
        return out, positions

    def _fade(self, out: Samples) -> None:
        if not self._now.doppler_hz:
            return
        times = self._fading.take(len(out)) * FADING_GRID
        grid = np.arange(math.floor(times[0]), math.floor(times[-1]) + 2)
        paths = np.exp(2j * np.pi * (np.outer(grid / FADING_GRID, self._shifts) + self._phases))
        rice = self._now.rice_factor
        gains = (paths.sum(axis=1) / math.sqrt(SCATTERERS) + math.sqrt(rice)) / math.sqrt(1 + rice)
        out *= np.interp(times, grid, gains)

    def _turn(self, out: Samples) -> None:
        linewidth = self._now.linewidth_hz / self._rate
        if not (linewidth or self._wander or self._carrier.slope or self._carrier.value):
            return
        cycles = self._carrier.take(len(out))
        if linewidth:
            steps = self._phase_rng.normal(0, math.sqrt(linewidth / (2 * np.pi)), len(out))
            steps[0] += self._wander
            walk = np.cumsum(steps)
            self._wander = walk[-1]
            cycles += walk
        else:
            cycles += self._wander
        angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        turns = np.empty_like(out)
        turns.real, turns.imag = np.cos(angles), np.sin(angles)
        out *= turns

    def _digitize(self, out: Samples) -> None:
        now, parts = self._now, out.view(np.float32)
        if now.noise_var:  # doubles have the true tails
            parts += self._noise_rng.normal(0, math.sqrt(now.noise_var / 2), len(parts))
        if now.gain_db:
            parts *= 10 ** (now.gain_db / 20)
        if now.iq_gain_db or now.iq_phase_deg:
            gain, lag = 10 ** (now.iq_gain_db / 20), math.radians(now.iq_phase_deg)
            out.imag = gain * math.cos(lag) * out.imag + gain * math.sin(lag) * out.real
        if now.dc:
            out += now.dc
        if now.bits:
            scale = 2 ** (now.bits - 1)
            parts[:] = np.rint(parts * scale).clip(-scale, scale - 1) / scale

    def _survivors(self, count: int) -> NDArray[np.bool_]:
        kept = np.ones(count, np.bool_)
        done = 0
        while done < count:
            if self._dropping:
                run = min(self._dropping, count - done)
                kept[done : done + run] = False
                self._dropping -= run
            else:
                run = min(self._until_drop, count - done)
                self._until_drop -= run
                if not self._until_drop:
                    self._dropping, self._until_drop = self._now.drop_len, self._draw_gap()
            done += run
        return kept

    def _draw_gap(self) -> int:
        return int(self._drop_rng.geometric(max(self._now.drops_per_second / self._rate, 1e-15)))
