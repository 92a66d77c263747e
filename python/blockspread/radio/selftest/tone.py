# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the test signal's tone in a radio's samples, and measures around it."""

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..._checks import Samples

_SLICE = 1024  # samples in which the tone is on or off
_BINS = 4096  # of the spectrum that is measured
_LOBE = 4  # bins on either side that hold a line under the window
_MEDIAN_OF_SQUARE = 0.455  # of a Gaussian number with unit variance


class Tone:
    """The stretches in which the tone is on.

    Attributes:
        hertz: Its frequency in the samples.
        power: Its power, where 1 is full scale.
        line_width: The hertz that `line` sums.
    """

    def __init__(self, stretches: list[Samples], rate: float, near: float) -> None:
        self._stretches, self._rate = [each - each.mean() for each in stretches], rate
        rows = np.concatenate([_rows(each, _BINS) for each in self._stretches])
        # The median leaves out the few rows that a burst or a loss of samples has spoilt.
        self._spectrum = np.median(_powers(rows), axis=0)
        self.hertz, self.line_width = near, (2 * _LOBE + 1) * rate / _BINS
        for lag in 1, 8:
            turned = sum(np.vdot(each[:-lag], each[lag:]) for each in self._mixed_down(256))
            self.hertz += float(np.angle(turned)) / math.tau * rate / (256 * lag)
        self.power = self.line(self.hertz)

    def line(self, hertz: float) -> float:
        """The power at that frequency, with the noise that lies under it."""
        bins = round(hertz / self._rate * _BINS) + np.arange(-_LOBE, _LOBE + 1)
        return float(self._spectrum.take(bins, mode="wrap").sum())

    def noise_density(self, centre: float, width: float) -> float:
        """Power in each hertz of that band. The median of noise is ln 2 of its mean."""
        inside = np.abs(np.fft.fftfreq(_BINS, 1 / self._rate) - centre) < width / 2
        return float(np.median(self._spectrum[inside])) / math.log(2) * _BINS / self._rate

    def linewidth(self, seconds: float) -> float:
        """Of the random walk whose phase would wander as far in that time, in Hz.

        Its variance grows by 2 pi linewidth a second. What noise adds is the same at any lag, so
        it drops out of the difference between two lags.
        """
        step = max(round(seconds * self._rate / 10), 1)
        series = self._mixed_down(step)

        def variance(lag: int) -> float:
            turns = np.concatenate([each[lag:] * each[:-lag].conj() for each in series])
            return float(np.median(np.angle(turns * turns.sum().conj()) ** 2)) / _MEDIAN_OF_SQUARE

        return max(variance(10) - variance(2), 0) / (math.tau * 8 * step / self._rate)

    def _mixed_down(self, step: int) -> list[Samples]:
        """The means of `step` samples, with the tone at zero."""
        longest = max(map(len, self._stretches))
        mixer = np.exp(-1j * math.tau * self.hertz / self._rate * np.arange(longest))
        return [_rows(each * mixer[: len(each)], step).mean(axis=1) for each in self._stretches]


def find_tone(samples: Samples, rate: float) -> Tone | None:
    """Ours is the strongest line that is on for more than a third of the time, and off for a fifth.

    So neither DC, nor leakage, nor another's steady carrier is taken for it.
    """
    powers = _powers(_rows(samples, _SLICE))
    off, on = np.quantile(powers, [0.15, 0.65], axis=0)
    scores = on * (on > 25 * off) * (on > 5 * np.median(on))
    if not scores.any():
        return None
    best = int(scores.argmax())
    is_on = np.convolve(powers[:, best] > on[best] / 4, np.ones(3), "same") > 1
    edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False)).reshape(-1, 2)
    stretches = [samples[(first + 1) * _SLICE : (end - 1) * _SLICE] for first, end in edges]
    stretches = [each for each in stretches if len(each) >= 2 * _BINS]
    return Tone(stretches, rate, np.fft.fftfreq(_SLICE, 1 / rate)[best]) if stretches else None


def _rows(samples: Samples, length: int) -> Samples:
    return samples[: len(samples) // length * length].reshape(-1, length)


def _powers(rows: Samples) -> NDArray[np.float32]:
    """Each row's spectrum, which sums to its mean power."""
    window = np.blackman(rows.shape[1]).astype(np.float32)
    window /= math.sqrt(len(window) * float(window @ window))
    return np.asarray(np.abs(scipy.fft.fft(rows * window)) ** 2)
