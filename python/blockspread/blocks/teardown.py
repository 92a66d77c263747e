# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets a flowgraph with Python blocks be dropped while it runs.

GNU Radio's destructor stops a flowgraph and waits for its threads, but it keeps the GIL,
which a Python block needs to finish its call. No block is told of this, so the one place
to prevent the deadlock is a finalizer on `gr.top_block`, which has none of its own.
"""

import _thread
import threading
from collections.abc import Callable
from typing import Any

from gnuradio import gr


def finalize_flowgraphs(is_needed: Callable[[], bool]) -> None:
    """From now on, if `is_needed()`, a dropped flowgraph is first stopped without the GIL."""

    def finalize(flowgraph: Any) -> None:
        native = vars(flowgraph).get("_impl")
        if native is None or not is_needed():
            return
        gr.top_block_stop_unlocked(native)
        if threading.get_ident() == threading.main_thread().ident:
            gr.top_block_wait_unlocked(native)
        else:  # the garbage collector may be running in one of the threads to wait for
            _thread.start_new_thread(gr.top_block_wait_unlocked, (native,))

    if not hasattr(gr.top_block, "__del__"):
        gr.top_block.__del__ = finalize
