# SPDX-License-Identifier: GPL-3.0-or-later
"""Where everything lies in a frame."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..schemes.codes import next_power_of_two
from ..schemes.scheme import Scheme
from . import sequences
from .coding import MODULATIONS, Field, channel_bits, golden_step, square_root_step
from .header import CRC_BYTES, HEADER_BITS, MAX_PAYLOAD
from .pulse import HALF_SPAN

VERSIONS = (1, 2)
PILOT_PATTERNS = 4

_RUNS = {(1, False): (4, 8, 16), (1, True): (4, 8, 16), (2, False): (8, 12), (2, True): (7,)}
"""The payload's blocks between two groups of pilots, in groups' lengths, for each version without
and with an uplink. The last one repeats. An uplink's channel has only one user's decisions to be
followed by, so it needs more pilots. docs/results/link-performance.md has the measurements."""

_HEADER_PIECE = 112
"""Bits from which a header of version 2 can be decoded. It has three such pieces."""


class Run(NamedTuple):
    """Groups of pilots, and the blocks of a header or a payload that follow them."""

    pilots: tuple[tuple[int, int], ...]
    """The first block and the pattern of each group."""
    first: int
    blocks: int
    done: int
    """Blocks of the header or payload before this run."""


class Layout:
    """Blocks count from the end of the first preamble. The two versions are

        preamble | pilots | header | pilots, payload | pilots, payload | ... | tail
        preamble | pilots | header | preamble | pilots | header | payload | pilots, payload | ...

    Attributes:
        group: Blocks in a group of pilots, which is enough to estimate a channel from.
        pilots: [pattern, user, block, symbol]. The groups take the patterns in turn.
        header_runs: The first ones in the frame. Their pilots are the opening.
        second_preamble: The blocks that it takes the place of. Version 1 has none.
    """

    def __init__(self, scheme: Scheme, uplink: bool, version: int) -> None:
        self.version, self.block_len = version, scheme.block_len
        self._chips_per_block = scheme.chips_per_block
        segments = len(sequences.SIGNS)
        self.segment_chips = next_power_of_two(
            max(32, 4 * scheme.guard, scheme.chips_per_block // segments * 3 // 4)
        )
        self.preamble_chips = segments * self.segment_chips + scheme.guard  # which is silent
        self.tail_chips = 2 * HALF_SPAN + scheme.guard + 32
        self.group = math.ceil(max(24, 3 * (scheme.guard + 1)) / scheme.block_len)
        self._runs = _RUNS[version, uplink]
        self.longest_run = self._runs[-1] * self.group

        # An uplink needs neighbouring groups to find each user's carrier.
        needs_more = uplink or scheme.users < 8
        bits = HEADER_BITS[version]
        if version == 1:
            blocks = math.ceil(channel_bits(bits, coded=True) / scheme.block_len)
            self.header_runs = [self._run(0, 0, 4 if needs_more else 1, blocks, 0)]
            self.second_preamble = range(0)
            span, step = scheme.block_len, square_root_step(scheme.block_len)
            self.header = Field("bpsk", True, bits, blocks, scheme.block_len, span, step, 0, True)
        else:
            groups, piece = 2 if needs_more else 1, math.ceil(_HEADER_PIECE / 2 / scheme.block_len)
            first = self._run(0, 0, groups, 2 * piece, 0)
            start = first.first + first.blocks
            room = math.ceil(segments * self.segment_chips / scheme.chips_per_block)
            self.second_preamble = range(start, start + room)
            self.header_runs = [first, self._run(start + room, groups, groups, piece, 2 * piece)]
            span = channel_bits(bits, coded=True)
            sizes = 3 * piece, scheme.block_len, span, golden_step(span)
            self.header = Field("qpsk", True, bits, *sizes, 0, True)
        self.header_end = self.header_runs[-1].first + self.header_runs[-1].blocks

        shape = (PILOT_PATTERNS, self.group, scheme.block_len)
        rows = [sequences.pilots(version, user, math.prod(shape)) for user in range(scheme.users)]
        self.pilots = np.stack([row.reshape(shape) for row in rows], axis=1)
        # A receiver asks these of every packet.
        self.payload = functools.lru_cache(maxsize=1024)(self._payload)
        self.runs = functools.lru_cache(maxsize=64)(lambda blocks: tuple(self._runs_of(blocks)))
        self.blocks = functools.lru_cache(maxsize=1024)(self._blocks)
        self.frame_chips = functools.lru_cache(maxsize=1024)(lambda n: self.chips(self.blocks(n)))

    def _payload(self, length: int, modulation: str, coded: bool) -> Field:
        bits, size = 8 * (length + CRC_BYTES), MODULATIONS[modulation] * self.block_len
        blocks = math.ceil(channel_bits(bits, coded) / size)
        if self.version == 1:
            span, step = size, square_root_step(size)
        else:
            span, step = blocks * size, golden_step(blocks * size)
        return Field(modulation, coded, bits, blocks, self.block_len, span, step, self.header.size)

    @property
    def most_bits(self) -> int:
        """That a user's scrambler can be needed for."""
        fields = [self.payload(MAX_PAYLOAD, name, True) for name in MODULATIONS]
        return max(field.place + field.size for field in fields)

    def _runs_of(self, payload_blocks: int) -> Iterator[Run]:
        """Version 2's first run has no pilots of its own, as the header's are near enough."""
        block, done, sizes = self.header_end, 0, list(self._runs)
        number = sum(len(run.pilots) for run in self.header_runs)
        while done < payload_blocks:
            size = self.group * (sizes.pop(0) if len(sizes) > 1 else sizes[0])
            groups = 1 if done or self.version == 1 else 0
            run = self._run(block, number, groups, min(size, payload_blocks - done), done)
            yield run
            block, number, done = run.first + size, number + groups, done + size

    def _blocks(self, payload_blocks: int) -> int:
        """All of a user's blocks."""
        *short, longest = self._runs
        left, groups = math.ceil(payload_blocks / self.group), 0 if self.version == 1 else -1
        for size in short:
            left, groups = left - size, groups + (left > 0)
        groups += math.ceil(max(left, 0) / longest)
        return self.header_end + groups * self.group + payload_blocks

    def chips(self, blocks: int) -> int:
        """The whole frame. A receiver looks a preamble ahead before it trusts a preamble."""
        least = self.second_preamble.stop * self._chips_per_block + self.preamble_chips
        return self.preamble_chips + max(blocks * self._chips_per_block, least) + self.tail_chips

    def _run(self, block: int, number: int, groups: int, blocks: int, done: int) -> Run:
        """`number` counts the frame's groups before it."""
        pilots = [(block + i * self.group, (number + i) % PILOT_PATTERNS) for i in range(groups)]
        return Run(tuple(pilots), block + groups * self.group, blocks, done)
