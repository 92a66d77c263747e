# SPDX-License-Identifier: GPL-3.0-or-later
"""From the senders' symbols to the chips at the receiver."""

from collections.abc import Sequence

import numpy as np

from ... import _kernels
from ..._checks import Samples
from ...schemes.scheme import Scheme
from .scene import Scene


def noise(rng: np.random.Generator, count: int, variance: float) -> Samples:
    """Circular and Gaussian."""
    parts = rng.normal(0, np.sqrt(variance / 2), 2 * count)
    return parts.astype(np.float32).view(np.complex64)


def add_arrival(scene: Scene, sender: int, signal: Samples, out: Samples) -> None:
    """Adds a sender's signal, after its channel and on its carrier. `out` holds the tail too."""
    taps = scene.taps[sender]
    order = taps.shape[1] - 1
    padded, times = np.pad(signal, order), np.arange(len(signal) + order)
    arrived = np.zeros(len(times), np.complex64)
    if len(taps) == 1:
        _kernels.add_convolution(taps[0], padded, arrived)
    else:
        for lag, tap in enumerate(taps.T):
            gains = np.interp(times / scene.step, range(len(tap)), tap)
            arrived += gains * padded[order - lag :][: len(times)]
    if scene.offsets is not None:
        arrived *= np.exp(1j * scene.offsets[sender] * times)
    out[: len(arrived)] += arrived


def turned(chips: Samples, phase: float, offset: float) -> Samples:
    """On a carrier of `offset` radians a chip, which starts at `phase`."""
    return chips * np.exp(1j * (phase + offset * np.arange(len(chips)))).astype(np.complex64)


class Uplink:
    """Spreads each sender's symbols, and passes them through its channel.

    Args:
        users: The scheme's user for each sender.
    """

    def __init__(self, scheme: Scheme, users: Sequence[int]) -> None:
        self._scheme, self._users = scheme, users

    def __call__(self, symbols: Samples, scene: Scene, out: Samples) -> None:
        """Adds the chips of symbols[sender, block, symbol] to `out`, which holds the tail too."""
        for sender, user in enumerate(self._users):
            add_arrival(scene, sender, self._scheme.spread(symbols[sender].ravel(), user), out)
