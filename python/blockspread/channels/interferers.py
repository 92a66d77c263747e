# SPDX-License-Identifier: GPL-3.0-or-later
"""Others in the band. Each has unit power while it is on, and adds itself to a stream."""

import math

import numpy as np
import scipy.fft

from .._checks import Samples
from .events import Arrivals
from .fading import complex_normal
from .resampler import Ramp, Reals

_BINS = 1 << 15
"""Of a neighbour's spectrum, whose edges are therefore placed to 122 Hz at 4 MS/s."""


def turns(cycles: Reals) -> Samples:
    """exp(2 pi j cycles). Whole cycles are removed first, so single precision will do."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    out = np.empty(len(cycles), np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


class Tone:
    """A carrier that starts at a random phase."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._cycles = Ramp()
        self._cycles.change(0, rng.random())

    def change(self, frequency: float) -> None:
        """In cycles a sample."""
        self._cycles.change(frequency)

    def add(self, out: Samples, amplitude: float) -> None:
        out += amplitude * turns(self._cycles.take(len(out)))


class Neighbour:
    """Gaussian noise that is flat in a band. What lies beyond half the sample rate is lost.

    It is made from random spectra, in pieces that overlap by half. Their sine windows add up to
    a constant power, and give edges that would take a filter thousands of taps.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._band = rng, (0.0, 0.0)
        self._ready = self._tail = np.zeros(0, np.complex64)

    def change(self, centre: float, width: float) -> None:
        """In cycles a sample."""
        if (centre, width) != self._band:
            self._band = centre, width
            self._ready = self._tail = np.zeros(0, np.complex64)

    def add(self, out: Samples, amplitude: float) -> None:
        if not len(self._tail):
            self._window = np.sin(np.pi * (np.arange(_BINS) + 0.5) / _BINS).astype(np.float32)
            self._tail = self._piece()[_BINS // 2 :]
        while len(self._ready) < len(out):
            head, tail = np.split(self._piece(), 2)
            self._ready, self._tail = np.concatenate([self._ready, self._tail + head]), tail
        out += amplitude * self._ready[: len(out)]
        self._ready = self._ready[len(out) :]

    def _piece(self) -> Samples:
        centre, width = self._band
        count = max(round(width * _BINS), 1)
        first = round(centre * _BINS - (count - 1) / 2)
        bins = np.arange(max(first, -_BINS // 2), min(first + count, _BINS // 2))
        spectrum = np.zeros(_BINS, np.complex64)
        spectrum[bins] = complex_normal(self._rng, len(bins)) / math.sqrt(count)
        return np.asarray(scipy.fft.ifft(spectrum, norm="forward") * self._window)


class Bursts:
    """White Gaussian noise in bursts of one length at random times. Two that overlap merge."""

    def __init__(self, time_rng: np.random.Generator, noise_rng: np.random.Generator) -> None:
        self._starts, self._rng = Arrivals(time_rng), noise_rng
        self._length = self._left = 0

    def change(self, chance: float, length: int) -> None:
        """`chance` is that of a start at each sample."""
        begins = chance and not self._starts.chance
        self._starts.change(chance)
        self._length = length
        if begins:  # one may be under way already, or a short stream would meet too few
            self._left = max(length - self._starts.gap(), 0)

    def add(self, out: Samples, amplitude: float) -> None:
        is_on, end = np.zeros(len(out), np.bool_), self._left
        is_on[:end] = True
        for start in self._starts.take(len(out)):
            is_on[max(start, end) : start + self._length] = True
            end = max(end, start + self._length)
        self._left = max(end - len(out), 0)
        if count := int(np.count_nonzero(is_on)):
            out[is_on] += amplitude * complex_normal(self._rng, count)
