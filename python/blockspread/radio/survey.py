# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies in a recorded band, measured in bounded memory and without decoding."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._checks import Samples
from .tuner import Tuner

Powers = NDArray[np.float32]

_AVERAGED = 16  # transforms in a slice of time, which is then about as long as a preamble
_ROWS = 1024  # the most of the waterfall
_EXCERPT = 2**22  # the most samples
_TINY = 1e-20


class Signal(NamedTuple):
    offset: float
    """Of its middle from the centre, in Hz."""
    width: float
    over_noise_db: float


class Survey:
    """Takes a stream in pieces. Spectra have `bins` bins, from the lowest frequency up.

    Args:
        chip_rate: Sets the resolution, and the length of the excerpt.

    Attributes:
        peak: The largest size of I or Q.
        clipped: The share of I and Q that stood at their limits, in the slice where most did.
    """

    def __init__(self, rate: float, chip_rate: float) -> None:
        self.rate = rate
        self.bins = 2 ** min(max(math.ceil(math.log2(32 * rate / chip_rate)), 7), 14)
        self.frequencies = (np.arange(self.bins) / self.bins - 0.5) * rate
        self.peak = self.clipped = 0.0
        window = np.hanning(self.bins + 1)[:-1]
        self._window = (window / np.linalg.norm(window)).astype(np.complex64)
        self._rest = np.zeros(0, np.complex64)
        self._rows = np.zeros((_ROWS, self.bins))
        self._slices, self._slices_a_row = 0, 1
        self._excerpt: list[Samples] = []
        self._before = self._rest
        self._excerpt_len, self._loudness = min(_EXCERPT, 2**19 * rate / chip_rate), -math.inf

    def __call__(self, samples: Samples) -> Powers:
        """[slice of time, bin] of the slices that end in these samples.

        Of [antenna, time], it takes the strongest antenna, as any one may be faded or unplugged.
        """
        if samples.ndim > 1:
            with np.errstate(all="ignore"):
                samples = samples[np.nan_to_num(np.linalg.norm(samples, axis=1)).argmax()]
        stream = np.concatenate([self._rest, samples])
        if not np.abs(stream.view(np.float32)).max(initial=0) < 1e12:
            stream[~(np.abs(stream.view(np.float32)) < 1e12).reshape(-1, 2).all(axis=1)] = 0
        whole = len(stream) - len(stream) % (_AVERAGED * self.bins)
        stream, self._rest = stream[:whole], stream[whole:].copy()
        powers = self._powers(stream)
        if whole:
            self._count_clipping(stream.view(np.float32).reshape(len(powers), -1))
            self._add_rows(powers)
            self._keep(stream, float(decibels(powers).mean(axis=1).max()))
        return powers

    @property
    def excerpt(self) -> Samples:
        """A stretch from just before the widest and strongest signal began."""
        is_open = sum(map(len, self._excerpt)) < self._excerpt_len
        return np.concatenate([*self._excerpt, self._rest[: len(self._rest) * is_open]])

    def waterfall(self) -> tuple[Powers, float]:
        """[row, bin], and the seconds that a row covers."""
        counts = np.minimum(
            self._slices - np.arange(_ROWS) * self._slices_a_row, self._slices_a_row
        )
        rows = self._rows[counts > 0] / counts[counts > 0, None]
        return rows.astype(np.float32), self._slices_a_row * _AVERAGED * self.bins / self.rate

    def signals(self) -> tuple[list[Signal], float]:
        """Those in the excerpt, the strongest first, and the noise in dB of full scale."""
        excerpt, size = self.excerpt, _AVERAGED * self.bins
        powers = self._powers(np.pad(excerpt, (0, max(size - len(excerpt), 0))))
        loudness = decibels(powers).mean(axis=1)
        loud = powers[loudness >= loudness.max() - min(np.ptp(loudness) / 2, 3)]
        spectrum = loud.mean(axis=0)
        # A fifth of the band may be the slopes of the radio's own filter.
        noise = max(float(np.quantile(spectrum, 0.2)), 1e-7 * float(spectrum.max()), _TINY)
        occupied = spectrum > noise * (1.3 + 8 / math.sqrt(_AVERAGED * len(loud)))
        occupied |= np.roll(occupied, 1) & np.roll(occupied, -1)

        found, start = [], int(spectrum.argmin())  # a signal may wrap around the band's edge
        edges = np.flatnonzero(np.diff(np.roll(occupied, -start), prepend=False, append=False))
        for first, end in zip(edges[::2], edges[1::2], strict=True):
            found += self._within(np.roll(spectrum, -start)[first:end] / noise - 1, start + first)
        found.sort(key=lambda each: -each.over_noise_db - 10 * math.log10(each.width))
        return found, 10 * math.log10(noise)

    def _within(self, over_noise: Powers, first: int) -> list[Signal]:
        """A signal ends 20 dB below its top, and what lies beyond may be another."""
        if not len(over_noise) or over_noise.max() <= 0:
            return []
        level = np.sum(np.square(over_noise, dtype=float)) / np.abs(over_noise).sum()
        inside = np.flatnonzero(over_noise > level / 100)
        low, high, step = int(inside[0]), int(inside[-1]) + 1, self.rate / self.bins
        middle = (first + (low + high - 1) / 2) % self.bins * step - self.rate / 2
        found = [Signal(middle, (high - low) * step, 10 * math.log10(level))]
        for start, end in (0, low), (high, len(over_noise)):
            if end - start > 8:  # more than the skirt of the first
                found += self._within(over_noise[start:end], first + start)
        return found

    def _powers(self, stream: Samples) -> Powers:
        whole = len(stream) - len(stream) % (_AVERAGED * self.bins)
        windowed = stream[:whole].reshape(-1, _AVERAGED, self.bins) * self._window
        parts = scipy.fft.fft(windowed, overwrite_x=True).view(np.float32)
        squares = np.square(parts, out=parts).mean(axis=1)
        return np.asarray(np.fft.fftshift(squares[:, ::2] + squares[:, 1::2], axes=1))

    def _count_clipping(self, parts: Powers) -> None:
        low, high = parts.min(), parts.max()
        peak = float(max(-low, high))
        if peak > 1.02 * self.peak:
            self.peak, self.clipped = peak, 0.0
        # Weak noise in few bits stands at its limits too. Twelve bits in sixteen reach 1/16.
        if peak > max(0.98 * self.peak, 0.06):
            most = max(map(np.count_nonzero, (parts == low) | (parts == high)))
            self.clipped = max(self.clipped, most / parts.shape[1])

    def _add_rows(self, powers: Powers) -> None:
        while self._slices + len(powers) > _ROWS * self._slices_a_row:
            self._rows = np.pad(self._rows[::2] + self._rows[1::2], ((0, _ROWS // 2), (0, 0)))
            self._slices_a_row *= 2
        for number, row in zip(itertools.count(self._slices), powers):
            self._rows[number // self._slices_a_row] += row
        self._slices += len(powers)

    def _keep(self, stream: Samples, loudness: float) -> None:
        if loudness > self._loudness + 1:
            self._excerpt, self._loudness = [self._before], loudness
        if sum(map(len, self._excerpt)) < self._excerpt_len:
            self._excerpt.append(stream)
        self._before = stream[-4 * _AVERAGED * self.bins :].copy()


def decibels(powers: Powers) -> Powers:
    return np.asarray(10 * np.log10(powers + np.float32(_TINY)))


def likeness(powers: Powers, bins_a_chip: float) -> Powers:
    """For each bin, how much a signal of this chip rate seems to be centred there; often 0.

    Such a signal is flat to 0.33 of the chip rate on either side, and gone by 0.68. So this
    takes the mean level of its middle over that of the louder edge, in each pair of slices. In
    decibels, a strong tone or a narrow neighbour counts for little.
    """
    levels, bins = decibels(powers[1:] + powers[:-1]), powers.shape[1]
    sums = np.cumsum(np.tile(levels - levels.mean(axis=1, keepdims=True), 3), axis=1)

    def mean(low: float, high: float) -> Powers:
        first = bins + round(max(low * bins_a_chip, 1 - bins)) - 1
        last = max(bins + round(min(high * bins_a_chip, bins - 1)), first + 1)
        total = sums[:, last : last + bins] - sums[:, first : first + bins]
        return np.asarray(total / (last - first))

    edge = np.maximum(mean(-0.78, -0.62), mean(0.62, 0.78))
    quarters = np.array([mean(low, low + 0.225) for low in (-0.45, -0.225, 0, 0.225)]) - edge
    # Multipath may sink a quarter, but a narrower signal leaves one wholly empty.
    steps = np.minimum(quarters.mean(axis=0), 3 + 3 * quarters.min(axis=0))
    return np.asarray(np.square(np.maximum(steps - 1.4, 0)).sum(axis=0))  # noise reaches 1.4 dB


def measure_chip_rate(samples: Samples, rate: float, signal: Signal) -> float | None:
    """By the line that shaped pulses put into the spectrum of their power (Gardner, 1986)."""
    if signal.width < rate / 200:
        return None
    tuner = Tuner(
        rate, rate * math.ceil(300 * signal.width / rate) / 100, signal.offset, signal.width
    )
    power = np.abs(tuner(samples[: int(2**19 * rate / tuner.out_rate)])) ** 2
    size = 2**21
    lines = np.abs(scipy.fft.rfft(power - power.mean() if len(power) else [0], size))
    low, high = (int(share * signal.width / tuner.out_rate * size) for share in (0.68, 1.25))
    return (low + int(lines[low:high].argmax())) * tuner.out_rate / size
