# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's SNR, loss and channel, from the PDUs that arrive."""

import math
import threading
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
import pmt

from gnuradio import gr

from ... import _checks
from ..._checks import Samples
from ...link.header import SEQUENCES
from ..runtime.base import hold
from ..runtime.supervision import Outcome

_IN, _SYSTEM, _DONE = map(pmt.intern, ["in", "system", "done"])


class Reading(NamedTuple):
    """Of one user. `age` is the seconds since its latest packet, which the first four describe."""

    snr_db: float
    carrier_offset_hz: float
    clock_offset_ppm: float
    channel: Samples
    packets: int
    loss: float
    age: float


class packet_monitor(gr.basic_block):  # type: ignore[misc]
    """Keeps each user's SNR, loss and channel, from the received PDUs on its port "in".

    Args:
        window: Loss is the part of a user's latest so many sequence numbers that never came.
    """

    def __init__(self, window: int = 100) -> None:
        super().__init__(name="packet_monitor", in_sig=None, out_sig=None)
        self._guard = threading.Lock()
        self._latest: dict[int, tuple[Reading, int, float]] = {}  # with its sequence and time
        self._missed: dict[int, deque[bool]] = {}
        self.set_window(window)
        self.message_port_register_in(_IN)
        self.set_msg_handler(_IN, self._take)
        # GNU Radio's own handler would end the block with the first sender that finishes.
        self._outcome, self._senders, self._senders_done = Outcome(), math.inf, 0
        self.set_msg_handler(_SYSTEM, self._count_sender)

    def set_window(self, window: int) -> None:
        """The loss is counted anew."""
        with self._guard:
            self._window = _checks.whole_number("window", window, 1, SEQUENCES)
            self._missed.clear()

    def readings(self) -> dict[int, Reading]:
        """By user, of those that have been heard."""
        with self._guard:
            return {
                user: reading._replace(age=time.monotonic() - heard)
                for user, (reading, _, heard) in sorted(self._latest.items())
            }

    def qwidget(self) -> Any:
        """A Qt widget that shows the readings live."""
        from .monitor_view import MonitorView  # here, as Qt need not be installed

        return MonitorView(self.readings)

    def to_basic_block(self) -> Any:
        """For `connect`."""
        hold(self)
        return self.gateway.to_basic_block()

    def start(self) -> bool:
        """For the scheduler. Every sender runs again, and reports its end anew."""
        self._senders_done = 0
        return True

    def failure(self) -> None:
        """None, as a bad message is only logged."""

    def _set_connections(self, count: int) -> None:
        self._senders = count
        self.gateway._post(_SYSTEM, pmt.PMT_NIL)  # all may have finished already

    def _count_sender(self, message: Any) -> None:
        self._senders_done += not pmt.is_null(message)
        if self._senders_done >= max(self._senders, 1):
            while self.gateway.nmsgs(_IN):
                self._take(self.gateway.delete_head_nowait(_IN))
            self.gateway.system_handler(pmt.cons(_DONE, pmt.from_long(1)))

    def _drop_late_pdus(self) -> None: ...
    def _is_running(self) -> bool:
        return False

    def _is_connected(self) -> bool:
        return True  # GNU Radio's gateway cannot tell

    def _take(self, pdu: Any) -> None:
        try:
            facts = pmt.to_python(pmt.car(pdu))
            user, sequence = int(facts["user"]), int(facts["sequence"])
            snr, carrier, clock = (float(facts[name]) for name in Reading._fields[:3])
            channel = np.asarray(facts["channel"], np.complex64)
        except (LookupError, TypeError, ValueError, RuntimeError, OverflowError):
            self.logger.warn("ignored a message that is no received packet")
            return
        with self._guard:
            before, last, _ = self._latest.get(user, (None, sequence - 1, math.nan))
            missed = self._missed.setdefault(user, deque(maxlen=self._window))
            skipped = (sequence - last - 1) % SEQUENCES
            if skipped < SEQUENCES // 2:  # a step back is a transmitter that has started anew
                missed.extend([True] * min(skipped, self._window))
            missed.append(False)
            packets, loss = 1 + (before.packets if before else 0), sum(missed) / len(missed)
            reading = Reading(snr, carrier, clock, channel, packets, loss, 0)
            self._latest[user] = reading, sequence, time.monotonic()
