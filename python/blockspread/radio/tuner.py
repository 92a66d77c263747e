# SPDX-License-Identifier: GPL-3.0-or-later
"""Tunes, filters and resamples a stream in one step."""

import math
from fractions import Fraction

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks
from .._checks import Samples

LARGEST_RATIO = 1000
"""Of the two rates, either way."""

_STOP_DB = 70
_SHORTEST_BLOCK = 4096


class Tuner:
    """Moves the frequency `offset` to zero, and gives the band around it at another rate.

    It is a fast-convolution filter on SciPy's FFT (Borgerding, 2006): each block of the input is
    transformed, and only the bins around `offset` are transformed back. So its cost hardly
    depends on the ratio of the rates or on how steep the filter is.

    Output sample n belongs to the time n / `out_rate`, with no delay, and the gain is 1. Time is
    the last axis. NaN and Inf count as zero.

    >>> tuner = Tuner(20e6, 4e6, offset=5e6)
    >>> tone = np.exp(2j * np.pi * 5e6 / 20e6 * np.arange(1000))
    >>> out = np.concatenate([tuner(tone), tuner.flush()])
    >>> len(out), round(abs(complex(out[100])), 2)
    (200, 1.0)

    Args:
        passband: Hertz on either side that pass unchanged. From 1.25 times that, and beyond half
            the lower rate, all is 70 dB down. By default it is 0.47 of the lower rate.

    Attributes:
        out_rate: As it really is. The ratio of the rates is a fraction, which is exact for round
            rates and otherwise off by a few ppm at most.
        offset: As it really is: a whole number of bins.
    """

    def __init__(
        self, in_rate: float, out_rate: float, offset: float = 0, passband: float = math.inf
    ) -> None:
        in_rate = _checks.real_number("in_rate", in_rate, 1, 1e12)
        limits = in_rate / LARGEST_RATIO, in_rate * LARGEST_RATIO
        self._ratio = ratio = _fraction(
            _checks.real_number("out_rate", out_rate, *limits) / in_rate
        )
        self.out_rate = float(in_rate * ratio)
        lower = min(in_rate, self.out_rate)
        stop = min(
            1.25 * _checks.real_number("passband", passband, lower / 100, math.inf), lower / 2
        )
        taps = _low_pass(min(passband, 0.94 * stop) / in_rate, stop / in_rate)

        # Blocks must start on a sample of both rates, so all their lengths are whole periods.
        period = ratio.denominator
        self._reach = len(taps) // 2
        self._margin = period * math.ceil(self._reach / period)
        periods = max(_SHORTEST_BLOCK, 8 * self._margin) / period
        self._size = size = period << math.ceil(math.log2(periods))
        self._shift = round(
            _checks.real_number("offset", offset, -in_rate, in_rate) / in_rate * size
        )
        self.offset = self._shift * in_rate / size

        kept = min(size, self._out(size))
        bins = np.arange(kept) - kept // 2
        centred = np.roll(np.pad(taps, (0, size - len(taps))), -self._reach)
        self._gains = (scipy.fft.fft(centred).real[bins] * float(ratio)).astype(np.float32)
        self._from = (bins + self._shift) % size
        self._held: Samples | None = None  # from a margin before the first unfinished block
        self._taken = self._given = self._block = 0

    def __call__(self, samples: Samples) -> Samples:
        """All the output that these samples settle, however few they are."""
        samples = np.asarray(samples, np.complex64)
        if self._held is None:
            self._held = np.zeros((*samples.shape[:-1], self._margin), np.complex64)
        self._taken += samples.shape[-1]
        return self._up_to(self._taken - self._reach, self._held, samples)

    def flush(self) -> Samples:
        """Ends the stream, and gives the rest."""
        held = np.zeros(0, np.complex64) if self._held is None else self._held
        rest = self._up_to(self._taken, held, held[..., :0])
        self._held, self._taken, self._given, self._block = None, 0, 0, 0
        return rest

    def _out(self, count: int) -> int:
        return math.ceil(count * self._ratio)

    def _up_to(self, end: int, held: Samples, new: Samples) -> Samples:
        """The output before input sample `end`. An unfinished block is done again next time."""
        hop = self._size - 2 * self._margin
        start, known = self._block * hop, held.shape[-1] + new.shape[-1]
        blocks = max(-((start - end) // hop), 0)
        padding = max(blocks * hop + 2 * self._margin - known, 0)
        zeros = np.zeros((*new.shape[:-1], padding), np.complex64)
        stream = np.concatenate([held, new, zeros], axis=-1)
        out = new[..., :0]
        if blocks:
            if not np.isfinite(stream.view(np.float32)).all():
                stream[~np.isfinite(stream)] = 0
            out = self._convert(sliding_window_view(stream, self._size, -1)[..., ::hop, :])
            out = out[..., self._given - self._out(start) : self._out(end) - self._out(start)]
        finished = max(end - start, 0) // hop
        self._held, self._block = stream[..., finished * hop : known].copy(), self._block + finished
        self._given += out.shape[-1]
        return out

    def _convert(self, blocks: Samples) -> Samples:
        size, hop = self._size, self._size - 2 * self._margin
        # The shift starts anew in each block, so each is turned to go on from the last.
        first = (self._block * hop - self._margin) % size
        starts = (first + hop * np.arange(blocks.shape[-2])) % size
        turns = np.exp(-2j * np.pi * (starts * self._shift % size) / size).astype(np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):
            band = scipy.fft.fft(blocks).take(self._from, axis=-1)
            band *= self._gains
            band *= turns[:, None]
        half = len(self._gains) // 2
        gap = np.zeros((*band.shape[:-1], self._out(size) - len(self._gains)), np.complex64)
        spectra = np.concatenate([band[..., half:], gap, band[..., :half]], axis=-1)
        edge = self._out(self._margin)
        out = scipy.fft.ifft(spectra, overwrite_x=True)[..., edge:-edge]
        return np.asarray(out.reshape(*out.shape[:-2], -1))


def _fraction(ratio: float) -> Fraction:
    """The simplest within 2 ppm, since the blocks grow with its terms."""
    if ratio > 1:
        return 1 / _fraction(1 / ratio)
    nearest = [Fraction(ratio).limit_denominator(2**bits) for bits in range(6, 18)]
    return next((each for each in nearest if abs(each / ratio - 1) < 2e-6), nearest[-1])


def _low_pass(passes: float, stops: float) -> Samples:
    """By Kaiser's (1974) formulas; `scipy.signal` has them, but takes half a second to import."""
    reach = math.ceil((_STOP_DB - 7.95) / (4 * math.pi * 2.285 * (stops - passes)))
    taps = np.sinc((passes + stops) * np.arange(-reach, reach + 1))
    taps *= np.kaiser(len(taps), 0.1102 * (_STOP_DB - 8.7))
    return np.asarray(taps / taps.sum())
