# SPDX-License-Identifier: GPL-3.0-or-later
"""Differential coding, which removes the turn that a blind receiver cannot see."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples
from .constellation import Constellation


class Differential:
    """Differential coding: each symbol is turned by the sector of the one that was sent before.

    The sectors are those of the constellation's symmetry: quadrants for QPSK and 16-QAM. What
    is sent stays on the constellation, and a turn by whole sectors changes nothing that is
    decoded. GNU Radio's differential coder takes bytes, knows PSK in natural order only, and
    loses the first symbol to such a turn.

    >>> code = Differential("bpsk")
    >>> code.decode(-code.encode([1, -1, -1])).real.tolist()
    [1.0, -1.0, -1.0]
    """

    def __init__(self, constellation: Any = "qpsk") -> None:
        self._constellation = Constellation(constellation)
        order, points = self._constellation.symmetry()[0], self._constellation.points
        if order == 1:
            raise ValueError(
                "no turn maps the constellation onto itself, so it needs no differential coding"
            )
        self._turns = np.exp(2j * np.pi * np.arange(order) / order).astype(np.complex64)
        # The margin keeps a point that lies on a boundary from falling either way by rounding.
        sectors = np.floor(np.angle(points) * order / (2 * np.pi) + 1e-3)
        self._sectors = sectors.astype(np.intp) % order
        self._reference = points[self._sectors.argmin()]

    def encode(self, symbols: ArrayLike) -> Samples:
        """1-D in, 1-D out, with one more symbol at the start for the first to refer to."""
        sent = encode_after(self, _checks.stream("symbols", symbols), self._reference)
        return np.insert(sent, 0, self._reference)

    def decode(self, symbols: ArrayLike) -> Samples:
        """One symbol fewer than it is given. They stay soft."""
        received = _checks.stream("symbols", symbols)
        return np.asarray(received[1:] * self._turns.conj()[self._sector(received[:-1])])

    def _sector(self, symbols: Samples) -> NDArray[np.intp]:
        return np.asarray(self._sectors[self._constellation.decide(symbols)])


def encode_after(code: Differential, symbols: Samples, previous: np.complex64) -> Samples:
    """Goes on with a stream whose last symbol sent was `previous`."""
    sectors = np.cumsum(code._sector(np.insert(symbols, 0, previous)[:-1]))
    return np.asarray(symbols * code._turns[sectors % len(code._turns)])


def first_symbol(code: Differential) -> np.complex64:
    """What a stream starts with, for the next symbol to refer to."""
    return np.complex64(code._reference)
