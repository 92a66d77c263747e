# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations of unit mean energy. A point's index is its bits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples

MAX_POINTS = 256

# Gray-coded. The low half of the bits choose the real part, as in GNU Radio's QPSK.
_LEVELS = np.array([-3, -1, 3, 1])
_NAMED = {
    "bpsk": np.array([-1, 1], complex),
    "qpsk": np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / np.sqrt(2),
    "16qam": np.add.outer(1j * _LEVELS, _LEVELS).ravel() / np.sqrt(10),
}
_ONES = np.array([value.bit_count() for value in range(256)], np.uint8)


class Constellation:
    """Made from "bpsk", "qpsk", "16qam", a list of points, or a GNU Radio constellation.

    Points of the caller's own are taken as they are, not scaled.
    """

    def __init__(self, description: Any = "qpsk") -> None:
        if isinstance(description, str):
            description = _NAMED[_checks.one_of("constellation", description, _NAMED)]
        elif hasattr(description, "points"):
            description = description.points
        given = description() if callable(description) else description
        self.points = _checks.complex_array("constellation", given, ["point"]).astype(np.complex64)
        size = len(self.points)
        self.bits_per_symbol = size.bit_length() - 1
        if size != 1 << self.bits_per_symbol or not 2 <= size <= MAX_POINTS:
            raise ValueError(
                f"the constellation has {size} points; "
                f"it must have a power of two from 2 to {MAX_POINTS}"
            )
        scaled_qpsk = _NAMED["qpsk"] * abs(self.points[0])
        self._is_qpsk = size == 4 and np.allclose(self.points, scaled_qpsk, atol=0)

    def decide(self, symbols: Samples) -> NDArray[np.uint8]:
        """The index of the nearest point to each symbol."""
        if self._is_qpsk:
            return (symbols.real > 0).view(np.uint8) + 2 * (symbols.imag > 0).view(np.uint8)
        nearest = np.zeros(symbols.shape, np.uint8)
        least = np.full(symbols.shape, np.inf, np.float32)
        for index, point in enumerate(self.points):
            distance = np.abs(symbols - point)
            nearest[distance < least] = index
            np.fmin(least, distance, out=least)
        return nearest

    def symmetry(self) -> tuple[int, complex]:
        """The largest Q such that a Q-th of a turn changes nothing, and the mean Q-th power.

        Raises ValueError if that mean is 0, as it then shows nothing of the phase.
        """
        points, order = self.points.astype(np.complex128), len(self.points)
        tolerance = 1e-4 * np.abs(points).max()
        while order > 1:
            turned = points * np.exp(2j * np.pi / order)
            if np.abs(turned[:, None] - points).min(axis=1).max() <= tolerance:
                break
            order //= 2
        moment = complex(np.mean(points**order))
        if not abs(moment) > 1e-3 * np.mean(np.abs(points) ** order):
            raise ValueError(
                f"the constellation's points to the power {order} have a mean of 0, which hides "
                "their phase from a blind receiver; use PSK or QAM"
            )
        return order, moment


def differing_bits(a: ArrayLike, b: ArrayLike) -> NDArray[np.uint8]:
    """The number of bits in which each pair of bytes differs."""
    return np.asarray(_ONES[np.bitwise_xor(a, b)])
