# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the Python blocks that work on whole blocks of items."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike

from gnuradio import gr

from ... import _checks
from ..._checks import Samples
from ..._native import _blocks
from .base import PythonBlock, Streams, ports


class WholeBlocks(PythonBlock):
    """Turns whole blocks of its one input into whole blocks of its one output.

    Args:
        pads: Whether zeros complete a last partial block, as suits a transmitter.
            Otherwise it is dropped, with a warning if it is longer than `_tail`.
    """

    def __init__(
        self,
        in_len: int,
        out_len: int,
        *,
        pads: bool,
        types: tuple[DTypeLike, DTypeLike] = (np.complex64, np.complex64),
        name: str = "",
    ) -> None:
        super().__init__(ports(1, types[0]), ports(1, types[1]), name)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._pads = pads
        self._tail = self._leftover = 0
        self._resize(in_len, out_len)

    def leftover_items(self) -> int:
        """Items of a last, partial block that the stream ended on."""
        return self._leftover

    def _resize(self, in_len: int, out_len: int) -> None:
        if not self._is_running():
            self._first_lengths = in_len, out_len
        else:
            batch = self._output_room() // self._first_lengths[1]
            room = [batch * length for length in self._first_lengths]
            if in_len > room[0] or out_len > room[1]:
                raise ValueError(
                    f"a block of {max(in_len, out_len)} items does not fit the buffers of the "
                    f"running flowgraph, which allow {min(room)}"
                )
        self._in_len, self._out_len = in_len, out_len
        self.set_relative_rate(out_len, in_len)
        self._set_lengths(in_len, out_len, _blocks.batch_blocks(in_len, out_len))

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        samples, out = inputs[0], outputs[0]
        if not (self.nitems_read(0) or self.nitems_written(0)):
            self._restart()
        items = len(samples) - len(samples) % self._in_len
        if ends[0] and not items:  # the partial block goes alone, which spares the rest a copy
            self._leftover = items = len(samples)
            if not self._pads:
                if items > self._tail:
                    self._warn(
                        f"the stream ended {items} items into a block of {self._in_len}; "
                        "they are dropped"
                    )
                self.consume(0, items)
                return 0
        blocks = _checks.padded_blocks(samples[:items], self._in_len)
        room = out[: len(out) - len(out) % self._out_len].reshape(-1, self._out_len)
        read, written = self._convert(blocks, room)
        self.consume(0, min(items, read * self._in_len))
        return written * self._out_len

    def _restart(self) -> None:
        """A new stream begins, on start() or on unlock()."""
        self._leftover = 0

    def _convert(self, blocks: Samples, out: Samples) -> tuple[int, int]:
        """Returns how many blocks it read, and wrote. By default one gives one."""
        count = min(len(blocks), len(out))
        self._process(blocks[:count], out[:count])
        self._move_tags(
            0,
            count * self._in_len,
            lambda i: i // self._in_len * self._out_len + self._place(i % self._in_len),
        )
        return count, count

    def _process(self, blocks: Samples, out: Samples) -> None:
        """Fills out[block, item]."""
        out[:] = blocks

    def _place(self, item: int) -> int:
        """Where in a block the tags of an item go."""
        return item
