# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the blocks what only their flowgraph knows, and the flowgraph what befell them.

GNU Radio gives a block no way to reach its flowgraph. So a block cannot count those that
send it messages, cannot end the branches that it is not on, and cannot make `wait()` raise.
For these three, `start`, `unlock`, `stop` and `wait` of `gr.top_block` are wrapped. A flowgraph
without our blocks behaves as before.
"""

import contextlib
import functools
import threading
import weakref
from collections.abc import Callable
from typing import Any, Protocol

from gnuradio import gr

from .teardown import Guard

GRACE = 0.25
"""Seconds between a failure and the stop, in which what came before it reaches the sinks."""

_RUN, _GUARD = "_blockspread_run", "_blockspread_guard"
_lock = threading.RLock()


class Outcome:
    """How a block's latest run went."""

    def __init__(self) -> None:
        self.error: Exception | None = None
        self.is_foreseen = False
        self.run: Callable[[], _Run | None] = lambda: None

    def fail(self, error: Exception, is_foreseen: bool) -> None:
        with _lock:
            self.error, self.is_foreseen = error, is_foreseen
            if run := self.run():
                run.stop_soon()

    def check(self, name: str) -> None:
        if self.error and not self.is_foreseen:
            kind = type(self.error).__name__
            raise RuntimeError(f"{name} failed: {kind}: {self.error}") from self.error


class Supervised(Protocol):
    """What is needed here of a `PythonBlock` or a `NativeBlock`."""

    _outcome: Outcome

    def alias(self) -> str: ...
    def failure(self) -> Exception | None: ...
    def _set_connections(self, count: int, /) -> None: ...
    def _drop_late_pdus(self) -> None: ...
    def _is_running(self) -> bool: ...


def check_outcome(block: Supervised) -> None:
    """Raises if an exception that was not foreseen ended the block's latest run."""
    block._outcome.check(block.alias())


class _Run:
    """A flowgraph from `start()` to `wait()`."""

    def __init__(self, flowgraph: Any) -> None:
        self._flowgraph = weakref.ref(flowgraph)
        self._blocks: dict[str, Supervised] = {}
        self._stopper: threading.Timer | None = None
        self.is_stopped_by_program = False

    def adopt(self, flowgraph: Any, earlier_errors: "dict[Supervised, Exception | None]") -> None:
        """Finds our blocks in the lists of edges, in which hier blocks are already resolved."""
        messages = _edges(flowgraph.msg_edge_list())
        names = {name for edge in messages + _edges(flowgraph.edge_list()) for name in edge}
        receivers = [receiver for _, receiver in messages]
        for block, earlier in earlier_errors.items():
            if (name := block.alias()) not in names:
                continue
            block._set_connections(receivers.count(name))
            with _lock:
                outcome = block._outcome
                if outcome.error is earlier and outcome.run() is not self:
                    outcome.error = None
                self._blocks[name], outcome.run = block, weakref.ref(self)
                if outcome.error:
                    self.stop_soon()
        if blocks := list(self._blocks.values()):
            guard = vars(flowgraph).setdefault(_GUARD, Guard(flowgraph._impl))
            guard.is_needed = lambda: any(block._is_running() for block in blocks)

    def stop_soon(self) -> None:
        """In a thread of its own, as `unlock()` holds the flowgraph while it waits for blocks."""
        if not self._stopper:
            stopper = threading.Timer(GRACE, self._stop)
            with contextlib.suppress(RuntimeError):  # Python is exiting
                stopper.start()
                self._stopper = stopper

    def _stop(self) -> None:
        if (flowgraph := self._flowgraph()) is not None:
            gr.top_block_stop_unlocked(flowgraph._impl)

    def finish(self) -> None:
        with _lock:
            blocks, self._blocks = self._blocks, {}
        if self._stopper:  # it must not hit the next run
            self._stopper.cancel()
            self._stopper.join()
        for block in blocks.values():
            block._drop_late_pdus()
        # After stop(), wait() is clean-up: in a `finally`, or in Qt's handler of a closing window.
        if not self.is_stopped_by_program:
            for name, block in blocks.items():
                block._outcome.check(name)


def _edges(listing: str) -> list[list[str]]:
    """The blocks at both ends of each distinct line "block:port->block:port"."""
    lines = {line for line in listing.splitlines() if "->" in line}
    return [[end.rpartition(":")[0] for end in line.rsplit("->", 1)] for line in lines]


def supervise_flowgraphs(connected_blocks: "Callable[[], list[Supervised]]") -> None:
    def around(wrapper: Callable[[Any, Callable[[], None]], None]) -> None:
        method = getattr(gr.top_block, wrapper.__name__)

        @functools.wraps(method)
        def wrapped(self: Any, *args: Any, **kwargs: Any) -> None:
            wrapper(self, lambda: method(self, *args, **kwargs))

        setattr(gr.top_block, wrapper.__name__, wrapped)

    def errors() -> "dict[Supervised, Exception | None]":
        return {block: block.failure() for block in connected_blocks()}

    @around
    def start(flowgraph: Any, proceed: Callable[[], None]) -> None:
        earlier = errors()
        proceed()
        run = vars(flowgraph)[_RUN] = _Run(flowgraph)
        run.adopt(flowgraph, earlier)

    @around
    def unlock(flowgraph: Any, proceed: Callable[[], None]) -> None:
        earlier = errors()
        proceed()
        vars(flowgraph).setdefault(_RUN, _Run(flowgraph)).adopt(flowgraph, earlier)

    @around
    def stop(flowgraph: Any, proceed: Callable[[], None]) -> None:
        if run := vars(flowgraph).get(_RUN):
            run.is_stopped_by_program = True
        proceed()

    @around
    def wait(flowgraph: Any, proceed: Callable[[], None]) -> None:
        run = vars(flowgraph).get(_RUN)
        proceed()
        if run:
            run.finish()
