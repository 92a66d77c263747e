# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath that fades, with Clarke's (1968) Doppler spectrum."""

import math

import numpy as np

from .._checks import Coefficients
from .profiles import Profile
from .resampler import Reals

SCATTERERS = 32
FADING_GRID = 256
"""Points a Doppler cycle, with straight lines between."""
SAMPLE_ROLLOFF = 0.3
"""Of a raised cosine that is flat over the packet link's band at two samples a chip."""

_HALF_SPAN = 8
"""Taps on each side of a path."""
_NEGLIGIBLE = 1e-5
"""The share of the power that is dropped from each end of the taps."""


def doppler_shifts(rng: np.random.Generator) -> Reals:
    """Of each scatterer, as a share of the largest."""
    # Evenly spread angles of arrival, turned so that no two share a Doppler shift.
    angles = (np.arange(SCATTERERS) + rng.uniform(0.1, 0.4)) / SCATTERERS
    return np.asarray(np.cos(2 * np.pi * angles))


def complex_normal(rng: np.random.Generator, *shape: int) -> Coefficients:
    """Of unit variance."""
    return (rng.standard_normal((*shape, 2)) * math.sqrt(0.5)).view(np.complex128)[..., 0]


def _raised_cosine(times: Reals, rolloff: float) -> Reals:
    """In a form that has no poles."""
    taper = np.pi / 4 * (np.sinc(rolloff * times + 0.5) + np.sinc(rolloff * times - 0.5))
    return np.asarray(np.sinc(times) * taper)


class Fading:
    """A profile as taps that lie 1 / `rate` apart.

    A path that falls between two taps is spread over its neighbours by a raised cosine.

    Args:
        unit_power: Scales the taps to a mean power of 1. Otherwise the gain is 1 where the
            raised cosine's spectrum is flat, as an oversampled signal needs.

    Attributes:
        scattered: [path, tap], for paths of unit variance.
        steady: [tap].
        powers: [tap], the mean of both together.
        lead: The taps ahead of the one that has no delay.
    """

    def __init__(self, profile: Profile, rate: float, rolloff: float, *, unit_power: bool) -> None:
        delays = np.append(profile.delays * rate, 0)
        times = np.arange(-_HALF_SPAN, math.ceil(delays.max()) + _HALF_SPAN + 1)
        amplitudes = np.sqrt(np.append(profile.powers, profile.steady_power))
        pulses = amplitudes[:, None] * _raised_cosine(times - delays[:, None], rolloff)
        powers = (pulses**2).sum(axis=0)
        least = _NEGLIGIBLE * powers.sum()
        kept = (powers.cumsum() > least) & (powers[::-1].cumsum()[::-1] > least)
        pulses = pulses[:, kept] / (math.sqrt(powers[kept].sum()) if unit_power else 1)
        self.scattered: Reals = pulses[:-1]
        self.steady: Reals = pulses[-1]
        self.powers: Reals = (pulses**2).sum(axis=0)
        self.lead = -int(times[kept][0])
        self._steady_shift = profile.steady_shift
        self._mixing, self._has_steady = self.scattered.astype(np.complex128), self.steady.any()

    def draw(self, rng: np.random.Generator, users: int, cycles: Reals) -> Coefficients:
        """Independent channels [user, time, tap], at times in cycles of the largest Doppler shift.

        The scatterers' amplitudes are Gaussian, so deep fades are exactly as rare as Rayleigh's.
        """
        paths = len(self.scattered)
        if len(cycles) == 1:
            gains = complex_normal(rng, users, 1, paths)
        else:
            turns = np.exp(2j * np.pi * np.outer(cycles, doppler_shifts(rng)))
            gains = turns / math.sqrt(SCATTERERS) @ complex_normal(rng, users, SCATTERERS, paths)
        taps = (gains.reshape(-1, paths) @ self._mixing).reshape(users, len(cycles), -1)
        if self._has_steady:
            phases = rng.random((users, 1)) + self._steady_shift * cycles
            taps += np.exp(2j * np.pi * phases)[:, :, None] * self.steady
        return np.asarray(taps)
