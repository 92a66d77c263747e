# SPDX-License-Identifier: GPL-3.0-or-later
"""What keeps a Python block safe and fast under GNU Radio's scheduler."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gnuradio import gr

from .. import _blocks, _checks
from .._checks import Samples
from ..schemes.scheme import Scheme, check_scheme

WORK_DONE = -1

# A flowgraph holds only the C++ half of a Python block, and crashes if the other half is
# collected. So connected blocks are held here, each with the thread that connected it.
_connected: dict["PythonBlock", threading.Thread] = {}


def _release_disconnected() -> None:
    for block, thread in _connected.copy().items():
        # Another live thread may be between to_basic_block() and connecting the block.
        settled = thread is threading.current_thread() or not thread.is_alive()
        if settled and not _blocks.is_connected(block.gateway):
            _connected.pop(block, None)


def ports(count: int) -> list[type]:
    return [np.complex64] * count


class PythonBlock(gr.basic_block):  # type: ignore[misc]
    """A block that needs no reference from its user, and cannot hang on an exception.

    Subclasses define `_work` in place of `general_work`; setters hold `_lock`.
    """

    def __init__(self, in_sig: Any, out_sig: Any) -> None:
        _release_disconnected()
        super().__init__(type(self).__name__, in_sig, out_sig)
        self._lock = threading.RLock()
        self._failure: Exception | None = None
        self._running = False
        self._out_len = 1
        self._batch = 1

    def to_basic_block(self) -> Any:
        _connected[self] = threading.current_thread()
        return super().to_basic_block()

    def start(self) -> bool:
        with self._lock:
            self._running = True
            self._set_multiple()
        return True

    def stop(self) -> bool:
        with self._lock:
            self._running = False
            self._set_multiple()
        return True

    def general_work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        try:
            # NaN and Inf in a stream are data, not faults.
            with self._lock, np.errstate(all="ignore"):
                return self._work(inputs, outputs)
        except Exception as error:
            self._failure = error
            self.logger.error(f"stopping the flowgraph: {error!r}")
            return WORK_DONE

    def _work(self, inputs: Sequence[Any], outputs: Sequence[Any]) -> int:
        return WORK_DONE

    def _ask_for_large_buffers(self, in_len: int, out_len: int, like: int = 1) -> None:
        """Makes room for many blocks of these sizes: see batch_blocks in stream.h.

        A block that works item by item asks for the room that blocks of length `like` get.
        """
        self._out_len = out_len
        self._batch = like * _blocks.batch_blocks(like * in_len, like * out_len)
        self.set_relative_rate(out_len, in_len)
        self._set_multiple()

    def _set_multiple(self) -> None:
        self.set_output_multiple(self._out_len * (1 if self._running else self._batch))

    def _items_until_end(self, port: int = 0) -> int | None:
        """None while the writer may still add some."""
        return _blocks.items_until_end(self.gateway, port)

    def _move_tags(self, first: int, count: int, place: Callable[[int], int]) -> None:
        """Copies each tag from input item `first + i` of this call to output item `place(i)`."""
        origin = self.nitems_read(0) + first
        for tag in self.get_tags_in_window(0, first, first + count):
            offset = self.nitems_written(0) + place(tag.offset - origin)
            self.add_item_tag(0, offset, tag.key, tag.value, tag.srcid)


class BlockwiseBlock(PythonBlock):
    """Turns whole blocks of its one input into whole blocks of its one output.

    Args:
        pads: Whether zeros complete a last partial block, as suits a transmitter.
            Otherwise it is dropped, with a warning if it is longer than `tail`.
    """

    def __init__(self, in_len: int, out_len: int, *, pads: bool, tail: int = 0) -> None:
        super().__init__(ports(1), ports(1))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._pads = pads
        self._tail = tail
        self._leftover = 0
        self._resize(in_len, out_len)

    def leftover_items(self) -> int:
        """Items of a last, partial block that the stream ended on."""
        return self._leftover

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        left = self._items_until_end()
        if left is None or not 0 < left < self._in_len:
            return [self._in_len]
        if not self._pads and left != self._leftover and left > self._tail:
            self.logger.warn(
                f"the stream ended {left} items into a block of {self._in_len}; they are dropped"
            )
        self._leftover = left
        return [left if self._pads else self._in_len]

    def stop(self) -> bool:
        with self._lock:
            super().stop()
            self._resize(self._in_len, self._out_len)
        return True

    def _resize(self, in_len: int, out_len: int) -> None:
        if not self._running:
            self._ask_for_large_buffers(in_len, out_len)
            self._sizes_at_start = in_len, out_len
            self._room = self._batch * min(in_len, out_len)
        elif (in_len, out_len) != self._sizes_at_start and max(in_len, out_len) > self._room:
            raise ValueError(
                f"a block of {max(in_len, out_len)} items does not fit the buffers of the "
                f"running flowgraph, which allow {self._room}"
            )
        self._in_len, self._out_len = in_len, out_len
        self._set_multiple()

    def _input_blocks(self, samples: Samples) -> tuple[Samples, int]:
        """The blocks that are ready, [block, item], and how many items they hold."""
        ends = self._pads and self._items_until_end() == len(samples)
        items = len(samples) if ends else len(samples) - len(samples) % self._in_len
        if items > self._in_len:  # a padded block goes alone, which spares the others a copy
            items -= items % self._in_len
        return _checks.padded_blocks(samples[:items], self._in_len), items

    def _work(self, inputs: Sequence[Samples], outputs: Sequence[Samples]) -> int:
        blocks, items = self._input_blocks(inputs[0])
        count = min(len(blocks), len(outputs[0]) // self._out_len)
        items = min(items, count * self._in_len)
        out = outputs[0][: count * self._out_len]
        self._process(blocks[:count], out.reshape(count, self._out_len))
        self._move_tags(
            0, items, lambda i: i // self._in_len * self._out_len + self._place(i % self._in_len)
        )
        self.consume(0, items)
        return len(out)

    def _process(self, blocks: Samples, out: Samples) -> None:
        """Fills out[block, item]."""
        out[:] = blocks

    def _place(self, item: int) -> int:
        """Where in a block the tags of an item go."""
        return item


def check_same_sizes(current: Scheme, new: Scheme) -> Scheme:
    """A block's ports and buffers are made for its first scheme."""

    def sizes(scheme: Scheme) -> tuple[int, ...]:
        return scheme.users, scheme.block_len, scheme.samples_per_block, scheme.chips_per_block

    if sizes(check_scheme(new)) != sizes(current):
        raise ValueError(f"the block was made for {current}; {new} has other sizes")
    return new
