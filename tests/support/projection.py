# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded asynchronous users, and the dense matrices of Schlegel, Alexander and Roy."""

import numpy as np

DELAYS = [0, 3, 5, 6, 7, 9, 11, 12]


def encode(bits, generators=(0o5, 0o7)):
    """By polynomial products, apart from the module's encoder."""
    width = max(generators).bit_length()
    taps = [[int(digit) for digit in f"{each:0{width}b}"] for each in generators]
    return 1.0 - 2 * (np.array([np.convolve(bits, row) for row in taps]).T.ravel() % 2)


def spread(signatures, delays, symbols, gains=None):
    """The sum of all users' chips, without noise."""
    signatures = signatures.reshape(len(signatures), -1, signatures.shape[-1])
    gains = np.ones(len(delays)) if gains is None else gains
    total = 0
    for own, delay, sent, gain in zip(signatures, delays, symbols, gains, strict=True):
        chips = (gain * sent[:, None] * own[np.arange(len(sent)) % len(own)]).ravel()
        total = total + np.pad(chips, (delay, max(delays) - delay))
    return total


def noise(rng, chips, ebn0_db, dtype=float):
    """For symbols of unit energy, and a code of rate 1/2."""
    parts = rng.standard_normal(chips * (2 if dtype is complex else 1))
    return parts.view(dtype) * 10 ** (-ebn0_db / 20)


def columns(signatures, delay, length, symbols=None):
    """A user's part of the matrix A: every symbol that starts within `length` chips."""
    period, chips = signatures.shape
    starts = range(delay, length, chips)[:symbols]
    matrix = np.zeros((length + chips, len(starts)), signatures.dtype)
    for symbol, start in enumerate(starts):
        matrix[start : start + chips, symbol] = signatures[symbol % period]
    return matrix[:length]


def dense(signatures, delays, user, length, symbols):
    """The user's columns, and the projection M of eq. (14)."""
    others = [columns(signatures[k], delays[k], length) for k in range(len(delays)) if k != user]
    others = np.hstack(others)
    own = columns(signatures[user], delays[user], length, symbols)
    return own, np.eye(length) - others @ np.linalg.pinv(others, rcond=1e-9)
