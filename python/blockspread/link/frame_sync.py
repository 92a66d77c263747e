# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's stage that turns samples into the chips of whole payloads."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Samples
from .._native import _link
from ..receivers.antennas import antenna_count, antenna_samples
from ..receivers.despreader import Carriers
from .coding import Field
from .frame_finder import FrameFinder, drained
from .frame_reader import Incoming
from .framer import Facts, header_facts
from .header import Header
from .link import Link, check_link, check_users
from .notes import Note
from .packet import Counters


class Channel(NamedTuple):
    """What a "channel" tag says, from `block` on."""

    block: int
    taps: Samples
    noise_var: float


class SyncedFrame(NamedTuple):
    """A frame's payloads as whole blocks of chips, and what its tags would say.

    Attributes:
        chips: With several antennas, [antenna, chip].
        frame: The facts of the frame and of each user's packet.
        carriers: For `Despreader`. A downlink has none.
        channels: For each user's `Equalizer`, in order of time.
    """

    chips: Samples
    frame: Facts
    carriers: list[Carriers]
    channels: dict[int, list[Channel]]


class FrameSync:
    """Finds frames in a stream, follows their clock, carriers and channels, and reads the headers.

    A frame comes out when its last payload has ended. The results do not depend on how the
    stream is cut.

    Args:
        users: Those whose packets are wanted; by default all.
        antennas: With more than one, the samples are [antenna, time].
    """

    def __init__(
        self, link: Link, users: Iterable[int] | None = None, *, antennas: int = 1
    ) -> None:
        self.users, self._antennas = check_users(check_link(link), users), antenna_count(antennas)
        self._frames: list[SyncedFrame] = []
        frames, count = self._frames, self._antennas
        self._finder = FrameFinder(
            link, self.users, count, "mmse", Counters(), lambda now: _Gatherer(now, count, frames)
        )

    @property
    def counters(self) -> Counters:
        """A copy of the counts so far. Packets and bad payloads are a `Deframer`'s to count."""
        return dataclasses.replace(self._finder.counters)

    def __call__(self, samples: ArrayLike, notes: Iterable[Note] = ()) -> list[SyncedFrame]:
        """The frames that end in these samples, which follow those of the last call.

        Args:
            notes: From `FrontEnd.notes`, to be reported with the packets.
        """
        for note in notes:
            self._finder.notes.add(note)
        self._finder(antenna_samples("samples", samples, self._antennas))
        return drained(self._frames)

    def flush(self) -> list[SyncedFrame]:
        """Ends the stream. Returns the frames that were under way, with the packets they had."""
        self._finder.flush()
        return drained(self._frames)


def change_link(sync: FrameSync, link: Link) -> None:
    """To one of the same sizes. The frames that are under way are lost."""
    sync._finder.configure(link, "mmse")


class _Gatherer:
    """Keeps a frame until it has ended, so that frames which overlap leave one after the other."""

    def __init__(self, link: Link, antennas: int, frames: list[SyncedFrame]) -> None:
        self._link, self._antennas, self._frames = link, antennas, frames
        self._users: dict[int, Facts] = {}
        self._version = self._blocks = 0

    def start(self, incoming: dict[int, Incoming]) -> _link.Sink:
        blocks = max(each.field.blocks for each in incoming.values())
        self._sink = _link.ChipGatherer(self._antennas, blocks * self._link.scheme.chips_per_block)
        return self._sink

    def complete(self, ended: dict[int, tuple[Header, Field, Facts]]) -> None:
        for user, (header, field, measurements) in ended.items():
            self._users[user] = header_facts(header) | measurements
            self._version, self._blocks = header.version, max(self._blocks, field.blocks)

    def end(self) -> None:
        if not self._users:
            return
        scheme, sink, blocks = self._link.scheme, self._sink, self._blocks
        rows = [
            sink.take_chips(i)[: blocks * scheme.chips_per_block] for i in range(self._antennas)
        ]
        carriers = [
            Carriers(block, offsets, gains.reshape(-1, scheme.users))
            for block, offsets, gains in sink.carriers()
            if block < blocks
        ]
        changes = defaultdict(list)
        for number, block, taps, noise_var in sink.channels():
            if block < blocks:
                shaped = taps if self._antennas == 1 else taps.reshape(self._antennas, -1)
                changes[number].append(Channel(block, shaped, noise_var))
        is_uplink = self._link.direction == "uplink"
        self._frames.append(
            SyncedFrame(
                rows[0] if self._antennas == 1 else np.array(rows),
                {"version": self._version, "blocks": blocks, "users": self._users},
                carriers,
                {user: changes[user if is_uplink else 0] for user in self._users},
            )
        )
