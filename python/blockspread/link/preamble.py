# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds preambles, and measures DC, carrier and timing by them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._native import _link
from . import sequences
from .link import Link, layout_of
from .pulse import HALF_SPAN, root_raised_cosine
from .sequences import QUARTERS, SIGNS

MAX_OFFSET = 0.125
"""Cycles a chip: 250 kHz at 2 Mchip/s."""

_SEGMENTS = len(SIGNS)


class Sync(NamedTuple):
    origin: float
    """The sample at which the first block starts, with the channel inside the guard."""
    frequency: float
    """Radians a sample."""
    dc: list[complex]
    """On each antenna."""
    is_inverted: bool
    """Whether the spectrum is mirrored, as swapped I and Q leave it."""
    strength: float
    """How well the segments repeat, from 0 to 1."""
    needs: int
    """How far the stream had to come for it to be found."""

    def joined_with(self, other: "Sync") -> "Sync":
        """From two preambles of one frame, or two antennas. A burst or a fade may have hit one."""
        worse, better = sorted([self, other], key=lambda each: each.strength)
        # A thousandth of a radian a sample is more than a block's phase noise can explain.
        agree = abs(self.frequency - other.frequency) < 1e-3
        if not (agree and worse.strength > 0.8 * better.strength):
            return better
        # A few very loud samples hardly lower the strength, but they add to the DC.
        dc = [min(pair, key=abs) for pair in zip(self.dc, other.dc, strict=True)]
        return better._replace(frequency=(self.frequency + other.frequency) / 2, dc=dc)


class PreambleFinder:
    """Looks for segments that repeat with the preamble's changes of sign.

    That needs no knowledge of level, channel or carrier. Each peak is then checked against
    the segment's own spectrum, which also gives the carrier beyond one turn a segment.

    Attributes:
        history: The samples that it needs before the newest.
    """

    def __init__(self, link: Link, antennas: int = 1, start: int = 0) -> None:
        chips, rate = layout_of(link).segment_chips, link.samples_per_chip
        self._chips, self._rate, self._segment = chips, rate, chips * rate
        self._guard = link.scheme.guard
        self.history = (2 * _SEGMENTS + 2) * self._segment

        # Parts of the preamble within which the channel stays the same.
        parts = QUARTERS if link.direction == "uplink" else 1
        part = np.arange(_SEGMENTS) * parts // _SEGMENTS
        member = part == np.arange(parts)[:, None]
        # Multipath and a coarse start mix each segment with its neighbours.
        mixed = np.vstack([member * SIGNS @ np.eye(_SEGMENTS, k=k) for k in (-1, 0, 1)])
        without_signal = np.eye(_SEGMENTS) - np.linalg.pinv(mixed) @ mixed
        self._searches = [
            _link.RepetitionSearch(self._segment, SIGNS, parts, without_signal.ravel(), start)
            for _ in range(antennas)
        ]

        bins = np.arange(-chips + 1, chips)
        bins = bins[np.abs(bins) < chips * (1 + link.rolloff) / 2]
        times = np.arange(-2 * HALF_SPAN, 2 * HALF_SPAN) / 2
        pulse = np.cos(2 * np.pi * np.outer(bins / chips, times)) @ root_raised_cosine(
            times, link.rolloff
        )
        matched = pulse * sequences.segment_spectrum(chips)[bins % chips].conj()
        taps = np.arange(self._guard + 1)
        # Among windows that hold all of the channel, the one that centres it.
        taper = 1 - 0.05 * ((taps - self._guard / 2) / (self._guard / 2 + 1)) ** 2
        most_turns = math.ceil(MAX_OFFSET * chips)
        self._timing = _link.PreambleTiming(chips, rate, parts, most_turns, matched, taper)

    def __call__(self, windows: Sequence[_link.Window]) -> list[Sync]:
        """The preambles that the newest samples have settled on any antenna, in order."""
        found = [
            self._measure(each, windows)
            for search, window in zip(self._searches, windows, strict=True)
            for each in search(window)
        ]
        return sorted(found, key=lambda each: each.needs)

    def _measure(self, found: _link.Repetition, windows: Sequence[_link.Window]) -> Sync:
        turns, delay, is_inverted = self._timing(found)
        middle = (self._chips + self._guard) / 2
        delay = (delay + middle) % self._chips - middle
        frequency = (found.turn + 2 * math.pi * turns) / self._segment
        dc = [found.dc]
        if len(windows) > 1:
            dc = [self._searches[0].dc(window, found.start, found.turn) for window in windows]
        return Sync(
            found.start + (delay + self._guard) * self._rate + _SEGMENTS * self._segment,
            -frequency if is_inverted else frequency,
            dc,
            is_inverted,
            found.strength,
            # The search looks all but two segments of a preamble ahead, for a higher peak.
            found.start + (2 * _SEGMENTS - 2) * self._segment,
        )
