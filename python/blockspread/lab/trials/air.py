# SPDX-License-Identifier: GPL-3.0-or-later
"""From the senders' symbols to the chips at the receiver."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._checks import Samples
from ..._native import _lab
from ...schemes.constellation import Constellation
from ...schemes.copies import sent_copies
from ...schemes.kernels import spread_into
from ...schemes.scheme import Scheme
from .scene import Scene


def random_symbols(
    rng: np.random.Generator, constellation: Constellation, *shape: int
) -> tuple[NDArray[np.uint8], Samples]:
    """Labels, and their points."""
    count = math.prod(shape)
    words = random_words(rng, constellation, count)
    labels, symbols = _lab.modulate(constellation.points, words.view(np.uint8))
    return labels[:count].reshape(shape), symbols[:count].reshape(shape)


def random_words(
    rng: np.random.Generator, constellation: Constellation, count: int
) -> NDArray[np.uint64]:
    """Bits enough for so many symbols."""
    return rng.bit_generator.random_raw(math.ceil(count * constellation.bits_per_symbol / 64))


def noise(rng: np.random.Generator, count: int, variance: float) -> Samples:
    """Circular and Gaussian, with true tails down to a probability of 1e-12."""
    return _lab.gaussian_noise(noise_seed(rng), count + -count % _lab.NOISE_GROUP, variance)[:count]


def noise_seed(rng: np.random.Generator) -> NDArray[np.uint32]:
    return rng.bit_generator.random_raw(2 * _lab.LANE_GROUP).view(np.uint32)


def add_arrival(scene: Scene, sender: int, signal: Samples, out: Samples) -> None:
    """Adds a sender's signal, after its channel and on its carrier. `out` holds the tail too."""
    offset = 0 if scene.offsets is None else scene.offsets[sender]
    _lab.add_arrival(scene.taps[sender], scene.step, 0, offset, signal, out)


def turned(chips: Samples, phase: float, offset: float) -> Samples:
    """On a carrier of `offset` radians a chip, which starts at `phase`."""
    out = np.zeros_like(chips)
    _lab.add_arrival([[1]], 0, phase, offset, chips, out)
    return out


class Uplink:
    """Spreads each sender's symbols, and passes them through its channel.

    Args:
        users: The scheme's user for each sender.
        taps: How many each channel has.
    """

    def __init__(self, scheme: Scheme, users: Sequence[int], taps: int) -> None:
        self._scheme, self._users = scheme, users
        self.copies = None
        if len(users) > 1 and (found := sent_copies(scheme, users)):
            stride, codes = found
            sizes = scheme.block_len, scheme.guard * scheme.cyclic, stride
            self.copies = _lab.CopyLayout(*sizes, scheme.chips_per_block, taps, codes)

    def __call__(self, symbols: Samples, scene: Scene, out: Samples) -> None:
        """Adds the chips of symbols[sender, block, symbol] to `out`, which holds the tail too."""
        if self.copies and scene.offsets is None and scene.taps.shape[1] == 1:
            self.copies.add_copies(scene.taps[:, 0], symbols, out)
            return
        chips = np.empty((symbols.shape[1], self._scheme.chips_per_block), np.complex64)
        for sender, user in enumerate(self._users):
            spread_into(self._scheme, symbols[sender], user, chips)
            add_arrival(scene, sender, chips, out)
