# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes one frame through its tracker, as its samples arrive."""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._native import _link
from .coding import Field
from .design import scramblers
from .framer import Facts
from .header import Header, UnknownFormatError
from .layout import Layout
from .link import MAX_FRAME_LEN, Link
from .notes import Notes
from .packet import Counters
from .pulse import HALF_SPAN


class Incoming(NamedTuple):
    header: Header
    field: Field
    sample_count: int


class FrameListener(Protocol):
    """Gets a frame's payloads."""

    def start(self, incoming: dict[int, Incoming]) -> _link.Sink:
        """The wanted users' headers are read. Returns where the tracker is to put their blocks."""

    def complete(self, ended: dict[int, tuple[Header, Field, Facts]]) -> None:
        """These users' last blocks are in the sink. Each comes with its measurements."""

    def end(self) -> None:
        """No more will come. The users who were not completed are cut short."""


class FrameReader:
    """Works a run of blocks at a time, so that it needs few samples and a packet is not late.

    Args:
        is_doubtful: A payload can look like a preamble, and interference like faint pilots. So
            such a frame is counted only if one of its headers is good.
        found_at: When the last of its preambles was found.
        others: The readers that are open. If samples were lost or added between a frame's two
            preambles, each of them opens the frame, but its packets must come only once.

    Attributes:
        needs: `advance` may be called once the stream has reached this index.
        end: Where the frame ends, once its headers are read.
        incoming: Each wanted user whose payload is under way.
    """

    def __init__(
        self,
        link: Link,
        layout: Layout,
        tracker: _link.Tracker,
        users: Sequence[int],
        counters: Counters,
        notes: Notes,
        listener: FrameListener,
        *,
        is_doubtful: bool,
        is_inverted: bool,
        found_at: int,
        others: "Sequence[FrameReader]",
    ) -> None:
        self._link, self._layout, self._tracker, self._users = link, layout, tracker, users
        self._counters, self._notes, self._listener = counters, notes, listener
        self._is_doubtful, self._is_inverted = is_doubtful, is_inverted
        self._start = tracker.position(-layout.preamble_chips - HALF_SPAN)
        block = link.scheme.chips_per_block * link.samples_per_chip
        self._found_at = found_at
        self._twins = [each for each in others if abs(each._start - self._start) < block]
        self.incoming: dict[int, Incoming] = {}
        self.end = -math.inf
        counters.frames += not is_doubtful
        self._steps = self._read()
        self.needs, self.is_done = next(self._steps), False

    def advance(self) -> None:
        try:
            self.needs = next(self._steps)
        except StopIteration:
            self.abandon()

    def abandon(self) -> None:
        self._counters.cut_short += len(self.incoming)
        self._steps.close()  # it refers to this reader, which would wait for the collector
        self._listener.end()
        self.is_done = True

    def _read(self) -> Generator[int, None, None]:
        """Yields whenever it needs more of the stream."""
        layout, tracker = self._layout, self._tracker
        yield tracker.needs(layout.header_end)
        self._read_headers()
        if not self.incoming:
            return
        sink = self._listener.start(self.incoming)
        lengths = [each.field.blocks for each in self.incoming.values()]
        shortest = min(lengths)
        for run in layout.runs(max(lengths)):
            yield tracker.needs(run.first + run.blocks)
            for block, pattern in run.pilots:
                for channel in tracker.read_pilots(block, pattern, sink):
                    self._cut_short(channel)
            if not self.incoming:
                return
            if (needs := tracker.needs(run.first + run.blocks)) > self.needs:  # the clock has moved
                yield needs
            tracker.read(run.first, run.blocks, sink)
            if run.done + run.blocks >= shortest:
                self._complete(run.done + run.blocks)
                if not self.incoming:
                    return

    def _read_headers(self) -> None:
        layout, tracker, counters = self._layout, self._tracker, self._counters
        bits = _link.BitGatherer(scramblers(self._link))
        field = layout.header.kernel
        bits.expect(range(self._link.scheme.users), field)
        tracker.expect_headers(field)
        for run in layout.header_runs:
            # The tracker opened with the first run's pilots, and needs only their last group.
            for block, pattern in run.pilots if run.done else run.pilots[-1:]:
                tracker.read_pilots(block, pattern, bits)
            tracker.read(run.first, run.blocks, bits)

        bad_headers = longest = 0
        heard = tracker.end_headers()
        for user, data in zip(heard, bits.decode(heard), strict=True):
            try:
                incoming = self._accept(Header.from_bytes(layout.version, data))
            except UnknownFormatError:
                counters.unknown_formats += user in self._users
                continue
            if not incoming:
                bad_headers += user in self._users
                continue
            longest = max(longest, incoming.field.blocks)
            tracker.expect(user, incoming.field.kernel)  # an unwanted user's decisions help too
            if user in self._users and self._wins(user, incoming):
                self.incoming[user] = incoming
        self._twins.clear()
        if longest or not self._is_doubtful:
            counters.frames += self._is_doubtful
            counters.bad_headers += bad_headers
        if longest:
            self.end = tracker.position(layout.blocks(longest) * self._link.scheme.chips_per_block)

    def _wins(self, user: int, incoming: Incoming) -> bool:
        """The later preamble has the payload's timing, so its reader gets a packet that two see."""
        for twin in self._twins:
            if twin.incoming.get(user) == incoming:
                if twin._found_at > self._found_at:
                    return False
                del twin.incoming[user]
        return True

    def _accept(self, header: Header | None) -> Incoming | None:
        """None also if it claims a frame longer than any transmitter sends."""
        if header is None:
            return None
        field = self._layout.payload(header.length, header.modulation, header.coded)
        sample_count = self._layout.frame_chips(field.blocks) * self._link.samples_per_chip
        return Incoming(header, field, sample_count) if sample_count <= MAX_FRAME_LEN else None

    def _channel_of(self, user: int) -> int:
        return user if self._link.direction == "uplink" else 0

    def _cut_short(self, channel: int) -> None:
        for user in [user for user in self.incoming if self._channel_of(user) == channel]:
            self._counters.cut_short += 1
            del self.incoming[user]

    def _complete(self, blocks: int) -> None:
        measured: dict[int, Facts] = {}
        ended = {}
        for user in [user for user, each in self.incoming.items() if each.field.blocks <= blocks]:
            channel, (header, field, count) = self._channel_of(user), self.incoming.pop(user)
            if channel not in measured:
                measured[channel] = self._measurements(channel)
            ended[user] = header, field, measured[channel] | {"sample_count": count}
        self._listener.complete(ended)

    def _measurements(self, channel: int) -> Facts:
        link, scheme, rate = self._link, self._link.scheme, self._link.samples_per_chip
        taps, energy, noise_var, frequency, motion, bursts = self._tracker.report(channel)
        taps.flags.writeable = False  # the packets of a downlink share them
        strongest = int(np.abs(taps).argmax()) % (scheme.guard + 1)
        block_rate = link.sample_rate / (scheme.chips_per_block * rate)
        energy = max(energy, 1e-300)
        met = self._notes.between(self._start, self.needs - 1)
        return met | {
            "snr_db": 10 * math.log10(energy / noise_var),
            "level_db": 10 * math.log10(energy * scheme.block_len / scheme.chips_per_block / rate),
            "carrier_offset_hz": frequency * link.sample_rate,
            "clock_offset_ppm": self._tracker.clock_offset() * 1e6,
            "channel": taps
            if len(taps) == scheme.guard + 1
            else taps.reshape(-1, scheme.guard + 1),
            "sample_index": max(round(self._start + rate * strongest), 0),
            # With Clarke's (1968) spectrum, motion is (2 pi Doppler / block_rate)^2 / 2. The
            # carrier's loop takes up about a third of it.
            "doppler_hz": math.sqrt(3 * motion) * block_rate / (2 * math.pi),
            "bursts": max(bursts, met["bursts"]),
            "inverted": self._is_inverted,
        }
