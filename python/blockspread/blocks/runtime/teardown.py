# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets a flowgraph with Python blocks be dropped while it runs.

GNU Radio's destructor stops a flowgraph and waits for its threads, but it keeps the GIL,
which a Python block needs to finish its call. No block is told of this, so the flowgraph
is given an attribute that dies with it, and stops it first.
"""

import _thread
import atexit
import os
import threading
from collections.abc import Callable
from typing import Any

from gnuradio import gr

_being_joined: set[_thread.LockType] = set()
"""For each flowgraph that a thread of ours waits for, a lock that is held until it has ended."""


class Guard:
    """Stops a native flowgraph without the GIL, if `is_needed()` when this object is dropped."""

    def __init__(self, native: Any) -> None:
        self._native = native
        self.is_needed: Callable[[], bool] = lambda: False

    def __del__(self) -> None:
        if not self.is_needed():
            return
        if threading.get_ident() == threading.main_thread().ident:
            _end(self._native)
        else:  # the garbage collector may be running in one of the threads to wait for
            _end_in_background(self._native)


def _end(native: Any) -> None:
    gr.top_block_stop_unlocked(native)
    gr.top_block_wait_unlocked(native)


def _end_in_background(native: Any) -> None:
    """Not by `threading.Thread`, which takes locks that the collector may have interrupted."""
    ended, held = _thread.allocate_lock(), [native]

    def end() -> None:
        try:
            _end(held.pop())  # so that its destructor, too, runs before Python may exit
        finally:
            _being_joined.discard(ended)
            ended.release()

    ended.acquire()
    _being_joined.add(ended)
    try:
        _thread.start_new_thread(end, ())
    except RuntimeError:  # no thread will release it
        _being_joined.discard(ended)
        raise


def _wait_for_background() -> None:
    """Python waits for no `_thread`, and would leave the flowgraph's threads unjoined."""
    for ended in _being_joined.copy():
        ended.acquire()


atexit.register(_wait_for_background)
os.register_at_fork(after_in_child=_being_joined.clear)
