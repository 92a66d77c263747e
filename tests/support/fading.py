# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that change from block to block, and the error of a channel estimate."""

import numpy as np

from .equalizers import despread_blocks
from .signals import random_channels


def nmse(estimate, taps):
    """With the best complex factor."""
    taps = np.pad(taps, (0, len(estimate) - len(taps)))
    scaled = estimate * np.vdot(estimate, taps) / np.vdot(estimate, estimate)
    return np.linalg.norm(scaled - taps) ** 2 / np.linalg.norm(taps) ** 2


def drifting_taps(rng, guard, blocks, turns=0.7):
    """[block, tap]: one channel fades into another, while both turn."""
    first, last = np.linalg.qr(random_channels(rng, 2, guard).T)[0].T
    time = np.linspace(0, 1, blocks)[:, None]
    mix = first * np.cos(time * np.pi / 2) + last * np.sin(time * np.pi / 2)
    return mix * np.exp(2j * np.pi * turns * time)


def through_drift(rng, scheme, symbols, taps, noise_var):
    """Despread samples, 1-D, from symbols[block, symbol] and taps[block, tap]."""
    noise = despread_blocks(rng, scheme, 0 * symbols, [1], noise_var)
    paths = [despread_blocks(rng, scheme, symbols, lag, 0) for lag in np.eye(taps.shape[1])]
    return (noise + np.einsum("lbs,bl->bs", paths, taps)).astype(np.complex64).ravel()
