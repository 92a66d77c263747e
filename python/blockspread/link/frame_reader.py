# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the packets of one frame, as its samples arrive."""

import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from .. import _kernels, _link
from .._checks import Samples
from .coding import MODULATIONS, Soft, decode
from .front_end import FrontEnd
from .header import CRC_BYTES, HEADER_BITS, Header, UnknownFormatError
from .layout import HEADER_SYMBOLS, Run
from .packet import Counters, Packet
from .pulse import HALF_SPAN
from .tracker import Tracker

_PATIENCE = 2
"""Groups of pilots that may go unheard in a row, before a packet is given up."""

_Design = tuple[_link.ChannelEstimate, _kernels.Equalizer, Soft]
"""An equalizer, after the channel that it was made for, and before its symbols' precision."""


class _Incoming:
    """A packet whose header has been read."""

    def __init__(self, header: Header, blocks: int) -> None:
        self.header, self.blocks = header, blocks
        self.soft: list[Soft] = []
        self.unheard = 0


class FrameReader:
    """Works a run of blocks at a time, so that it needs few samples and a packet is not late.

    Attributes:
        needs: `advance` may be called once the stream has reached this index.
        end: Where the frame ends, once its headers are read.
    """

    def __init__(
        self, front: FrontEnd, tracker: Tracker, users: Sequence[int], counters: Counters
    ) -> None:
        self._front, self._tracker, self._users, self._counters = front, tracker, users, counters
        self._link, self._layout = front.link, front.link._layout
        self._incoming: dict[int, _Incoming] = {}
        self._designs: dict[tuple[int, str], _Design] = {}
        # The share that an old equalizer may add to the noise. An uplink has many to design.
        self._staleness = 0.02 if self._link._is_uplink else 0.002
        self._ready: list[Packet] = []
        self.end = self._taken_until = -math.inf
        self._steps = self._read()
        self.needs, self.is_done = next(self._steps), False

    def advance(self, taken_until: float = -math.inf) -> list[Packet]:
        """A payload can look like a preamble. So a frame that starts before `taken_until`, the
        end of another, is counted only if one of its headers is good.
        """
        self._taken_until = taken_until
        try:
            self.needs = next(self._steps)
        except StopIteration:
            self.is_done = True
        ready, self._ready = self._ready, []
        return ready

    def abandon(self) -> None:
        self._counters.cut_short += len(self._incoming)

    def _read(self) -> Generator[int, None, None]:
        """Yields whenever it needs more of the stream."""
        layout, tracker = self._layout, self._tracker
        # The window may yet move, by as much as the guard.
        yield tracker.needs(layout.header_start) + layout.tail_chips * self._link.samples_per_chip
        if not tracker.open():
            return
        self._is_doubtful = tracker.position(0) < self._taken_until
        self._counters.frames += not self._is_doubtful
        self._start = tracker.position(-layout.preamble_chips - HALF_SPAN)
        yield tracker.needs(layout.header_start + layout.header_blocks)
        lengths = self._read_headers()
        if lengths:
            blocks = layout.blocks(max(lengths.values()))
            self.end = tracker.position(blocks * self._link.scheme.chips_per_block)

        for run in layout.runs(max((each.blocks for each in self._incoming.values()), default=0)):
            yield tracker.needs(run.pilot + layout.group)
            if self._link._is_uplink:
                tracker.present[[user for user in lengths if lengths[user] <= run.done]] = False
            self._read_pilots(run)
            if not self._incoming:
                return
            yield tracker.needs(run.pilot + layout.group + run.blocks)
            self._read_payloads(run)
            if not self._incoming:
                return

    def _read_headers(self) -> dict[int, int]:
        """Returns the payload blocks of each user whose header it could read."""
        layout, counters = self._layout, self._counters
        samples = self._tracker.despread(layout.header_start, layout.header_blocks)
        users = np.flatnonzero(self._tracker.senders(samples)).tolist()
        if not users:
            return {}
        blocks = [layout.header_blocks] * len(users)
        soft = self._demodulate(samples, layout.header_start, users, blocks, "bpsk", 0)
        for first in range(HEADER_SYMBOLS, soft.shape[1], HEADER_SYMBOLS):  # its repetitions
            again = soft[:, first : first + HEADER_SYMBOLS]
            soft[:, : again.shape[1]] += again

        lengths, bad_headers = {}, 0
        for user, row in zip(users, decode(soft, [HEADER_BITS] * len(users), True), strict=True):
            is_wanted = user in self._users
            try:
                header = Header.from_bytes(row.tobytes())
            except UnknownFormatError:
                counters.unknown_formats += is_wanted
                continue
            if header is None:
                bad_headers += is_wanted
                continue
            lengths[user] = layout.payload_blocks(header.length, header.modulation, header.coded)
            if is_wanted:
                self._incoming[user] = _Incoming(header, lengths[user])
        if lengths or not self._is_doubtful:
            counters.frames += self._is_doubtful
            counters.bad_headers += bad_headers
        return lengths

    def _read_pilots(self, run: Run) -> None:
        heard = self._tracker.update(run.pilot, run.pattern)
        for user, incoming in list(self._incoming.items()):
            incoming.unheard = 0 if self._tracker.channel(user) in heard else incoming.unheard + 1
            if incoming.unheard == _PATIENCE:
                self._counters.cut_short += 1
                del self._incoming[user]

    def _read_payloads(self, run: Run) -> None:
        first = run.pilot + self._layout.group
        samples = self._tracker.despread(first, run.blocks)
        modes: dict[tuple[str, bool], list[int]] = {}
        for user, incoming in self._incoming.items():
            modes.setdefault(incoming.header[:2], []).append(user)

        for (modulation, coded), users in modes.items():
            place = self._layout.header_symbols
            place += run.done * self._layout.mappers[modulation].bits_per_block
            left = [self._incoming[user].blocks - run.done for user in users]
            blocks = [min(count, run.blocks) for count in left]
            soft = self._demodulate(samples, first, users, blocks, modulation, place)
            for user, row in zip(users, soft, strict=True):
                self._incoming[user].soft.append(row)
            complete = [user for user, n in zip(users, left, strict=True) if n <= run.blocks]
            if complete:
                self._finish(complete, coded)

    def _demodulate(
        self,
        samples: Samples,
        first: int,
        users: list[int],
        blocks: list[int],
        modulation: str,
        place: int,
    ) -> Soft:
        """[row, bit] for `users`, who have so many `blocks` in the samples from block `first`."""
        tracker, size = self._tracker, self._link.scheme.block_len
        channels = [tracker.channel(user) for user in users]
        if self._front.users_are_alike and not self._link._is_uplink:
            equalizer, precision = self._equalizer(0, modulation)
            symbols = equalizer(samples if len(users) == len(samples) else samples[users])
            precision = precision[None].repeat(len(users), axis=0)
        else:
            designs = {user: self._equalizer(user, modulation) for user in users}
            symbols = np.concatenate([each[0](samples[user]) for user, each in designs.items()])
            precision = np.array([each[1] for each in designs.values()])
        symbols = symbols.reshape(len(users), -1, size)
        carriers = [tracker.carriers[channel] for channel in channels]
        bits = [MODULATIONS[modulation]] * len(users)
        _link.follow_phase(carriers, first, symbols, precision, blocks, bits)
        return self._layout.mappers[modulation].demap(symbols, precision, users, place)

    def _equalizer(self, user: int, modulation: str) -> tuple[_kernels.Equalizer, Soft]:
        """With each symbol's precision. Designing takes long, so one serves while it fits."""
        channel = self._tracker.channels[self._tracker.channel(user)]
        key = user, modulation if self._front.decides else ""
        design = self._designs.get(key)
        if design is None or channel.distance(design[0]) > self._staleness * channel.noise_var:
            equalizer = self._front.equalizer(user, channel, modulation)
            precision = 1 / np.array(equalizer.symbol_noise_var(), np.float32)
            design = self._designs[key] = channel.copy(), equalizer, precision
        return design[1:]

    def _finish(self, users: list[int], coded: bool) -> None:
        done = [self._incoming.pop(user) for user in users]
        soft = np.concatenate([row for each in done for row in each.soft]).reshape(len(done), -1)
        rows = decode(soft, [8 * (each.header.length + CRC_BYTES) for each in done], coded)

        channels = [self._tracker.channel(user) for user in users]
        measured = {channel: self._measurements(channel) for channel in set(channels)}
        for user, channel, each, row in zip(users, channels, done, rows, strict=True):
            header, data = each.header, row.tobytes()
            payload = data[: header.length]
            if data[header.length :][:CRC_BYTES] != header.checksum(payload):
                self._counters.bad_payloads += 1
                continue
            self._counters.packets += 1
            self._ready.append(
                Packet(
                    user=user,
                    payload=payload,
                    sequence=header.sequence,
                    modulation=header.modulation,
                    coded=header.coded,
                    sample_count=self._layout.chips(each.blocks) * self._link.samples_per_chip,
                    **measured[channel],
                )
            )

    def _measurements(self, number: int) -> dict[str, Any]:
        link, tracker = self._link, self._tracker
        channel, rate = tracker.channels[number], link.samples_per_chip
        taps = np.array(channel.taps, np.complex64)
        taps.flags.writeable = False  # the packets of a downlink share them
        power = channel.energy() * link.scheme.block_len / (link.scheme.chips_per_block * rate)
        return {
            "snr_db": 10 * math.log10(channel.energy() / channel.noise_var),
            "level_db": 10 * math.log10(power),
            "carrier_offset_hz": tracker.frequency(number) * link.sample_rate,
            "clock_offset_ppm": tracker.clock_offset() * 1e6,
            "channel": taps,
            "sample_index": max(round(self._start + rate * int(np.abs(taps).argmax())), 0),
        }
