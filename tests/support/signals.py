# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals, channels and schemes."""

import numpy as np

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.papers import shift_channels

TABLE_I = np.array(shift_channels.TABLE_I)


def gaussian(rng, *shape):
    """Complex, of unit variance."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def qpsk(rng, *shape):
    parts = rng.choice([-1, 1], (2, *shape)) / np.sqrt(2)
    return (parts[0] + 1j * parts[1]).astype(np.complex64)


def bit_errors(received, sent):
    """Of QPSK."""
    return np.sum(received.real * sent.real < 0) + np.sum(received.imag * sent.imag < 0)


def random_channels(rng, users, guard):
    taps = gaussian(rng, users, guard + 1)
    return taps / np.linalg.norm(taps, axis=1, keepdims=True)


def jittered_points(users, count, jitter=0.2, seed=0):
    """Signature points that take turns around the circle, each off by part of their spacing."""
    steps = np.arange(users * count).reshape(count, users).T
    steps = steps + np.random.default_rng(seed).uniform(-jitter, jitter, steps.shape)
    return np.exp(2j * np.pi * steps / steps.size)


def random_codes(users, length):
    return np.linalg.qr(gaussian(np.random.default_rng(0), length, users))[0].T


SCHEMES = {
    "walsh": lambda m, k, g: bs.Cibs(m, k, g, "walsh"),
    "dft": lambda m, k, g: bs.Cibs(m, k, g, "dft"),
    "own-codes": lambda m, k, g: bs.Cibs(m, k, g, random_codes(m, m + 1)),
    "cyclic": lambda m, k, g: bs.Cibs(m, k, g, padding="cyclic"),
    "amour": bs.Amour,
    "amour-points": lambda m, k, g: bs.Amour(m, k, g, jittered_points(m, k + g)),
    "vl-amour": bs.VlAmour,
    "vl-amour-points": lambda m, k, g: bs.VlAmour(m, k, g, jittered_points(m, k + g)),
    "shift-bpsk": bs.ShiftOrthogonal,
    "shift-qpsk": lambda m, k, g: bs.ShiftOrthogonal(m, k, g, "qpsk"),
}
"""Every kind of scheme, from users, block_len and guard."""


def mixture(scheme, symbols_by_user, taps_by_user):
    """What arrives, without noise and without the last tail."""
    total = 0
    for user, (symbols, taps) in enumerate(zip(symbols_by_user, taps_by_user, strict=True)):
        chips = scheme.spread(symbols, user)
        total = total + np.convolve(chips, taps)[: len(chips)]
    return total
