# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary spreading sequences for users that arrive at any time. They are not orthogonal."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .codes import MAX_CODE_LEN
from .scheme import MAX_USERS

Reals = NDArray[np.float64]

MAX_PREFIX_LEN = 4096
_MAX_CHIPS = 1 << 28  # in one set of long codes

# For each length, an m-sequence and its decimation by this are a preferred pair.
# Length 15 has none, and takes its only two m-sequences.
_DECIMATIONS = {7: 3, 15: 7, 31: 3, 63: 5, 127: 3, 511: 3}


def gold_codes(users: int, chips: int) -> Reals:
    """Returns codes[user, chip] of unit energy: the products of two m-sequences, then those two.

    Args:
        chips: 7, 31, 63, 127 or 511; or 15, where the same construction correlates more.

    >>> codes = gold_codes(33, 31)
    >>> np.unique(np.rint(31 * codes @ codes.T)).astype(int).tolist()
    [-9, -1, 7, 31]
    """
    if chips not in list(_DECIMATIONS):
        raise ValueError(f"chips is {chips!r}; it must be one of {list(_DECIMATIONS)}")
    chips = int(chips)
    users = _checks.whole_number("users", users, 1, chips + 2)
    first = _m_sequence(chips.bit_length(), chips)
    second = first[np.arange(chips) * _DECIMATIONS[chips] % chips]
    products = [first ^ np.roll(second, -shift) for shift in range(chips)]
    return _unit_chips(np.array([*products, first, second][:users]))


def m_sequence_codes(users: int, symbols: int, chips: int) -> Reals:
    """Returns codes[user, symbol, chip], each user's own shift of one m-sequence of degree 31."""
    users, symbols, chips = _check_sizes(users, symbols, chips)
    states = [_fixed_bits(f"phase {user}", 31) for user in range(users)]
    bits = np.array([_m_sequence(31, symbols * chips, state) for state in states])
    return _unit_chips(bits.reshape(users, symbols, chips))


def random_codes(users: int, symbols: int, chips: int, *, seed: int = 0) -> Reals:
    """Returns codes[user, symbol, chip] of random chips. A seed gives the same on any machine."""
    users, symbols, chips = _check_sizes(users, symbols, chips)
    seed = _checks.whole_number("seed", seed, 0, 2**32 - 1)
    bits = np.array([_fixed_bits(f"code {seed} {user}", symbols * chips) for user in range(users)])
    return _unit_chips(bits.reshape(users, symbols, chips))


def acquisition_prefix(user: int, prefix_len: int) -> Reals:
    """The known symbols, +1 and -1, that a user sends ahead of its data."""
    user = _checks.whole_number("user", user, 0, MAX_USERS - 1)
    return 1.0 - 2.0 * _fixed_bits(f"prefix {user}", check_prefix_len(prefix_len))


def check_prefix_len(value: object) -> int:
    return _checks.whole_number("prefix_len", value, 0, MAX_PREFIX_LEN)


def _check_sizes(users: int, symbols: int, chips: int) -> tuple[int, int, int]:
    users = _checks.whole_number("users", users, 1, MAX_USERS)
    chips = _checks.whole_number("chips", chips, 1, MAX_CODE_LEN)
    return users, _checks.whole_number("symbols", symbols, 1, _MAX_CHIPS // users // chips), chips


def _fixed_bits(label: str, count: int) -> NDArray[np.uint8]:
    """Both ends of a link must draw the same, which NumPy's generators do not promise."""
    digest = hashlib.shake_128(label.encode()).digest(count // 8 + 1)
    return np.unpackbits(np.frombuffer(digest, np.uint8))[:count]


def _m_sequence(degree: int, count: int, state: object = None) -> NDArray[np.uint8]:
    from scipy.signal import max_len_seq  # slow to import, and seldom needed

    return np.asarray(max_len_seq(degree, state, count)[0], np.uint8)


def _unit_chips(bits: NDArray[np.uint8]) -> Reals:
    return np.asarray((1.0 - 2.0 * bits) / np.sqrt(bits.shape[-1]))
