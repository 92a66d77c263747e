# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading on a stream that has no end, from sums of sinusoids (Clarke, 1968)."""

import itertools
import math

import numpy as np

from .._checks import Coefficients, Samples
from .._native import _kernels, _lab
from .fading import FADING_GRID, SAMPLE_ROLLOFF, SCATTERERS, Fading, doppler_shifts
from .profiles import Profile
from .resampler import Ramp, Reals


class _Paths:
    """Independent Rayleigh gains, each of unit power over time.

    Args:
        shifts: [path, scatterer], as shares of the largest Doppler shift.
    """

    def __init__(self, shifts: Reals, rng: np.random.Generator) -> None:
        self._shifts, self._phases = shifts, rng.random(shifts.shape)

    def at(self, cycles: Reals) -> Coefficients:
        """[time, path], at times in cycles of the largest Doppler shift."""
        waves = np.exp(2j * np.pi * (cycles[:, None, None] * self._shifts + self._phases))
        return np.asarray(waves.sum(axis=2) / math.sqrt(SCATTERERS))


def _grid_around(times: Reals) -> Reals:
    return np.arange(math.floor(times[0]), math.floor(times[-1]) + 2, dtype=np.float64)


class FlatFading:
    """One gain for the whole band."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._path, self._times = _Paths(doppler_shifts(rng)[None], rng), Ramp()

    def apply(self, out: Samples, doppler: float, rice_factor: float) -> None:
        """`doppler` is in cycles a sample."""
        self._times.change(doppler * FADING_GRID)
        start, terms = self._times.value, self._times.take_terms(len(out))
        # One more point, as the kernel may round the last time the other way.
        grid = _grid_around(np.array([start, self._times.value + 1]))
        scattered = self._path.at(grid / FADING_GRID)[:, 0]
        _lab.fade(
            out, *terms, grid[0], (scattered + math.sqrt(rice_factor)) / math.sqrt(1 + rice_factor)
        )


class SelectiveFading:
    """A profile's paths, each with a fading of its own.

    Attributes:
        lead: The taps ahead of the first path, which the pulses of later paths reach.
        order: Samples that still come out after the last one went in.
    """

    def __init__(self, rng: np.random.Generator, paths: int) -> None:
        # Each scatterer lies anywhere in its sector. On one grid, the paths would fade alike.
        angles = (np.arange(SCATTERERS) + rng.random((paths, SCATTERERS))) / SCATTERERS
        self._paths, self._cycles = _Paths(np.cos(np.pi * angles), rng), Ramp()
        self._past = np.zeros(0, np.complex64)
        self.lead = self.order = 0

    def change(self, profile: Profile, rate: float, doppler_hz: float, rice_factor: float) -> None:
        """`rice_factor` adds to the profile's steady path."""
        self._profile = profile._replace(
            powers=profile.powers / (1 + rice_factor),
            steady_power=(profile.steady_power + rice_factor) / (1 + rice_factor),
        )
        self._pulses = Fading(self._profile, rate, SAMPLE_ROLLOFF, unit_power=False)
        self.lead, self.order = self._pulses.lead, len(self._pulses.powers) - 1
        self._past = np.pad(self._past, (self.order, 0))[len(self._past) :]
        self._cycles.change(doppler_hz / rate)

    def __call__(self, samples: Samples) -> Samples:
        span = np.concatenate([self._past, samples])
        self._past = span[len(samples) :]
        times = self._cycles.take(len(samples)) * FADING_GRID
        grid = _grid_around(times)
        cycles = grid / FADING_GRID
        steady = np.exp(2j * np.pi * self._profile.steady_shift * cycles)
        taps = self._paths.at(cycles) @ self._pulses.scattered
        taps += steady[:, None] * self._pulses.steady
        # Between two points of the grid the taps move in a straight line, and so does the output.
        out, slope = np.zeros_like(samples), np.zeros_like(samples)
        runs = itertools.pairwise(np.searchsorted(times, grid).tolist())
        for (first, end), start, step in zip(runs, taps[:-1], np.diff(taps, axis=0), strict=True):
            inputs = span[first : end + self.order]
            _kernels.add_convolution(start, inputs, out[first:end])
            _kernels.add_convolution(step, inputs, slope[first:end])
        out += slope * (times - np.floor(times)).astype(np.float32)
        return out
