# SPDX-License-Identifier: GPL-3.0-or-later
"""How the uplink's time is divided, which both ends work out from the scheme and the rate."""

import math

from ..link.link import Link
from ..schemes.scheme import Scheme
from .messages import CALL_SIZE
from .modes import MODES

SLOTS = 16
"""In a period. Each holds one call."""

PATIENCE = 8
"""Periods without a word, after which the other end counts as lost."""

_SHORTEST_PERIOD = 0.08  # seconds, so that a round trip takes few periods with any scheme
_MARGIN = 64  # chips in a slot beyond its call


class Schedule:
    """The base station's receiver counts off periods. Each starts with one frame of all the
    locked stations, and ends with a gap in which the others can be heard.

    Attributes:
        slot: In samples, as `period` and `block` are.
    """

    def __init__(self, scheme: Scheme, sample_rate: float) -> None:
        self.downlink = Link(scheme, sample_rate=sample_rate, frame_version=2)
        self.uplink = Link(scheme, direction="uplink", sample_rate=sample_rate, frame_version=2)
        self.chip = self.uplink.samples_per_chip
        self.block = scheme.chips_per_block * self.chip
        call = self.uplink.frame_len(CALL_SIZE, **MODES[0].keywords) + _MARGIN * self.chip
        self.slot = max(call, math.ceil(_SHORTEST_PERIOD * self.uplink.sample_rate / SLOTS))
        self.period = SLOTS * self.slot

    @staticmethod
    def frame_slots(is_crowded: bool) -> int:
        """Those before the gap, which is longer while stations are joining."""
        return 8 if is_crowded else 13

    def call_time(self, user: int, number: int, is_crowded: bool) -> int:
        """Where in the period a call belongs. Users who share a slot do not for long."""
        first = self.frame_slots(is_crowded)
        free = SLOTS - first
        return (first + (user + user // free * number) % free) * self.slot

    def nearest(self, samples: float) -> float:
        """The same time, within half a period of 0."""
        return math.remainder(samples, self.period)
