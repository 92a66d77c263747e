# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's samples to the chips of whole payloads."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt

from ..._native import _blocks
from ...link.coding import POINTS
from ...link.frame_sync import FrameSync, SyncedFrame, change_link
from ...link.link import Link, check_link
from ...link.notes import Note
from ...link.packet import Counters
from ..runtime.base import WORK_DONE, Streams, check_same_sizes
from ..runtime.chunked import BUFFER, Chunk, ChunkedBlock, Tag
from ..runtime.tags import CARRIERS, CHANNEL, FRAME, FRONT_END, channel_update
from .stream_clock import StreamClock

_with_user = _blocks.ChannelUpdate.with_user


class frame_sync_cc(ChunkedBlock):
    """Finds and follows frames, and gives their payloads' chips: `FrameSync` as a block.

    It has an input and an output for each antenna. A frame leaves when its last payload has ended.

    Reads the tags "rx_time" and "front_end" on the first input. Writes "frame", "channel" and, in
    an uplink, "carriers" on every output.
    """

    def __init__(
        self, link: Link, users: Iterable[int] | None = None, *, antennas: int = 1
    ) -> None:
        self._sync, self._link = FrameSync(link, users, antennas=antennas), link
        super().__init__(antennas, antennas, 2 * BUFFER)
        self._frames: deque[SyncedFrame] = deque()
        self._clock, self._is_flushed = StreamClock(self._ignore), False
        self._set_takes_turns(False)
        self._gather(BUFFER // 4)

    def counters(self) -> Counters:
        """Packets and bad payloads are each `packet_deframer`'s to count."""
        return self._sync.counters

    def set_link(self, link: Link) -> None:
        """Its scheme's sizes must stay the same. A frame that is under way is lost."""
        with self._lock:
            check_same_sizes(self._link.scheme, check_link(link).scheme)
            change_link(self._sync, link)
            self._link = link

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        count = 0 if self._frames else min(*map(len, inputs), BUFFER)
        is_last = any(end and len(own) == count for own, end in zip(inputs, ends, strict=True))
        if count:
            tags, first = self._tags(0, 0, count), self.nitems_read(0)
            notes = self._notes(tags, self._clock.index - first)
            self._clock.advance(count, tags, first)
            rows = [own[:count] for own in inputs]
            self._frames += self._sync(rows[0] if len(rows) == 1 else rows, notes)
            self.consume_each(count)
            self._is_flushed = False
        if is_last and not self._is_flushed:
            self._frames += self._sync.flush()
            self._is_flushed = True
        done = self._give(outputs)
        is_busy = bool(self._chunk or self._frames)
        self._wait_for_input(not is_busy)
        self._gather(0 if is_busy else BUFFER // 4)
        return WORK_DONE if is_last and not (done or is_busy) else done

    def _notes(self, tags: list[Any], index_of_offset_0: int) -> list[Note]:
        notes = []
        for tag in tags:
            if pmt.eq(tag.key, FRONT_END):
                try:
                    said = _blocks.from_pmt(tag.value)
                    counts = int(said["tones"]), int(said["bursts"])
                    notes.append(
                        Note(index_of_offset_0 + tag.offset, *counts, float(said["clipping"]))
                    )
                except (KeyError, TypeError, ValueError, OverflowError, IndexError) as error:
                    self._drop(f'a "front_end" tag that it cannot read: {error!r:.100}')
        return notes

    def _next_chunk(self, room: int) -> Chunk | None:
        if not self._frames:
            return None
        chips, frame, carriers, channels = self._frames.popleft()
        size, rate = self._link.scheme.chips_per_block, self._link.sample_rate
        users = {user: self._clock.stamp(facts, rate) for user, facts in frame["users"].items()}
        tags = [Tag(0, FRAME, _blocks.to_pmt(frame | {"users": users}))]
        for block, offsets, gains in carriers:
            value = _blocks.to_pmt({"offsets": offsets, "gains": gains})
            tags.append(Tag(block * size, CARRIERS, value))
        made: dict[tuple[int, str], list[tuple[int, Any]]] = {}  # a downlink's users share them
        for user, changes in channels.items():
            modulation = users[user]["modulation"]
            if (key := (id(changes), modulation)) not in made:
                points = POINTS[modulation]
                made[key] = [
                    (block * size, channel_update(None, taps, noise, None if block else points))
                    for block, taps, noise in changes
                ]
            tags += [Tag(item, CHANNEL, _with_user(value, user)) for item, value in made[key]]
        tags.sort(key=lambda tag: tag.item)
        rows = np.atleast_2d(chips)
        if len(rows) > 1:
            tags = [tag._replace(port=i) for tag in tags for i in range(len(rows))]
        return Chunk(rows, tags)
