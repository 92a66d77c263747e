# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the packets of one frame, as its samples arrive."""

import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from .._native import _link
from .header import CRC_BYTES, HEADER_BITS, NUMBERS, Header, UnknownFormatError
from .layout import Run
from .link import MAX_FRAME_LEN, Link
from .packet import Counters, Packet
from .pulse import HALF_SPAN


class FrameReader:
    """Works a run of blocks at a time, so that it needs few samples and a packet is not late.

    Attributes:
        needs: `advance` may be called once the stream has reached this index.
        end: Where the frame ends, once its headers are read.
        incoming: The header and `sample_count` of each user whose payload is under way.
    """

    def __init__(
        self,
        link: Link,
        tracker: _link.Tracker,
        back: _link.BackEnd,
        users: Sequence[int],
        counters: Counters,
    ) -> None:
        self._link, self._layout, self._users, self._counters = link, link._layout, users, counters
        self._tracker, self._demodulator = tracker, _link.Demodulator(back, tracker)
        self.incoming: dict[int, tuple[Header, int]] = {}
        self._blocks: dict[int, int] = {}  # of the payload of each user with a good header
        self._ready: list[Packet] = []
        self.end = self._taken_until = -math.inf
        self._steps = self._read()
        self.needs, self.is_done = next(self._steps), False

    def advance(self, taken_until: float = -math.inf) -> list[Packet]:
        """A payload can look like a preamble, and interference like faint pilots. So a frame
        that is faint, or starts before `taken_until`, the end of another, is counted only if
        one of its headers is good.
        """
        self._taken_until = taken_until
        try:
            self.needs = next(self._steps)
        except StopIteration:
            self.is_done = True
        ready, self._ready = self._ready, []
        return ready

    def abandon(self) -> None:
        self._counters.cut_short += len(self.incoming)
        self._steps.close()  # it refers to this reader, which would wait for the collector

    def _read(self) -> Generator[int, None, None]:
        """Yields whenever it needs more of the stream."""
        layout, tracker = self._layout, self._tracker
        # The window may yet move, by as much as the guard.
        yield tracker.needs(layout.header_start) + layout.tail_chips * self._link.samples_per_chip
        if not tracker.open():
            return
        self._is_doubtful = tracker.position(0) < self._taken_until or not tracker.is_beyond_doubt()
        self._counters.frames += not self._is_doubtful
        self._start = tracker.position(-layout.preamble_chips - HALF_SPAN)
        yield tracker.needs(layout.header_start + layout.header_blocks)
        self._read_headers()
        if self._blocks:
            blocks = layout.blocks(max(self._blocks.values()))
            self.end = tracker.position(blocks * self._link.scheme.chips_per_block)

        for run in layout.runs(max((self._blocks[user] for user in self.incoming), default=0)):
            yield tracker.needs(run.pilot + layout.group)
            self._read_pilots(run)
            if not self.incoming:
                return
            yield tracker.needs(run.pilot + layout.group + run.blocks)
            self._read_payloads(run)
            if not self.incoming:
                return

    def _read_headers(self) -> None:
        layout, counters, demodulator = self._layout, self._counters, self._demodulator
        samples = self._tracker.despread(layout.header_start, layout.header_blocks)
        for user in self._tracker.senders(samples):
            demodulator.expect(user, NUMBERS["bpsk"], True, HEADER_BITS, 0)
        bad_headers = 0
        for user, data in demodulator(samples, layout.header_start):
            try:
                header = Header.from_bytes(data)
            except UnknownFormatError:
                counters.unknown_formats += user in self._users
                continue
            if header is None or not self._accept(user, header):
                bad_headers += user in self._users
        if self._blocks or not self._is_doubtful:
            counters.frames += self._is_doubtful
            counters.bad_headers += bad_headers

    def _accept(self, user: int, header: Header) -> bool:
        """False if it claims a frame longer than any transmitter sends."""
        layout = self._layout
        blocks = layout.payload_blocks(header.length, header.modulation, header.coded)
        sample_count = layout.chips(blocks) * self._link.samples_per_chip
        if sample_count > MAX_FRAME_LEN:
            return False
        self._blocks[user] = blocks
        if user in self._users:
            self.incoming[user] = header, sample_count
            mode, bits = (NUMBERS[header.modulation], header.coded), 8 * (header.length + CRC_BYTES)
            self._demodulator.expect(user, *mode, bits, layout.header_symbols)
        return True

    def _read_pilots(self, run: Run) -> None:
        tracker = self._tracker
        if self._link._is_uplink:  # where pilots end with their user's packet
            for user, blocks in self._blocks.items():
                if blocks <= run.done:
                    tracker.leave(user)
        for channel in tracker.update(run.pilot, run.pattern):
            for user in [user for user in self.incoming if tracker.channel_of(user) == channel]:
                self._counters.cut_short += 1
                self._demodulator.forget(user)
                del self.incoming[user]

    def _read_payloads(self, run: Run) -> None:
        first = run.pilot + self._layout.group
        measured: dict[int, dict[str, Any]] = {}
        for user, data in self._demodulator(self._tracker.despread(first, run.blocks), first):
            (header, sample_count), payload = self.incoming.pop(user), data[:-CRC_BYTES]
            if data[-CRC_BYTES:] != header.checksum(payload):
                self._counters.bad_payloads += 1
                continue
            self._counters.packets += 1
            channel = self._tracker.channel_of(user)
            if channel not in measured:
                measured[channel] = self._measurements(channel)
            self._ready.append(
                Packet(
                    user=user,
                    payload=payload,
                    sequence=header.sequence,
                    modulation=header.modulation,
                    coded=header.coded,
                    sample_count=sample_count,
                    **measured[channel],
                )
            )

    def _measurements(self, number: int) -> dict[str, Any]:
        link, tracker = self._link, self._tracker
        channel, rate = tracker.channel(number), link.samples_per_chip
        taps, energy = channel.taps, channel.energy()
        taps.flags.writeable = False  # the packets of a downlink share them
        power = energy * link.scheme.block_len / (link.scheme.chips_per_block * rate)
        return {
            "snr_db": 10 * math.log10(energy / channel.noise_var),
            "level_db": 10 * math.log10(power),
            "carrier_offset_hz": tracker.frequency(number) * link.sample_rate,
            "clock_offset_ppm": tracker.clock_offset() * 1e6,
            "channel": taps,
            "sample_index": max(round(self._start + rate * int(np.abs(taps).argmax())), 0),
        }
