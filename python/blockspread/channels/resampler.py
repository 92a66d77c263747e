# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a stream between its samples, as a receiver with a clock of its own does."""

import functools
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples
from .._native import _kernels

Reals = NDArray[np.float64]

REACH = 16
"""Samples on either side that an interpolated one depends on."""

_HISTORY = 4096  # samples kept, so that the delay can grow while the stream runs
_DEGREE = 6
_KAISER_BETA = 9.5


class Ramp:
    """A value that grows by `slope` a sample, and goes on from where it is if that changes.

    Each value comes from its sample's number, so no rounding error builds up.
    """

    def __init__(self) -> None:
        self.slope = 0.0
        self._origin = 0.0
        self._count = 0

    @property
    def value(self) -> float:
        return self._origin + self._count * self.slope

    def change(self, slope: float, jump: float = 0.0) -> None:
        if slope != self.slope or jump:
            self._origin, self._count, self.slope = self.value + jump, 0, slope

    def peek(self, count: int) -> Reals:
        values = np.arange(self._count, self._count + count, dtype=np.float64)
        return self._origin + values * self.slope

    def skip(self, count: int) -> None:
        self._count += count

    def take(self, count: int) -> Reals:
        values = self.peek(count)
        self.skip(count)
        return values


@functools.cache
def _farrow_taps() -> Reals:
    """[falling power, tap]: a windowed sinc, as polynomials in the offset (Farrow, 1988)."""
    offsets = np.cos(np.pi * (np.arange(32) + 0.5) / 32) / 2  # Chebyshev's nodes
    times = offsets[:, None] + np.arange(-REACH, REACH + 1)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (times / (REACH + 0.5)) ** 2)) / np.i0(_KAISER_BETA)
    return np.array(np.polyfit(offsets, np.sinc(times) * window, _DEGREE))


def _interpolate(span: Samples, nearest: Reals, offsets: Reals) -> Samples:
    """Horner's rule, on each run of outputs whose nearest inputs follow one another."""
    out = np.zeros(len(nearest), np.complex64)
    factors = offsets.astype(np.complex64)
    slips = np.flatnonzero(np.diff(nearest) != 1) + 1
    for first, end in itertools.pairwise([0, *slips, len(out)]):
        run = out[first:end]
        inputs = span[int(nearest[first] - nearest[0]) :][: len(run) + 2 * REACH]
        for taps in _farrow_taps():
            run *= factors[first:end]
            _kernels.add_convolution(taps, inputs, run)
    return out


class Resampler:
    """Output n is the input at `n * step - delay`, to -85 dB within 0.4 of the sample rate.

    GNU Radio's interpolator has 8 taps and 128 phases, too coarse to measure a receiver
    by, and SciPy's resamplers neither stream nor take a ratio such as 1.00004.
    """

    def __init__(self) -> None:
        self._position = Ramp()
        self._delay = 0.0
        self._kept = np.zeros(0, np.complex64)
        self._first = 0  # the number of _kept[0] in the stream
        self.change(1.0, 0.0)

    def change(self, step: float, delay: float) -> None:
        self._position.change(step, self._delay - delay)
        self._delay = delay

    def __call__(self, samples: Samples, *, last: bool = False) -> tuple[Samples, Reals]:
        """The outputs that are now known, and where in the input each lies."""
        self._kept = np.concatenate([self._kept, samples])
        end = self._first + len(self._kept)
        step, start = self._position.slope, self._position.value
        whole = step == 1 and start % 1 == 0
        limit = end if whole else end + REACH if last else end - REACH

        positions = self._position.peek(max(0, math.ceil((limit - start) / step) + 1))
        nearest = np.floor(positions + 0.5)
        count = int(np.searchsorted(nearest, limit))
        positions, nearest = positions[:count], nearest[:count]
        self._position.skip(count)
        if not count:
            return np.zeros(0, np.complex64), positions

        span = self._span(int(nearest[0]) - REACH, int(nearest[-1]) + REACH + 1)
        if whole:
            out = span[REACH:-REACH]
        elif step == 1:
            out = np.zeros(count, np.complex64)
            taps = np.polyval(_farrow_taps(), positions[0] - nearest[0])
            _kernels.add_convolution(taps, span, out)
        else:
            out = _interpolate(span, nearest, positions - nearest)

        spent = min(max(0, int(nearest[-1]) - _HISTORY - self._first), len(self._kept))
        self._kept, self._first = self._kept[spent:], self._first + spent
        return out, positions

    def _span(self, first: int, end: int) -> Samples:
        """A copy of those samples, with silence where there are none."""
        span = np.zeros(end - first, np.complex64)
        known = self._kept[max(0, first - self._first) : max(0, end - self._first)]
        span[max(0, self._first - first) :][: len(known)] = known
        return span
