# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's stages in one."""

import dataclasses
from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Samples
from .._native import _link
from ..receivers.antennas import antenna_count, antenna_samples
from .coding import Field
from .deframer import as_packet, checked_packet
from .design import scramblers
from .frame_finder import PIECE, FrameFinder, drained
from .frame_reader import Incoming
from .framer import Facts
from .front_end import FrontEnd, change_link, clean_into
from .header import Header
from .link import Link, check_link, check_users
from .packet import Counters, Packet


class PacketReceiver:
    """Finds frames in a stream, and reads their packets: all the receiver's stages in one.

    The frame sync despreads and equalizes anyway, for its own tracking. Here its symbols go
    straight to the deframer's soft bits, so no work is done twice. Memory is bounded, and the
    results do not depend on how the stream is cut.

    >>> from gnuradio.blockspread import PacketTransmitter
    >>> frame = PacketTransmitter(Link(), users=[3, 5])([b"hello", None])
    >>> [(packet.user, packet.payload) for packet in PacketReceiver(Link())(frame)]
    [(3, b'hello')]

    Args:
        users: Those whose packets it hands out; by default all.
        equalizer: A kind of `Equalizer`.
        antennas: With more than one, the samples are [antenna, time].
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        equalizer: str = "mmse",
        antennas: int = 1,
    ) -> None:
        self.users, self._antennas = check_users(check_link(link), users), antenna_count(antennas)
        self._front = FrontEnd(link, antennas=antennas)
        self._packets: list[Packet] = []
        self._damaged: deque[Packet] = deque(maxlen=256)
        results, counters = (self._packets, self._damaged), Counters()
        self._finder = FrameFinder(
            link,
            self.users,
            antennas,
            equalizer,
            counters,
            lambda now: _Decoder(now, *results, counters),
        )

    @property
    def counters(self) -> Counters:
        """A copy of the counts so far."""
        return dataclasses.replace(self._finder.counters)

    def __call__(self, samples: ArrayLike) -> list[Packet]:
        """The packets that end in these samples, which follow those of the last call."""
        rows = antenna_samples("samples", samples, self._antennas)
        for first in range(0, rows.shape[1], PIECE):
            # A second thread for the front end and the search gains nothing by the clock.
            self._find(clean_into(self._finder.room, self._front, rows[:, first : first + PIECE]))
        return drained(self._packets)

    def flush(self) -> list[Packet]:
        """Ends the stream. Returns the packets that lacked only its last few samples."""
        self._find(self._front.flush())
        self._finder.flush()
        return drained(self._packets)

    def _find(self, cleaned: Samples) -> None:
        for note in self._front.notes():
            self._finder.notes.add(note)
        self._finder(np.atleast_2d(cleaned))


def damaged_packets(receiver: PacketReceiver) -> list[Packet]:
    """The latest that failed their check, without payloads. Their measurements may say why."""
    return list(receiver._damaged)


def reconfigure(receiver: PacketReceiver, link: Link, equalizer: str) -> None:
    """From the next frame on. A new link loses the frames that are under way."""
    check_users(check_link(link), receiver.users)
    receiver._finder.configure(link, equalizer)
    receiver._find(change_link(receiver._front, link))


class _Decoder:
    """Of one frame."""

    def __init__(
        self, link: Link, packets: list[Packet], damaged: deque[Packet], counters: Counters
    ) -> None:
        self._bits = _link.BitGatherer(scramblers(link))
        self._packets, self._damaged, self._counters = packets, damaged, counters

    def start(self, incoming: dict[int, Incoming]) -> _link.Sink:
        for user, each in incoming.items():
            self._bits.expect([user], each.field.kernel)
        return self._bits

    def complete(self, ended: dict[int, tuple[Header, Field, Facts]]) -> None:
        for user, data in zip(ended, self._bits.decode(list(ended)), strict=True):
            header, _, measurements = ended[user]
            if packet := checked_packet(user, header, data, measurements, self._counters):
                self._packets.append(packet)
            else:
                self._damaged.append(as_packet(user, header, b"", measurements))

    def end(self) -> None:
        """Each packet has left as it ended."""
