# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's samples, cleaned."""

from collections.abc import Sequence

import numpy as np

from ..._checks import Samples
from ..._native import _blocks
from ...link.front_end import FrontEnd, change_link
from ...link.link import Link, check_link
from ..runtime.base import WORK_DONE, Streams
from ..runtime.chunked import BUFFER, Chunk, ChunkedBlock, Tag
from ..runtime.tags import FRONT_END


class front_end_cc(ChunkedBlock):
    """Removes tones, neighbours, bursts and the receiver's image: `FrontEnd` as a block.

    It has an input and an output for each antenna. The first input's tags stay with their samples.
    Writes the tag "front_end" on the first output.
    """

    def __init__(self, link: Link, *, antennas: int = 1) -> None:
        self._front = FrontEnd(link, antennas=antennas)
        super().__init__(antennas, antennas, 2 * BUFFER)
        self._waiting_tags: list[Tag] = []  # whose items count from the front end's start
        self._cleaned: list[Chunk] = []
        self._taken = self._made = 0
        self._set_takes_turns(False)
        self._gather(BUFFER // 4)

    def set_link(self, link: Link) -> None:
        """What it has learnt of the interference is forgotten."""
        with self._lock:
            self._queue(change_link(self._front, check_link(link)))

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        count = 0 if self._chunk else min(*map(len, inputs), BUFFER)
        is_last = any(end and len(own) == count for own, end in zip(inputs, ends, strict=True))
        if count:
            first = self._taken - self.nitems_read(0)
            tags = self._tags(0, 0, count)
            self._waiting_tags += [Tag(first + tag.offset, tag.key, tag.value) for tag in tags]
            self._taken += count
            rows = [own[:count] for own in inputs]
            self._queue(self._front(rows[0] if len(rows) == 1 else rows))
            self.consume_each(count)
        if is_last and self._made < self._taken:
            self._queue(self._front.flush())
        done = self._give(outputs)
        is_busy = bool(self._chunk or self._cleaned)
        self._wait_for_input(not is_busy)
        self._gather(0 if is_busy else BUFFER // 4)
        return WORK_DONE if is_last and not (done or is_busy) else done

    def _queue(self, samples: Samples) -> None:
        for index, tones, bursts, clipping in self._front.notes():
            value = _blocks.to_pmt({"tones": tones, "bursts": bursts, "clipping": clipping})
            self._waiting_tags.append(Tag(index, FRONT_END, value))
        first, self._made = self._made, self._made + samples.shape[-1]
        due = [
            tag._replace(item=max(tag.item - first, 0))
            for tag in self._waiting_tags
            if tag.item < self._made
        ]
        if samples.size:
            self._waiting_tags = [tag for tag in self._waiting_tags if tag.item >= self._made]
            self._cleaned.append(
                Chunk(np.atleast_2d(samples), sorted(due, key=lambda tag: tag.item))
            )

    def _next_chunk(self, room: int) -> Chunk | None:
        return self._cleaned.pop(0) if self._cleaned else None
