# SPDX-License-Identifier: GPL-3.0-or-later
"""The last stage of a transmitter: a frame's chips to samples."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from ..schemes.joint_spreader import JointSpreader
from . import sequences
from .framer import Facts, pilots_alone
from .link import Link, check_link, check_users, layout_of
from .pulse import PulseShaper

_PIECE = 1 << 14
"""Chips worked on at once, which keeps them in the cache."""


class BurstShaper:
    """Adds the preambles and the tail to a frame's chips, sets their level, and shapes the pulses.

    A downlink carries the pilots of all the scheme's users, since they all tell of the one
    channel. This stage adds those that the chips lack.

    Args:
        amplitude: The samples' RMS while all send: the scheme's users in a downlink, and this
            radio's in an uplink. I and Q saturate at 1.
    """

    def __init__(self, link: Link, *, amplitude: float = 0.25) -> None:
        self._link, self._layout = check_link(link), layout_of(link)
        amplitude = _checks.real_number("amplitude", amplitude, 1e-6, 1)
        self._power = amplitude**2 * link.samples_per_chip  # of a chip
        self._shape = PulseShaper(link.samples_per_chip, link.rolloff)
        self._spreader = lru_cache(maxsize=4)(lambda users: JointSpreader(link.scheme, users))
        self._preamble = lru_cache(maxsize=None)(
            lambda owner: sequences.preamble(layout_of(link).segment_chips, owner)
        )

    def symbol_energy(self, users: Iterable[int] | None = None) -> float:
        """Of one of a radio's `users`. Noise of this variance in each sample makes the SNR 0 dB."""
        scheme, count = self._link.scheme, len(check_users(self._link, users))
        sharing = count if self._link.direction == "uplink" else scheme.users
        return self._power * scheme.chips_per_block / (scheme.block_len * sharing)

    def __call__(
        self, chips: ArrayLike, frame: Facts, users: Iterable[int] | None = None
    ) -> Samples:
        """The frame's samples. The next frame may follow them directly.

        Args:
            chips: The sum of `scheme.spread` over the rows of a `Framer`'s symbols.
            frame: The facts that came with those.
            users: Whose rows are in the sum, whether they have a packet or not; by default all.
        """
        link, layout, scheme = self._link, self._layout, self._link.scheme
        own, given, blocks = (
            check_users(link, users),
            _checks.stream("chips", chips),
            frame["blocks"],
        )
        if frame["version"] != layout.version or len(given) != blocks * scheme.chips_per_block:
            raise ValueError(
                f"there are {len(given)} chips for a frame of version {frame['version']} with "
                f"{blocks} blocks; the link's frames are of version {layout.version}, and have "
                f"{scheme.chips_per_block} chips a block"
            )
        if not blocks:
            return np.zeros(0, np.complex64)

        whole = np.zeros(PulseShaper.HISTORY + layout.chips(blocks), np.complex64)
        body = whole[PulseShaper.HISTORY + layout.preamble_chips :][: len(given)]
        scale = math.sqrt(self.symbol_energy(own))
        np.multiply(given, np.float32(scale), out=body)
        on_air = own if link.direction == "uplink" else check_users(link, None)
        if missing := tuple(sorted({*on_air} - {*own})):
            body += np.float32(scale) * self._spreader(missing)(pilots_alone(link, missing, blocks))
        if layout.version == 1:  # which leaves a filled guard at the level that the scheme gives it
            silence = np.zeros((len(on_air), 1, scheme.block_len), np.complex64)
            if (fill := self._spreader(on_air)(silence)).any():
                body.reshape(blocks, -1)[:] += np.float32(1 - scale) * fill

        preamble = self._preambles(own, frame["users"])
        whole[PulseShaper.HISTORY :][: len(preamble)] = preamble
        if room := layout.second_preamble:
            second = body[room.start * scheme.chips_per_block : room.stop * scheme.chips_per_block]
            second[:] = np.pad(preamble, (0, len(second) - len(preamble)))
            second[len(second) - scheme.guard :] = 0  # so that its echoes spare the pilots
        return self._samples(whole)

    def _preambles(self, own: tuple[int, ...], senders: Iterable[int]) -> Samples:
        if self._link.direction == "downlink":
            return np.float32(math.sqrt(self._power)) * self._preamble(None)
        total = np.zeros_like(self._preamble(None))
        for user in sorted({*senders} & {*own}):
            total += self._preamble(user)
        return np.float32(math.sqrt(sequences.UPLINK_BOOST * self._power / len(own))) * total

    def _samples(self, chips: Samples) -> Samples:
        rate, count = self._link.samples_per_chip, len(chips) - PulseShaper.HISTORY
        samples = np.empty(count * rate, np.complex64)
        for first in range(0, count, _PIECE):
            out = samples[first * rate : (first + _PIECE) * rate]
            self._shape(chips[first : first + _PIECE + PulseShaper.HISTORY], out)
            parts = out.view(np.float32)
            if parts.max() > 1 or parts.min() < -1:
                parts.clip(-1, 1, out=parts)
        return samples
