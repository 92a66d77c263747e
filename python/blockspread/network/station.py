# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio that the base station steers into its uplink."""

import math

import numpy as np

from .. import _checks
from .._checks import Samples
from ..link.framer import Framer
from ..link.header import SEQUENCES
from ..link.packet import Packet
from ..link.preamble import MAX_OFFSET
from ..link.transmitter import SpreaderAndShaper
from ..schemes.scheme import Scheme, check_user
from . import messages
from .connection import Connection
from .messages import Call, Down, Report, Up
from .modes import MODES, best_mode
from .node import Node, capacity
from .schedule import PATIENCE, Schedule
from .steering import LEAST_DB, Sent, Steering, corrected

_FIRST_DB = -40.0
_RAMP_DB = 2.5  # in a period
_BACK_OFF_DB = 8.0  # of a call, which needs less than data and may fall on the others' frame
_LOGGED = 256  # frames, which is many seconds of round trip


class Station(Node):
    """One user's radio. It is silent until it hears its `BaseStation`, and then joins by itself.

    Args:
        amplitude: The limit of its power, as the RMS of a frame's blocks. No message lifts it.
        max_shift_hz: The most that it may move its carrier. By default an eighth of the chip
            rate, beyond which the base station would not hear it.
        seed: Of the number by which the base station tells that it has restarted.
    """

    def __init__(
        self,
        scheme: Scheme,
        user: int,
        sample_rate: float = 4e6,
        *,
        amplitude: float = 0.25,
        max_shift_hz: float | None = None,
        seed: int | None = None,
    ) -> None:
        schedule = Schedule(scheme, sample_rate)
        self.user = check_user(scheme, user)
        super().__init__(schedule, schedule.downlink, [self.user], seed)
        link, max_shift = schedule.uplink, MAX_OFFSET / schedule.chip
        if max_shift_hz is not None:
            rate = link.sample_rate
            max_shift = (
                _checks.real_number("max_shift_hz", max_shift_hz, 0, max_shift * rate) / rate
            )
        self._framers = [Framer(link, [self.user], **mode.keywords) for mode in MODES]
        self._shape = SpreaderAndShaper(link, [self.user], amplitude)
        self._steering, self._connection = Steering(schedule, max_shift), Connection(self._stream)
        self._rng = np.random.default_rng(self.user)
        self._log: dict[int, tuple[Sent, bool]] = {}
        self._sequence = self._mode = self._next_call = 0
        self._orders: Down | None = None
        self._heard_at = 0, 0  # by the receiver's count, and by the transmitter's
        self._search_db, self._is_locked = _FIRST_DB, False

    def __str__(self) -> str:
        """Short, as GRC draws it on its blocks."""
        return f"station {self.user}"

    @property
    def locked(self) -> bool:
        """Whether the base station has confirmed that its frames arrive among the others'."""
        with self._lock:
            return self._current_orders() is not None and self._is_locked

    @property
    def waiting(self) -> int:
        """Payloads whose arrival the base station has not yet confirmed."""
        return self._connection.waiting

    def send(self, payload: bytes) -> bool:
        """Queues up to 4,095 bytes. False if the queue is full: offer them again later."""
        with self._lock:
            return self._connection.put(payload)

    def _connection_of(self, user: int) -> Connection:
        return self._connection

    def _take(self, packet: Packet) -> list[Packet]:
        message = messages.unpack(packet.payload)
        if not isinstance(message, Down):
            return []
        self._current_orders()
        self._orders, self._mode = message, best_mode(packet)
        self._heard_at = packet.sample_index + packet.sample_count, self._sent
        if message.missed >= PATIENCE:
            self._start_over()
        elif logged := self._log.pop(message.report.sequence, None):
            self._learn(message.report, *logged)
        return self._connection.take(message.segment, packet)

    def _learn(self, report: Report, sent: Sent, is_call: bool) -> None:
        schedule = self._schedule
        self._steering.learn(sent, report)
        if self._steering.reports < 3:
            self._is_locked = False
        elif not is_call:
            late = (
                schedule.nearest(report.arrival * schedule.period) / schedule.chip + report.centre
            )
            self._is_locked |= abs(late) < 1 and abs(report.carrier) * schedule.block < 0.1

    def _current_orders(self) -> Down | None:
        """None once the base station is lost, also if the receiver has stalled."""
        patience = PATIENCE * self._schedule.period
        taken, sent = self._heard_at
        if self._orders and (self._taken - taken > patience or self._sent - sent > 2 * patience):
            self._start_over()
            self._orders, self._search_db = None, _FIRST_DB
        return self._orders

    def _start_over(self) -> None:
        if self._steering.reports:
            self._search_db = self._power_db(2 * _BACK_OFF_DB)
            self._steering.forget()
            self._log.clear()
        self._is_locked = False

    def _power_db(self, back_off_db: float) -> float:
        return min(max(self._steering.wanted_db - back_off_db, LEAST_DB), 0)

    def _more(self, wanted: int) -> Samples:
        with self._lock:
            orders = self._current_orders()
            start, is_call = self._next_start(orders) if orders else (math.inf, True)
            if not orders or start >= self._sent + 1:
                return np.zeros(int(min(wanted, start - self._sent)), np.complex64)
            sequence, steering = self._sequence, self._steering
            self._sequence = (sequence + 1) % SEQUENCES
            if steering.reports:
                power_db, step = self._power_db(_BACK_OFF_DB * is_call), steering.step
                sent = Sent(start, steering.shift(start), power_db)
            else:
                sent, step = Sent(start, 0, self._search()), 1
            self._log.pop((sequence - _LOGGED) % SEQUENCES, None)
            self._log[sequence] = sent, is_call
            mode = orders.mode if self._is_locked and not is_call else 0
            call = Call(self._is_locked, sent.power_db)
            message = call if is_call else self._with_data(call, sequence, mode, orders)
        framer = self._framers[mode]
        framer.sequences = [sequence]
        return corrected(self._shape(*framer([messages.pack(message)])), sent, step)

    def _next_start(self, orders: Down) -> tuple[float, bool]:
        """When the next frame leaves, and whether it is a call."""
        steering, now = self._steering, self._sent
        if not steering.reports:
            return max(self._next_call, now), True
        start = steering.next_start(now, 0)
        # A frame that was missed may have slipped, and would then harm the others.
        if steering.is_sure(start) and not orders.missed:
            return start, False
        place = self._schedule.call_time(self.user, self._sequence, orders.is_crowded)
        return steering.next_start(now, place), True

    def _search(self) -> float:
        """The power of a call that is sent blindly, in the hope that it falls in the gap."""
        pause = self._rng.uniform(1.5, 4) * self._schedule.slot
        self._next_call = self._sent + round(pause)
        power_db = min(self._search_db, 0)
        self._search_db += _RAMP_DB * pause / self._schedule.period
        if self._search_db > _RAMP_DB * PATIENCE:  # it must not stay loud while it is unheard
            self._search_db = _FIRST_DB
        return power_db

    def _with_data(self, call: Call, sequence: int, mode: int, orders: Down) -> Up:
        schedule = self._schedule
        samples = schedule.frame_slots(orders.is_crowded) * schedule.slot - schedule.slot // 16
        room = capacity(schedule.uplink, mode, samples) - messages.UP_SIZE
        segment = self._connection.segment(sequence, room * self._is_locked)
        is_deaf = self._taken - self._heard_at[0] > 2.5 * schedule.period
        return Up(*call, 0 if is_deaf else self._mode, segment)
