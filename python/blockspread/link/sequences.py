# SPDX-License-Identifier: GPL-3.0-or-later
"""The fixed sequences of the frames, which docs/reference/frame-format.md defines."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .._checks import Coefficients, Samples
from ..schemes.constellation import Constellation

Bits = NDArray[np.uint8]

SIGNS = np.array([1.0 if sign == "+" else -1.0 for sign in "-+-+++-----+-+++-++-++---++--++-"])
"""Of the preamble's segments. Half their changes are flips, so a tone looks nothing like it."""

QUARTERS = 4
"""An uplink user turns each quarter of its preamble differently, so users cannot cancel."""

UPLINK_BOOST = 3
"""In the preamble's power: one user alone must be found without the gain of despreading."""

_UNBIASED_BASES = [[0, 0, 0, 0], [0, 0, 1, 3], [0, 1, 0, 3], [0, 1, 3, 0]]  # in right angles


def _bytes(name: str, user: int, count: int, version: int = 1) -> NDArray[np.uint8]:
    seed = f"blockspread {version} {name} {user}".encode()
    return np.frombuffer(hashlib.shake_128(seed).digest(count), np.uint8)


def _qpsk(values: NDArray[np.uint8]) -> Samples:
    return np.asarray(Constellation("qpsk").points[values % 4])


def scrambler(user: int, count: int) -> Bits:
    return np.unpackbits(_bytes("scrambler", user, -(-count // 8)), count=count)


def pilots(version: int, user: int, count: int) -> Samples:
    """They tell the versions apart. Unlike a chirp's, their delay cannot pass for an offset."""
    return _qpsk(_bytes("pilots", user, count, version))


def segment_spectrum(chips: int) -> Samples:
    """The DFT of a segment of the preamble, which is flat."""
    return _qpsk(_bytes("preamble", 0, chips))


def quarter_turns(user: int) -> Coefficients:
    """Among any 16 users from a multiple of 16, no two correlate by more than a half."""
    walsh = [2 * (user & quarter).bit_count() for quarter in range(QUARTERS)]
    turns = np.add(walsh, _UNBIASED_BASES[user // 4 % 4]) / 4
    turns += _bytes("quarters", user // 16, QUARTERS) / 256 + _bytes("phase", user, 1) / 256
    return np.asarray(np.exp(2j * np.pi * turns))


def preamble(segment_chips: int, uplink_user: int | None) -> Samples:
    """Chips of unit mean power."""
    weights = SIGNS.astype(complex)
    if uplink_user is not None:
        weights *= np.repeat(quarter_turns(uplink_user), len(SIGNS) // QUARTERS)
    segment = np.fft.ifft(segment_spectrum(segment_chips), norm="ortho")
    return np.outer(weights, segment).astype(np.complex64).ravel()
