# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a stream between its samples, as a receiver with a clock of its own does."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples
from .._native import _kernels, _lab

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
        values *= self.slope
        values += self._origin
        return values

    def skip(self, count: int) -> None:
        self._count += count

    def take(self, count: int) -> Reals:
        values = self.peek(count)
        self.skip(count)
        return values

    def take_terms(self, count: int) -> tuple[float, int, float]:
        """As `take`, for a kernel: value n is `origin + (first + n) * slope`."""
        self.skip(count)
        return self._origin, self._count - count, self.slope


@functools.cache
def _farrow_taps() -> Reals:
    """[falling power, tap]: a windowed sinc, as polynomials in the offset (Farrow, 1988)."""
    offsets = np.cos(np.pi * (np.arange(32) + 0.5) / 32) / 2  # Chebyshev's nodes
    times = offsets[:, None] + np.arange(-REACH, REACH + 1)
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (times / (REACH + 0.5)) ** 2)) / np.i0(_KAISER_BETA)
    return np.array(np.polyfit(offsets, np.sinc(times) * window, _DEGREE))


@functools.cache
def _half_taps() -> NDArray[np.float32]:
    """[distance, rising power]. The other half of the taps is their mirror image."""
    return np.array(_farrow_taps()[::-1, REACH:].T, np.float32, order="C")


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
        count = int(np.searchsorted(positions, limit - 0.5))
        positions = positions[:count]
        self._position.skip(count)
        if not count:
            return np.zeros(0, np.complex64), positions

        first, final = (math.floor(positions[i] + 0.5) for i in (0, -1))  # the nearest samples
        if whole:
            out = self._span(first, final + 1)
        elif step == 1:
            out = np.zeros(count, np.complex64)
            taps = np.polyval(_farrow_taps(), positions[0] - first)
            _kernels.add_convolution(taps, self._span(first - REACH, first + count + REACH), out)
        else:
            span = self._span(first - REACH, final + REACH + 1 + _lab.LANE_GROUP)
            out = _lab.interpolate(_half_taps(), span, first - REACH, positions)

        spent = min(max(0, final - _HISTORY - self._first), len(self._kept))
        self._kept, self._first = self._kept[spent:], self._first + spent
        return out, positions

    def _span(self, first: int, end: int) -> Samples:
        """A copy of those samples, with silence where there are none."""
        span = np.zeros(end - first, np.complex64)
        known = self._kept[max(0, first - self._first) : max(0, end - self._first)]
        span[max(0, self._first - first) :][: len(known)] = known
        return span
