# SPDX-License-Identifier: GPL-3.0-or-later
"""What keeps a Python block safe and fast under GNU Radio's scheduler."""

import threading
import traceback
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._native import _blocks
from ...schemes.scheme import Scheme, check_scheme
from .supervision import Outcome, Supervised, supervise_flowgraphs

if TYPE_CHECKING:
    from ..._native._blocks import _Blockwise
else:
    _Blockwise = object

WORK_DONE = -1

Streams = Sequence[NDArray[Any]]
"""A view of the buffer on each port, valid during one call."""

# A flowgraph holds only the C++ half of a Python block, and cannot run if the other half
# is collected. So connected blocks are held here, each with the thread that connected it.
_connected: dict[Any, threading.Thread] = {}

supervise_flowgraphs(lambda: list(_connected.copy()))


def hold(block: Supervised) -> None:
    """For `to_basic_block`. The block is kept, and supervised, while it `_is_connected()`."""
    _connected[block] = threading.current_thread()


def _release_disconnected() -> None:
    for block, thread in _connected.copy().items():
        # Another live thread may be between to_basic_block() and connecting the block.
        settled = thread is threading.current_thread() or not thread.is_alive()
        if settled and not block._is_connected():
            _connected.pop(block, None)


def ports(count: int, dtype: DTypeLike = np.complex64, *, optional: bool = False) -> _blocks.Ports:
    return _blocks.Ports(np.dtype(dtype).char, 0 if optional else count, count)


class PythonBlock(_blocks.PythonBlock):
    """A block that needs no reference from its user, and cannot hang on an exception.

    Subclasses define `_work`, which never sleeps; their setters hold `_lock`. One with an
    inbox asks `_senders_finished()` after `_take_messages()`. The C++ half is in
    bindings/python_block.cc.
    """

    def __init__(self, inputs: _blocks.Ports, outputs: _blocks.Ports, name: str = "") -> None:
        _release_disconnected()
        super().__init__(name or type(self).__name__, inputs, outputs)
        self._lock = threading.RLock()
        self._outcome = Outcome()
        self._ignored = 0

    def failure(self) -> Exception | None:
        """The exception that ended this block's latest run, if one did."""
        return self._outcome.error

    def to_basic_block(self) -> Any:
        hold(self)
        return super().to_basic_block()

    def _general_work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        try:
            # NaN and Inf in a stream are data, not faults.
            with self._lock, np.errstate(all="ignore"):
                return self._work(inputs, outputs, ends)
        except Exception as error:
            self._fail(error)
        except BaseException as error:  # as from sys.exit(), which would end this thread alone
            self._fail(RuntimeError(repr(error)))
        return WORK_DONE

    def _fail(self, error: Exception, *, is_foreseen: bool = False) -> None:
        """Ends the flowgraph. `wait()` raises, unless the block's manual foresees this end."""
        traceback.clear_frames(error.__traceback__)  # they hold views of the buffers
        self._warn(f"stopping the flowgraph: {error!r}")
        self._outcome.fail(error, is_foreseen)

    def _ignore(self, what: str) -> None:
        self._ignored += 1
        self._warn_ever_less(f"ignored {what}", self._ignored)

    def _warn_ever_less(self, text: str, count: int) -> None:
        if count <= 10 or count.bit_count() == 1:
            self._warn(f"{text} ({count} so far)")

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        """As `general_work`. `ends` says of each input whether its stream ends with these items."""
        return WORK_DONE

    def _move_tags(self, first: int, count: int, place: Callable[[int], int]) -> None:
        """Copies each tag from input item `first + i` of this call to output item `place(i)`."""
        for tag in self._tags(0, first, first + count):
            item = tag.offset - self.nitems_read(0) - first
            self._add_tag(0, place(item), tag.key, tag.value, tag.srcid)


class NativeBlock(_Blockwise):
    """Makes an exception in a C++ block end its flowgraph as one in a `PythonBlock` does."""

    def __init__(self, *arguments: Any) -> None:
        _release_disconnected()
        super().__init__(*arguments)
        self._outcome = outcome = Outcome()
        self._set_failure_handler(lambda text: outcome.fail(RuntimeError(text), False))

    def failure(self) -> Exception | None:
        """The exception that ended this block's latest run, if one did."""
        return self._outcome.error

    def to_basic_block(self) -> Any:
        hold(self)
        return super().to_basic_block()

    # It has no inbox, and its work needs no GIL.
    def _set_connections(self, count: int) -> None: ...
    def _drop_late_pdus(self) -> None: ...
    def _is_running(self) -> bool:
        return False


def check_same_sizes(current: Scheme, new: Scheme) -> Scheme:
    """A block's ports and buffers are made for its first scheme."""

    def sizes(scheme: Scheme) -> tuple[int, ...]:
        return scheme.users, scheme.block_len, scheme.samples_per_block, scheme.chips_per_block

    if sizes(check_scheme(new)) != sizes(current):
        raise ValueError(f"the block was made for {current!r}; {new!r} has other sizes")
    return new
