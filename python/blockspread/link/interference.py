# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds in a snapshot of the stream what the front end is to remove."""

import math
from collections import deque
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.ndimage
from numpy.typing import NDArray

from .._checks import Samples

Powers = NDArray[Any]


@lru_cache(maxsize=16)
def _hann(size: int) -> Samples:
    """Scaled so that a tone's bin has the tone's amplitude. As a real one it would need casting."""
    return np.asarray(np.sin(np.pi * np.arange(size) / size) ** 2 * 2 / size, np.complex64)


def spectrum_of(samples: Samples) -> Samples:
    """Without the DC, which the frame sync removes."""
    window = _hann(len(samples))
    windowed = samples * window
    windowed -= windowed.sum() * window
    return np.asarray(scipy.fft.fft(windowed, overwrite_x=True))


class Peak(NamedTuple):
    frequency: float
    """Cycles a sample."""
    power: float
    prominence: float


@lru_cache(maxsize=16)
def _neighbourhoods(count: int) -> NDArray[np.intp]:
    """[place, neighbour]: the nine around each place on a circle."""
    return (np.arange(count)[:, None] + np.arange(-4, 5)) % count


def narrow_peaks(powers: Powers, lines: int, least_prominence: float, edge: float) -> list[Peak]:
    """The peaks that may be tones, the highest first.

    A user who sends alone has a comb of narrow lines for a spectrum. So the band is cut into
    `lines` parts with one such line each, and a peak's prominence is its height over the highest
    bins of the parts around it. Beyond the `edge` of a frame's band, a peak must be much purer: a
    narrow neighbour has peaks too, and there the filter removes it better.
    """
    size = len(powers)
    width = max(size // lines, 8)
    highest = np.maximum.reduceat(powers, np.arange(0, size - width // 2, width))
    around = np.sort(highest[_neighbourhoods(len(highest))])[:, 4]  # SciPy's median is slow to call
    # Single precision, and a window's own leakage, leave ripples 70 dB below the highest bin.
    # Without noise, a lone user's lines also show beyond its band, some 40 dB down.
    ranked = np.sort(highest)
    around = np.maximum(around, max(1e-7 * ranked[-1], 3e-4 * ranked[-len(ranked) // 8], 1e-37))
    peaks = []
    for part in np.flatnonzero(highest > least_prominence * around):
        end = (part + 1) * width if part + 1 < len(highest) else size
        at = part * width + int(powers[part * width : end].argmax())
        near = powers.take(np.arange(at - 10, at + 11), mode="wrap").astype(float)
        main = near[8:13].sum()
        purity = 2 if min(at, size - at) < edge * size else 100
        if near[10] >= near[8:13].max() and main > purity * (near.sum() - main):
            before, peak, after = np.sqrt(near[9:12])
            between = 2 * (after - before) / (before + 2 * peak + after)  # exact for Hann's window
            frequency = ((at + between) / size + 0.5) % 1 - 0.5
            peaks.append(Peak(frequency, main / 1.5, float(highest[part] / around[part])))
    return sorted(peaks, key=lambda each: -each.power)


def slow_tone(samples: Samples) -> Peak | None:
    """One so near the centre that a spectrum cannot tell it from the DC.

    The steps between the means of 16 parts have no DC, and turn as the tone does.
    """
    means = samples.reshape(16, -1).sum(axis=1).astype(np.complex128) * (16 / len(samples))
    steps = means[1:] - means[:-1]
    turned, energy = np.vdot(steps[:-1], steps[1:]), np.vdot(steps, steps).real
    # Noise would give neighbouring steps a correlation of a half, with the opposite sign.
    if not (turned.real > 0 and abs(turned) > 0.85 * energy):
        return None
    turn = max(abs(np.angle(turned)), 0.01)
    frequency = float(np.angle(turned)) / (2 * np.pi * len(samples) / 16)
    return Peak(frequency, energy / 15 / turn**2, 100)


def dc_beside(samples: Samples, frequencies: list[float]) -> complex:
    """By least squares, together with tones of those frequencies in cycles a sample."""
    window = np.sqrt(_hann(len(samples)).real)[:, None]
    waves = np.exp(2j * np.pi * np.outer(np.arange(len(samples)), [0, *frequencies]))
    return complex(np.linalg.lstsq(waves * window, samples * window[:, 0], rcond=1e-3)[0][0])


class NeighbourFilter:
    """Designs a filter for what lies beyond a frame's band, if that is stronger than the band.

    Args:
        edge: Of a frame's band, in cycles a sample.
        reach: Taps to either side of the middle one.
    """

    _BANDS = 128

    def __init__(self, edge: float, reach: int) -> None:
        frequencies = ((np.arange(self._BANDS) + 0.5) / self._BANDS + 0.5) % 1 - 0.5
        self._is_outer = np.abs(frequencies) > edge
        self._inner = np.flatnonzero(np.abs(frequencies) < 0.8 * edge)
        lags = np.arange(2 * reach + 1)
        self._waves = np.exp(2j * np.pi * np.outer(lags, frequencies))
        self._waves *= np.sinc(lags / self._BANDS)[:, None]  # each band is flat over its width
        self._excess = np.zeros(self._BANDS)

    def __call__(self, powers: Powers) -> list[complex]:
        """The taps, or none. A neighbour that pauses is forgotten by 3 dB a snapshot."""
        bands = powers.reshape(self._BANDS, -1).sum(axis=1)
        inner = np.sort(bands[self._inner])
        # Multipath, or a lone user, may put most of a frame's power near the edge.
        level = max(float(inner[len(inner) // 2]), 0.25 * float(inner[-1]), 1e-37)
        excess = bands * self._is_outer / level
        self._excess = np.maximum(0.5 * self._excess, np.where(excess > 3, excess.clip(0, 1e8), 0))
        if not self._excess.max() > 2:
            return []
        # Wiener's filter, which minimises sum(excess |H|^2 + wanted |H - 1|^2) over the bands.
        excess = scipy.ndimage.maximum_filter(self._excess, 3, mode="wrap") * self._is_outer
        wanted = np.where(self._is_outer, 0.01, 10)
        target = self._waves[: len(self._waves) // 2 + 1] @ wanted
        taps = scipy.linalg.solve_toeplitz(
            self._waves @ (excess + wanted), np.concatenate([target[:0:-1].conj(), target])
        )
        return list(taps) if np.isfinite(taps).all() else []


class ImageMeter:
    """Finds the share of its own conjugate that a receiver's IQ imbalance adds to the samples.

    Only that correlates a frequency with its mirror image, by the same amount all over the band.
    BPSK can do so too, but more strongly, or else by another amount in each part of the band.

    Args:
        edge: Of a frame's band, in cycles a sample.
    """

    _PARTS = 4

    def __init__(self, edge: float) -> None:
        self._edge = edge
        self._shares: deque[NDArray[np.complex128]] = deque(maxlen=32)
        self._image, self._seen = 0j, 0

    def __call__(self, spectrum: Samples, powers: Powers) -> complex:
        count = int(self._edge * len(spectrum)) // self._PARTS * self._PARTS
        up, down = slice(1, count + 1), slice(-1, -count - 1, -1)
        products = (spectrum[up] * spectrum[down]).reshape(self._PARTS, -1).sum(axis=1)
        both = (powers[up] + powers[down]).reshape(self._PARTS, -1).sum(axis=1)
        if both.min() > 1e-37:
            self._shares.append(products / both)
        self._seen += 1
        if len(self._shares) < 3 or (self._seen > 12 and self._seen % 8):  # sorting is slow
            return self._image
        ranked = np.sort(np.array(self._shares, np.complex128).view(float), axis=0)
        parts = ((ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2).view(complex)
        share = complex(parts.mean())
        # By chance, with the window and the median, the mean is about 1.3 / sqrt(bins) off.
        chance = 1.3 / math.sqrt(count * len(self._shares))
        is_even = np.abs(parts - share).max() < 0.25 * abs(share) + 4 * chance
        # A share of 0.25 is an image at -12 dB, which is far worse than any radio's.
        self._image = share if is_even and 3.5 * chance < abs(share) < 0.25 else 0j
        return self._image


def clipped_share(samples: Samples) -> float:
    """Of the I and Q values, those at a converter's full scale of 1."""
    parts = samples.view(np.float32)
    if not 0.98 < max(parts.max(), -parts.min()) < 1.001:
        return 0.0
    return float(np.count_nonzero(np.abs(parts) > 0.98) / len(parts))
