# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes that a detector receives, and ways to measure it."""

import numpy as np
import scipy.special

from gnuradio import blockspread as bs

from .signals import gaussian, jittered_points


def random_chips(*shape):
    return np.random.default_rng(5).choice([-1, 1], shape)


def _theta(*shape):
    return gaussian(np.random.default_rng(2), *shape)


def _circle(count):
    return np.exp(2j * np.pi * np.arange(count) / count)


SYSTEMS = {
    "ds-walsh": bs.DsCdma,
    "ds-unpadded": lambda m, k, g: bs.DsCdma(m, k, g, codes="shift", padding="none"),
    "ds-long": lambda m, k, g: bs.DsCdma(m, k, g, codes=random_chips(m, k, 15)),
    "ds-long-unpadded": lambda m, k, g: bs.DsCdma(
        m, k, g, codes=random_chips(m, k, 15), padding="none"
    ),
    "ofdma": bs.Ofdma,
    "mc-cdma": bs.McCdma,
    "few-points": lambda m, k, g: bs.GeneralAmour(m, k, g, k + 1),
    "uneven-points": lambda m, k, g: bs.GeneralAmour(m, k, g, jittered_points(m, k + 1)),
    "own-theta": lambda m, k, g: bs.GeneralAmour(m, k, g, theta=_theta(m, k + g, k)),
    "shared-points": lambda m, k, g: bs.GeneralAmour(
        m, k, g, _circle(m * k + 2), theta=_theta(m, m * k + 2, k)
    ),
}
"""Each takes users, block_len and guard."""


def arriving(scheme, symbols_by_user, taps_by_user):
    """Without noise, and with the last tail."""
    pairs = enumerate(zip(symbols_by_user, taps_by_user, strict=True))
    return sum(np.convolve(scheme.spread(symbols, user), taps) for user, (symbols, taps) in pairs)


def add_noise(rng, chips, noise_var):
    return chips + np.sqrt(noise_var) * gaussian(rng, len(chips))


def bpsk_ber(symbol_noise_var):
    return np.mean(scipy.special.erfc(np.asarray(symbol_noise_var) ** -0.5) / 2)


def misfit(estimates, taps):
    """For each user, the least squared error over a complex factor, relative to the taps."""
    inner = np.abs(np.sum(estimates.conj() * taps, axis=1)) ** 2
    return 1 - inner / np.sum(np.abs(estimates) ** 2, axis=1) / np.sum(np.abs(taps) ** 2, axis=1)
