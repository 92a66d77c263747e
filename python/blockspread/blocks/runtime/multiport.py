# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the Python blocks whose several inputs and outputs move in step."""

import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import gr

from ..._checks import Samples
from ..._native import _blocks
from .base import WORK_DONE, PythonBlock, Streams, ports


class MultiportBlock(PythonBlock):
    """Feeds `_convert` with the inputs as one array, and lets out its result as there is room.

    An input that has ended is silent until all have. Tags go from every input to the first
    output, so that they arrive once where the outputs are added up.

    Args:
        in_len, out_len: Items that correspond, on each input and on each output.
    """

    def __init__(self, inputs: int, outputs: int, in_len: int = 1, out_len: int = 1) -> None:
        super().__init__(ports(inputs), ports(outputs))
        self._in_len, self._out_len = in_len, out_len
        self._tag_sources, self._tag_targets = range(inputs), range(1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(out_len, in_len)
        self._batch = _blocks.batch_blocks(in_len, out_len)
        self._set_lengths(1, 1, self._batch * out_len)
        self._set_essential_inputs(0)
        self._rewind()

    def _convert(self, items: Samples, last: bool) -> Samples:
        """[output, item] from [input, item], which it may keep."""
        return items

    def _restart(self) -> None:
        """A new stream begins."""

    def _place(self, item: int) -> int:
        """The output item that takes an input item's tags."""
        return item // self._in_len * self._out_len

    def _rewind(self) -> None:
        self._ready = np.zeros((0, 0), np.complex64)
        self._held_tags: list[tuple[int, Any]] = []  # each with its output offset, in order
        self._read = self._made = 0
        self._ended = False

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        if self._read and not any(map(self.nitems_read, range(len(inputs)))):
            self._rewind()
            self._restart()
        if self._made <= self.nitems_written(0):
            if self._ended:
                return WORK_DONE
            self._take(inputs, ends)
        return self._give(outputs)

    def _take(self, inputs: Streams, ends: Sequence[bool]) -> None:
        sizes = [len(stream) for stream in inputs]
        unfinished = [size for size, end in zip(sizes, ends, strict=True) if not end]
        count = min(min(unfinished, default=max(sizes)), self._batch * self._in_len)
        items = np.zeros((len(inputs), count), np.complex64)
        for port, stream in enumerate(inputs):
            taken = min(len(stream), count)
            items[port, :taken] = stream[:taken]
            for tag in self._tags(port, 0, taken) if port in self._tag_sources else []:
                placed = self._place(tag.offset), tag
                bisect.insort(self._held_tags, placed, key=lambda each: each[0])
            self.consume(port, taken)
        self._read += count
        self._ended = not unfinished and not count
        self._ready = self._convert(items, self._ended)
        self._made += self._ready.shape[1]

    def _give(self, outputs: Streams) -> int:
        written = self.nitems_written(0)
        count = min(self._made - written, len(outputs[0]))
        if count <= 0:
            return WORK_DONE if self._ended else 0
        for out, ready in zip(outputs, self._ready, strict=True):
            out[:count] = ready[written - self._made :][:count]
        due = bisect.bisect_left(self._held_tags, written + count, key=lambda each: each[0])
        for offset, tag in self._held_tags[:due]:
            for port in self._tag_targets:
                self._add_tag(port, max(offset - written, 0), tag.key, tag.value, tag.srcid)
        del self._held_tags[:due]
        return count
