# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the Python blocks that make a whole frame at a time."""

from typing import Any, NamedTuple

import pmt

from gnuradio import gr

from ..._checks import Samples
from .base import PythonBlock, Streams, ports

BUFFER = 1 << 16


class Tag(NamedTuple):
    item: int
    key: Any
    value: Any
    port: int = 0


class Chunk(NamedTuple):
    """rows[port, item], and tags in the order of their items."""

    rows: Samples
    tags: list[Tag]


class ChunkedBlock(PythonBlock):
    """Lets out what `_next_chunk` makes, as there is room.

    A restart empties the buffers. A chunk that was under way then starts again, so that no part
    of it leaves without its tags.
    """

    def __init__(self, inputs: int, outputs: int, buffer: int = BUFFER) -> None:
        super().__init__(ports(inputs), ports(outputs))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._buffer = buffer
        self._set_lengths(1, 1, buffer)
        self._set_essential_inputs(0)
        self._chunk: Chunk | None = None
        self._items_given = self._tags_given = self._written = self._dropped = 0

    def _next_chunk(self, room: int) -> Chunk | None:
        """None if there is nothing to send now."""
        return None

    def _give(self, outputs: Streams) -> int:
        if self._written != self.nitems_written(0):
            self._items_given = self._tags_given = 0
        done, room = 0, len(outputs[0])
        while done < room and (chunk := self._chunk or self._next_chunk(room - done)):
            first = self._items_given
            end = min(first + room - done, chunk.rows.shape[1])
            for out, row in zip(outputs, chunk.rows, strict=True):
                out[done : done + end - first] = row[first:end]
            for tag in chunk.tags[self._tags_given :]:
                if tag.item >= end:
                    break
                self._add_tag(tag.port, done + tag.item - first, tag.key, tag.value, pmt.PMT_F)
                self._tags_given += 1
            done += end - first
            self._chunk, self._items_given = chunk, end
            if end == chunk.rows.shape[1]:
                self._chunk, self._items_given, self._tags_given = None, 0, 0
        self._written = self.nitems_written(0) + done
        return done

    def _wait_for_input(self, waits: bool) -> None:
        """If not, the block is called whenever its outputs have room."""
        self._set_lengths(int(waits), 1, self._buffer)

    def _drop(self, what: str) -> None:
        self._dropped += 1
        self._warn_ever_less(f"dropped {what}", self._dropped)
