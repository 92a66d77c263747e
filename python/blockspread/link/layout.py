# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in a frame."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..schemes.codes import next_power_of_two
from ..schemes.scheme import Scheme
from . import sequences
from .coding import MODULATIONS, Mapper, Scramblers, channel_bits
from .header import CRC_BYTES, HEADER_BITS
from .pulse import HALF_SPAN

PILOT_PATTERNS = 4
LONGEST_RUN = 16
"""In groups."""

HEADER_SYMBOLS = channel_bits(HEADER_BITS, coded=True)


class Run(NamedTuple):
    """A group of pilot blocks, and the payload blocks that follow it."""

    pilot: int
    """The first block of the group."""
    pattern: int
    done: int
    """Payload blocks before this run."""
    blocks: int


class Layout:
    """Blocks count from the end of the preamble.

        preamble | opening pilots | header | pilots, payload | pilots, payload | ... | tail

    Attributes:
        group: Blocks in a group of pilots, which is enough to estimate a channel from.
        opening: Groups before the header.
        pilots: [pattern, user, block, symbol]. The groups take the patterns in turn.
    """

    def __init__(self, scheme: Scheme, uplink: bool) -> None:
        size, self._chips_per_block = scheme.block_len, scheme.chips_per_block
        segments = len(sequences.SIGNS)
        self.segment_chips = next_power_of_two(
            max(32, 4 * scheme.guard, scheme.chips_per_block // segments * 3 // 4)
        )
        self.preamble_chips = segments * self.segment_chips + scheme.guard  # which is silent
        self.tail_chips = 2 * HALF_SPAN + scheme.guard + 32
        self.group = math.ceil(max(24, 3 * (scheme.guard + 1)) / size)
        self.opening = PILOT_PATTERNS if uplink or scheme.users < 8 else 1
        self.header_start = self.opening * self.group
        self.header_blocks = math.ceil(HEADER_SYMBOLS / size)
        self.header_symbols = self.header_blocks * size

        shape = (PILOT_PATTERNS, self.group, size)
        rows = [sequences.pilots(user, math.prod(shape)) for user in range(scheme.users)]
        self.pilots = np.stack([row.reshape(shape) for row in rows], axis=1)
        scramblers = Scramblers(scheme.users)
        self.mappers = {name: Mapper(name, size, scramblers) for name in MODULATIONS}

    def payload_blocks(self, length: int, modulation: str, coded: bool) -> int:
        return self.mappers[modulation].blocks(channel_bits(8 * (length + CRC_BYTES), coded))

    def runs(self, payload_blocks: int) -> Iterator[Run]:
        """The first are short, since a receiver does not yet know how fast its clock drifts."""
        pilot, number, done = self.header_start + self.header_blocks, self.opening, 0
        size = 4 * self.group
        while done < payload_blocks:
            yield Run(pilot, number % PILOT_PATTERNS, done, min(size, payload_blocks - done))
            pilot, number, done = pilot + self.group + size, number + 1, done + size
            size = min(2 * size, LONGEST_RUN * self.group)

    def blocks(self, payload_blocks: int) -> int:
        """All of a user's blocks."""
        groups = math.ceil(payload_blocks / self.group)
        runs = 1 + (groups > 4) + math.ceil(max(groups - 12, 0) / LONGEST_RUN)
        return self.header_start + self.header_blocks + runs * self.group + payload_blocks

    def chips(self, payload_blocks: int) -> int:
        """The whole frame. A receiver looks a preamble ahead before it trusts a preamble."""
        body = max(self.blocks(payload_blocks) * self._chips_per_block, self.preamble_chips)
        return self.preamble_chips + body + self.tail_chips
