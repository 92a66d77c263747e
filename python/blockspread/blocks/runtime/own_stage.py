# SPDX-License-Identifier: GPL-3.0-or-later
"""The public base class for a user's own stage."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gnuradio import gr

from ... import _checks
from . import blockwise

MAX_LEN = 1 << 24
"""Items in a block. The buffers hold two blocks, so 256 MB."""


class BlockwiseBlock(gr.basic_block):  # type: ignore[misc]
    """Turns each block of `in_len` items into one of `out_len`, by the subclass's `process`.

    It makes its own buffers, moves the tags, and ends when its input does. It can be the class
    of an Embedded Python Block in GRC.

    Args:
        out_len: By default `in_len`.
        name: For GRC's canvas and for logs. By default the class's.
        pads: Whether zeros complete a last partial block, as suits a transmitter.
            Otherwise that block is dropped, with a warning.
    """

    def __init__(
        self,
        in_len: int,
        out_len: int | None = None,
        *,
        name: str | None = None,
        in_type: DTypeLike = np.complex64,
        out_type: DTypeLike = np.complex64,
        pads: bool = False,
    ) -> None:
        in_len = _checks.whole_number("in_len", in_len, 1, MAX_LEN)
        out_len = _checks.whole_number(
            "out_len", in_len if out_len is None else out_len, 1, MAX_LEN
        )
        types = _item_type("in_type", in_type), _item_type("out_type", out_type)
        # GRC accepts only a gr.basic_block, which hands all that it does not know to `gateway`.
        # Our own block takes that place, so GNU Radio's constructor is not called.
        self.gateway = _Engine(self, name or type(self).__name__, in_len, out_len, types, pads)

    def process(self, blocks: NDArray[Any]) -> ArrayLike:
        """Returns [block, out_len] for `blocks`, which is [block, in_len] and may be kept."""
        raise NotImplementedError(f"{type(self).__name__} must define process(self, blocks)")

    def on_tag(self, key: str, value: Any) -> None:
        """Is told each tag after the earlier blocks are processed, and before the tag's own.

        `value` is as `pmt.to_python` gives it, or the PMT itself where that cannot.
        """

    def place_tag(self, item: int) -> int:
        """Where in its block a tag comes out: on the same item, or else on the last."""
        return min(item, self.gateway.out_len - 1)

    def add_tag(self, key: str, value: Any, block: int = 0, item: int = 0) -> None:
        """Tags an output item. `block` counts in `process`'s array; in `on_tag` it must be 0."""
        self.gateway.tag_output(key, value, block, item)

    def start(self) -> bool:
        """Is called before each new stream, so that a subclass can forget the last."""
        return True

    def failure(self) -> Exception | None:
        """The exception that ended this block's latest run, if one did."""
        return self.gateway.failure()

    def leftover_items(self) -> int:
        """Items of a last, partial block that the stream ended on."""
        return self.gateway.leftover_items()

    def set_msg_handler(self, which_port: Any, handler_function: Callable[[Any], None]) -> None:
        """As in any Python block, but messages are handled just before the next blocks."""
        self.gateway.add_handler(str(which_port), handler_function)

    def in_sig(self) -> list[np.dtype[Any]]:
        """The input's type, for GRC."""
        return [self.gateway.types[0]]

    def out_sig(self) -> list[np.dtype[Any]]:
        """The output's type, for GRC."""
        return [self.gateway.types[1]]


class _Engine(blockwise.WholeBlocks):
    """The block that is in the flowgraph. It keeps the user's object alive."""

    def __init__(
        self,
        stage: BlockwiseBlock,
        name: str,
        in_len: int,
        out_len: int,
        types: tuple[np.dtype[Any], np.dtype[Any]],
        pads: bool,
    ) -> None:
        super().__init__(in_len, out_len, pads=pads, types=types, name=name)
        self._set_takes_turns(False)  # a user's code may wait, which must not hold up all others
        self.out_len, self.types = out_len, types
        self._stage = stage
        self._handlers: list[Callable[[Any], None]] = []
        self._in_hand = range(0)  # the blocks of this call that the user may tag now

    def add_handler(self, port: str, handler: Callable[[Any], None]) -> None:
        self._add_inbox(port)
        self._handlers.append(handler)

    def tag_output(self, key: str, value: Any, block: int, item: int) -> None:
        if not self._in_hand:
            raise RuntimeError("add_tag is for process and on_tag alone")
        block = _checks.whole_number("block", block, 0, len(self._in_hand) - 1)
        item = _checks.whole_number("item", item, 0, self.out_len - 1)
        offset = self._in_hand[block] * self.out_len + item
        self._add_tag(0, offset, pmt.intern(key), _to_pmt(value), pmt.intern(self.alias()))

    def _restart(self) -> None:
        super()._restart()
        self._stage.start()

    def _convert(self, blocks: NDArray[Any], out: NDArray[Any]) -> tuple[int, int]:
        for inbox, message in self._take_messages():
            self._handlers[inbox](message)
        count, first = min(len(blocks), len(out)), self.nitems_read(0)
        follows_tags = type(self._stage).on_tag is not BlockwiseBlock.on_tag
        tags = sorted(self._tags(0, 0, count * self._in_len), key=lambda tag: tag.offset)
        done = 0
        try:
            for block, own in itertools.groupby(tags, lambda t: (t.offset - first) // self._in_len):
                if follows_tags:
                    self._process_range(blocks, out, done, block)
                    done, self._in_hand = block, range(block, block + 1)
                for tag in own:
                    item = self._stage.place_tag((tag.offset - first) % self._in_len)
                    item = _checks.whole_number("place_tag's result", item, 0, self.out_len - 1)
                    self._add_tag(0, block * self.out_len + item, tag.key, tag.value, tag.srcid)
                    if follows_tags:
                        self._stage.on_tag(str(tag.key), _to_python(tag.value))
            self._process_range(blocks, out, done, count)
        finally:
            self._in_hand = range(0)
        return count, count

    def _process_range(self, blocks: NDArray[Any], out: NDArray[Any], first: int, end: int) -> None:
        if first == end:
            return
        self._in_hand = range(first, end)
        # A copy, as the buffer is shared with other readers and is soon written over.
        result = np.asarray(self._stage.process(blocks[first:end].copy()))
        if result.shape != (wanted := (end - first, self.out_len)):
            raise ValueError(f"process returned the shape {result.shape}; it must be {wanted}")
        if np.iscomplexobj(result) and not np.iscomplexobj(out):
            raise ValueError(f"process returned complex numbers; out_type is {out.dtype}")
        out[first:end] = result


def _item_type(name: str, value: DTypeLike) -> np.dtype[Any]:
    dtype = np.dtype(value)
    if dtype.kind not in "iufc":
        raise ValueError(f"{name} is {dtype}; it must be a type of number, such as np.complex64")
    return dtype


def _to_python(value: Any) -> Any:
    try:
        return pmt.to_python(value)
    except (ValueError, TypeError, RuntimeError):
        return value


def _to_pmt(value: Any) -> Any:
    """Unlike `pmt.to_pmt`, it also takes PMTs and NumPy's scalars, in dictionaries too."""
    if isinstance(value, pmt.pmt_base):
        return value
    if isinstance(value, Mapping):
        entries = pmt.make_dict()
        for key, each in value.items():
            entries = pmt.dict_add(entries, _to_pmt(key), _to_pmt(each))
        return entries
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)
