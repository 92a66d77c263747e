# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time links to test with, and the literal forms of Sun and Li (2007)."""

import numpy as np

from gnuradio import blockspread as bs

from support.signals import gaussian, qpsk


def small_system(users=3, code_len=16, channel_len=5, **options):
    return bs.SpaceTimeCdma.with_random_codes(users, code_len, channel_len, **options)


def link(rng, system, symbols=400, receivers=1, noise_var=0.0):
    """The symbols, the taps and the received chips."""
    sent = qpsk(rng, system.users, symbols)
    taps = gaussian(rng, system.antennas, receivers, system.channel_len) / system.channel_len**0.5
    seed = rng.integers(2**32)
    return sent, taps, bs.mimo_channel(system.spread(sent), taps, noise_var, seed=seed)


def fitted(estimate, taps):
    """With each antenna's best factor, for an estimate of unit norm."""
    return estimate * np.sum(estimate.conj() * taps, (1, 2), keepdims=True)


def nmse(estimate, taps):
    return np.sum(abs(estimate - taps) ** 2, (1, 2)) / np.sum(abs(taps) ** 2, (1, 2))


def sylvester(codes, taps, periods):
    """Eq. (14) as [sample, antenna, user, symbol], for responses that span two periods."""
    antennas, users, size = codes.shape
    matrix = np.zeros((taps.shape[1], periods * size, antennas, users, periods + 1), complex)
    for rx, antenna, user, symbol in np.ndindex(taps.shape[1], antennas, users, periods + 1):
        chips = np.kron(np.eye(periods + 1)[symbol], codes[antenna, user])
        heard = np.convolve(chips, taps[antenna, rx])
        matrix[rx, :, antenna, user, symbol] = heard[size : (periods + 1) * size]
    return matrix.reshape(-1, antennas, users, periods + 1)


def stacked(received, size, periods=3):
    """The windows of (14), one for each period: [sample, window]."""
    starts = range(0, received.shape[1] - periods * size + 1, size)
    return np.array([received[:, at : at + periods * size].ravel() for at in starts], complex).T


def fisher_information(codes, taps, noise_var, periods):
    """Eq. (37), for the real parts of the taps and then the imaginary ones."""

    def matrix(taps):
        return sylvester(codes, taps, periods).reshape(-1, codes[..., 0].size * (periods + 1))

    channel = matrix(taps)
    precision = np.linalg.inv(channel @ channel.conj().T + noise_var * np.eye(len(channel)))
    steps = np.vstack([np.eye(taps.size), 1j * np.eye(taps.size)])
    halves = [matrix(step.reshape(taps.shape)) @ channel.conj().T for step in steps]
    slopes = np.array([(half + half.conj().T) @ precision for half in halves])
    return np.einsum("sij,tji->st", slopes, slopes).real
