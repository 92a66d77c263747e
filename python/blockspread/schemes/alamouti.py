# SPDX-License-Identifier: GPL-3.0-or-later
"""Alamouti's code for two antennas (Sun and Li, 2007, Eq. 15 and Section 5.4).

           first period   second period
antenna 0  s0             -conj(s1)
antenna 1  s1             conj(s0)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples


def alamouti_encode(symbols: ArrayLike) -> Samples:
    """Codes 1-D symbols for two antennas, as [antenna, period]. A zero completes an odd number.

    >>> alamouti_encode([1, 2]).real.tolist()
    [[1.0, -2.0], [2.0, 1.0]]
    """
    pairs = _checks.padded_blocks(_checks.stream("symbols", symbols), 2)
    return encode_pairs(pairs, 2).reshape(2, -1)


def alamouti_decode(streams: ArrayLike) -> Samples:
    """Takes each antenna's detected symbols, [antenna, period], and averages their two copies."""
    given = np.asarray(streams, np.complex64)
    if given.ndim != 2 or len(given) != 2:
        raise ValueError(f"streams has shape {given.shape}; it must have a row for both antennas")
    periods = len(_checks.whole_blocks("streams", given[0], 2))
    return np.ravel(symbol_copies(given[:, :periods].reshape(2, -1, 2)).mean(axis=0))


def encode_pairs(pairs: NDArray[Any], antennas: int) -> NDArray[Any]:
    """[antenna, ..., period] from [..., symbol of a pair]. One antenna sends them as they are."""
    if antennas == 1:
        return pairs[None]
    even, odd = pairs[..., 0], pairs[..., 1]
    return np.array([np.stack([even, -odd.conj()], -1), np.stack([odd, even.conj()], -1)])


def symbol_copies(sent: NDArray[Any]) -> NDArray[Any]:
    """Undoes `encode_pairs`, but keeps each antenna's copy: [antenna, ..., symbol of a pair]."""
    if len(sent) == 1:
        return sent
    a, b = sent
    return np.array(
        [np.stack([a[..., 0], -a[..., 1].conj()], -1), np.stack([b[..., 1].conj(), b[..., 0]], -1)]
    )
