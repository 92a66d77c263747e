# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals that ask a command to end: Ctrl-C, `kill`, and a terminal that closes."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

_STOPS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


@contextlib.contextmanager
def on_stop(handler: Callable[..., Any]) -> Iterator[None]:
    """Under `nohup`, SIGHUP stays ignored."""
    before = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in _STOPS:
                if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                    before[number] = signal.signal(number, handler)
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
