# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples to packets."""

import dataclasses
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from .._native import _link
from .design import back_end, front_end
from .frame_reader import FrameReader
from .layout import LONGEST_RUN
from .link import Link, check_link, check_users
from .packet import Counters, Packet
from .preamble import PreambleFinder, Sync

_PIECE = 1 << 16
"""Samples worked on at once, which keeps them in the cache."""

MAX_OPEN_FRAMES = 4
"""Whose payloads are under way. A header can claim far more than its sender goes on to send."""


class PacketReceiver:
    """Finds frames in a stream, and reads their packets.

    Its memory is bounded, and its results do not depend on how the stream is cut.

    >>> from gnuradio.blockspread import PacketTransmitter
    >>> frame = PacketTransmitter(Link(), users=[3, 5])([b"hello", None])
    >>> [(packet.user, packet.payload) for packet in PacketReceiver(Link())(frame)]
    [(3, b'hello')]

    Args:
        users: Those whose packets it hands out; by default all.
        equalizer: A kind of `Equalizer`.
    """

    def __init__(
        self, link: Link, users: Iterable[int] | None = None, *, equalizer: str = "mmse"
    ) -> None:
        self._link = check_link(link)
        self.users = check_users(link, users)
        self._back, self._front = back_end(link, equalizer), front_end(link)
        self._counters = Counters()
        self._readers: list[FrameReader] = []
        self._restart(0)

    @property
    def counters(self) -> Counters:
        """A copy of the counts so far."""
        return dataclasses.replace(self._counters)

    def __call__(self, samples: ArrayLike) -> list[Packet]:
        """The packets that end in these samples, which follow those of the last call."""
        stream = _checks.stream("samples", samples)
        packets = []
        for first in range(0, len(stream), _PIECE):
            packets += self._take(stream[first : first + _PIECE])
        return packets

    def flush(self) -> list[Packet]:
        """Ends the stream. Returns the packets that lacked only its last few samples."""
        end = self._window.end
        packets = self(np.zeros(self._finder.history, np.complex64))
        self._restart(end)
        return packets

    def _configure(self, link: Link, equalizer: str) -> None:
        check_users(check_link(link), self.users)
        self._back = back_end(link, equalizer)
        if link != self._link:
            self._link, self._front = link, front_end(link)
            self._restart(self._window.end)

    def _restart(self, index: int) -> None:
        while self._readers:
            self._readers.pop().abandon()
        link, layout = self._link, self._link._layout
        self._finder = PreambleFinder(link, index)
        self._taken_until = -np.inf
        blocks = max(layout.header_start + layout.header_blocks, LONGEST_RUN * layout.group)
        chips = blocks * link.scheme.chips_per_block + 2 * layout.tail_chips
        history = chips * link.samples_per_chip + self._finder.history
        self._window = _link.Window(history, _PIECE, index)

    def _take(self, samples: Samples) -> list[Packet]:
        self._window.append(samples)
        # The search never pauses, so a frame that was cut short cannot hide the next.
        self._readers += map(self._reader, self._finder(self._window))
        packets, end = [], self._window.end
        while self._readers:
            reader = min(self._readers, key=lambda each: each.needs)
            if reader.needs > end:
                break
            packets += reader.advance(self._taken_until)
            self._taken_until = max(self._taken_until, reader.end)
            if reader.is_done:
                self._readers.remove(reader)
            elif len(self._readers) > MAX_OPEN_FRAMES:
                self._abandon_oldest()
        return packets

    def _reader(self, sync: Sync) -> FrameReader:
        tracker = _link.Tracker(self._front, self._window, *sync)
        return FrameReader(self._link, tracker, self._back, self.users, self._counters)

    def _abandon_oldest(self) -> None:
        for reader in [each for each in self._readers if each.incoming][:-MAX_OPEN_FRAMES]:
            reader.abandon()
            self._readers.remove(reader)
