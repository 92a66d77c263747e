# SPDX-License-Identifier: GPL-3.0-or-later
"""Goes between blocks of chips and their z-transforms at a set of signature points."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._checks import Coefficients, Samples
from .signature_points import MAX_POINTS, interpolator, vandermonde


class ZTransform:
    """For any n points, by full matrices. A block is n chips and a guard of zeros."""

    def __init__(self, points: Coefficients, guard: int) -> None:
        if len(points) > MAX_POINTS:
            raise ValueError(
                f"there are {len(points)} signature points; the limit is {MAX_POINTS} unless "
                "they are evenly spaced on the unit circle"
            )
        lagrange = interpolator(points, "all users", "some lie too close together")
        self._lagrange = np.pad(lagrange.T, [(0, 0), (0, guard)]).astype(np.complex64)
        self._vandermonde = vandermonde(points, len(points) + guard).T.astype(np.complex64)

    def interpolate(self, values: Samples, own: slice, chips: Samples) -> None:
        """Fills chips[block, chip] to have values[block, point] at `own`, and 0 at the rest."""
        np.matmul(values, self._lagrange[own], out=chips)

    def evaluate(self, chips: Samples) -> Samples:
        """[block, point] from chips[block, chip]."""
        return chips @ self._vandermonde


class EvenZTransform:
    """`ZTransform` by FFT, for points evenly spaced on the unit circle, in any order."""

    def __init__(self, points: Coefficients, guard: int) -> None:
        self._bins = _bins(points)
        self._turn = vandermonde(points[:1], len(points) + guard)[0].astype(np.complex64)

    def interpolate(self, values: Samples, own: slice, chips: Samples) -> None:
        size = len(self._bins)
        spectra = np.zeros((len(values), size), np.complex64)
        spectra[:, self._bins[own]] = values
        unturned = scipy.fft.ifft(spectra, overwrite_x=True)
        np.multiply(unturned, self._turn[:size].conj(), out=chips[:, :size])
        chips[:, size:] = 0

    def evaluate(self, chips: Samples) -> Samples:
        size, turned = len(self._bins), chips * self._turn
        for start in range(size, turned.shape[1], size):
            tail = turned[:, start : start + size]
            turned[:, : tail.shape[1]] += tail
        return np.asarray(scipy.fft.fft(turned[:, :size]).take(self._bins, axis=1))


def z_transform(points: Coefficients, guard: int) -> ZTransform | EvenZTransform:
    """The faster of the two that the points allow."""
    size, bins = len(points), _bins(points)
    grid = points[0] / abs(points[0]) * np.exp(2j * np.pi * bins / size)
    is_even = len(set(bins)) == size and np.abs(points - grid).max() < 1e-12
    return (EvenZTransform if is_even else ZTransform)(points, guard)


def _bins(points: Coefficients) -> NDArray[np.int64]:
    """The nearest to each point, if the first lies on bin 0."""
    steps = (np.angle(points) - np.angle(points[0])) / (2 * np.pi) * len(points)
    return np.asarray(np.rint(steps).astype(np.int64) % len(points))
