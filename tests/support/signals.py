# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals, channels and schemes."""

import numpy as np

from gnuradio import blockspread as bs

# Leus and Moonen (2000), Table I.
TABLE_I = np.array(
    [
        [0.1513 - 0.1291j, -0.1327 + 0.6884j, -0.3550 - 0.1626j, 0.1228 + 0.5490j],
        [-0.2588 + 0.4124j, 0.3581 - 0.0455j, -0.4241 + 0.5462j, -0.3760 - 0.1147j],
        [0.4066 - 0.5422j, 0.5321 + 0.2291j, 0.4098 + 0.1556j, 0.1024 - 0.0487j],
        [-0.2163 + 0.2912j, -0.5332 - 0.4866j, -0.0811 - 0.4955j, 0.0781 + 0.2985j],
        [-0.3083 + 0.0279j, 0.8654 + 0.0949j, -0.0394 - 0.0426j, 0.0033 - 0.3779j],
        [-0.0638 - 0.5494j, 0.2137 + 0.3858j, 0.2448 + 0.5350j, 0.1602 + 0.3574j],
        [0.1898 - 0.1522j, 0.1045 - 0.1316j, 0.3813 - 0.3089j, -0.5015 - 0.6482j],
        [-0.0609 + 0.7390j, -0.5202 + 0.0305j, -0.1328 - 0.3271j, -0.1992 - 0.1195j],
    ]
)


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
