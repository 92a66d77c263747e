# SPDX-License-Identifier: GPL-3.0-or-later
"""Root-raised-cosine pulses."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples
from .._native import _kernels, _link

HALF_SPAN = _link.PULSE_SPAN // 2
"""Chips on each side of a pulse's peak."""


def root_raised_cosine(chips: NDArray[np.float64], rolloff: float) -> NDArray[np.float64]:
    """The pulse of unit energy at those times, in a form that has no poles."""
    edges = sum(
        np.cos(np.pi * (chips + side)) * np.sinc(rolloff * chips + side) for side in (0.25, -0.25)
    )
    pulse = (1 - rolloff) * np.sinc((1 - rolloff) * chips) + rolloff * edges
    return np.where(np.abs(chips) < HALF_SPAN, pulse, 0)


def matched_filter(samples_per_chip: int, rolloff: float) -> _link.MatchedFilter:
    """Of unit energy, so that the noise has the same variance in a chip as in a sample."""
    half = HALF_SPAN * samples_per_chip
    fractions = np.arange(_link.FILTER_PHASES) / _link.FILTER_PHASES
    times = np.arange(1.0 - half, half + 1) - fractions[:, None]
    taps = root_raised_cosine(times / samples_per_chip, rolloff) / np.sqrt(samples_per_chip)
    return _link.MatchedFilter(samples_per_chip, taps)


class PulseShaper:
    """Gives each chip a pulse of unit energy, which peaks HALF_SPAN chips after it."""

    HISTORY = 2 * HALF_SPAN - 1

    def __init__(self, samples_per_chip: int, rolloff: float) -> None:
        half = HALF_SPAN * samples_per_chip
        times = np.linspace(-HALF_SPAN, HALF_SPAN, 2 * half, endpoint=False)
        taps = root_raised_cosine(times, rolloff) / np.sqrt(samples_per_chip)
        self._branches = taps.reshape(-1, samples_per_chip).T.astype(np.complex64)

    def __call__(self, chips: Samples, out: Samples) -> None:
        """Fills `out`. The chips start with the HISTORY that came before."""
        for first, taps in enumerate(self._branches):
            branch = np.zeros(len(chips) - self.HISTORY, np.complex64)
            _kernels.add_convolution(taps, chips, branch)
            out[first :: len(self._branches)] = branch
