# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio that measures every station, and tells each what it has seen."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from .. import _checks
from .._checks import Samples
from ..link.framer import Facts, Framer
from ..link.header import SEQUENCES
from ..link.packet import Packet
from ..link.transmitter import SpreaderAndShaper
from ..schemes.scheme import Scheme, check_user
from . import messages
from .connection import Connection
from .messages import Call, Down, Report, Up
from .modes import MODES, best_mode
from .node import Node, capacity
from .schedule import PATIENCE, Schedule

_CROWDED_FOR = 4  # periods after a call from a station that is not locked


@dataclass(frozen=True, kw_only=True)
class StationStatus:
    """What a base station knows of one station.

    Attributes:
        state: "joining", "locked" or "lost".
        timing_chips: How late its last frame was, or NaN if that was a call.
        power_db: As the station states it, where 0 dB is its limit.
        modulation: Of its last frame, as `coded` is.
        received: Bytes of payload that have arrived from it.
        sent: Those that it has confirmed.
        frames: Those that it has sent while it was locked.
        lost: Those of them that did not arrive.
    """

    state: str
    timing_chips: float
    carrier_offset_hz: float
    power_db: float
    snr_db: float
    modulation: str
    coded: bool
    received: int
    sent: int
    frames: int
    lost: int


class _Peer:
    def __init__(self, stream: int) -> None:
        self.connection = Connection(stream)
        self.last: tuple[Packet, Call | Up] | None = None
        self.report = Report(0, 0, 0, 0, 0)
        self.up_mode = self.down_mode = self.frames = self.lost = 0


class BaseStation(Node):
    """Sends a downlink to all the scheme's users, and steers each `Station` into one uplink.

    Args:
        amplitude: The RMS of the downlink while all users have data.
        target_snr_db: To which it sets each station's power, as far as that one's limit allows.
        seed: Of the number by which the stations tell that it has restarted.
    """

    def __init__(
        self,
        scheme: Scheme,
        sample_rate: float = 4e6,
        *,
        amplitude: float = 0.25,
        target_snr_db: float = 22.0,
        seed: int | None = None,
    ) -> None:
        schedule = Schedule(scheme, sample_rate)
        super().__init__(schedule, schedule.uplink, None, seed)
        self._target_db = _checks.real_number("target_snr_db", target_snr_db, 10, 40)
        users = range(scheme.users)
        self._framers = [Framer(schedule.downlink, **mode.keywords) for mode in MODES]
        self._shape = SpreaderAndShaper(schedule.downlink, users, amplitude)
        self._peers = [_Peer(self._stream) for _ in users]
        self._noises_db: deque[float] = deque(maxlen=64)
        self._sequence = self._next_frame = self._crowded_until = 0

    def __str__(self) -> str:
        """Short, as GRC draws it on its blocks."""
        return "base station"

    def send(self, payload: bytes, user: int) -> bool:
        """Queues up to 4,095 bytes. False if that user's queue is full: offer them again later."""
        with self._lock:
            return self._peer(user).connection.put(payload)

    def waiting(self, user: int) -> int:
        """Payloads whose arrival that user has not yet confirmed."""
        return self._peer(user).connection.waiting

    def stations(self) -> dict[int, StationStatus]:
        """By user, each that it has ever heard."""
        with self._lock:
            peers = enumerate(self._peers)
            return {user: self._status(peer, *peer.last) for user, peer in peers if peer.last}

    def _peer(self, user: int) -> _Peer:
        return self._peers[check_user(self.uplink.scheme, user)]

    def _connection_of(self, user: int) -> Connection:
        return self._peer(user).connection

    def _status(self, peer: _Peer, packet: Packet, message: Call | Up) -> StationStatus:
        schedule, state = self._schedule, "locked" if message.is_locked else "joining"
        late = schedule.nearest(peer.report.arrival * schedule.period) / schedule.chip
        return StationStatus(
            state="lost" if self._missed(peer) >= PATIENCE else state,
            timing_chips=late + peer.report.centre if isinstance(message, Up) else math.nan,
            carrier_offset_hz=packet.carrier_offset_hz,
            power_db=message.power_db,
            snr_db=packet.snr_db,
            modulation=packet.modulation,
            coded=packet.coded,
            received=peer.connection.received,
            sent=peer.connection.sent,
            frames=peer.frames,
            lost=peer.lost,
        )

    def _missed(self, peer: _Peer) -> int:
        """Periods in which a frame of its would have ended by now, since the last that came."""
        if not peer.last:
            return messages.MAX_MISSED
        schedule = self._schedule
        ended = peer.last[0].sample_index + (schedule.frame_slots(False) + 1) * schedule.slot
        return max(self._taken - ended, 0) // schedule.period

    def _take(self, packet: Packet) -> list[Packet]:
        message, peer = messages.unpack(packet.payload), self._peers[packet.user]
        if not isinstance(message, Call | Up) or not math.isfinite(packet.snr_db):
            return []
        if peer.last and peer.last[1].is_locked and message.is_locked:
            gap = (packet.sequence - peer.last[0].sequence - 1) % SEQUENCES
            peer.frames, peer.lost = peer.frames + gap + 1, peer.lost + gap
        peer.last, peer.report = (packet, message), self._measure(packet)
        peer.up_mode = best_mode(packet)
        if isinstance(message, Up):
            peer.down_mode = message.mode
            return peer.connection.take(message.segment, packet)
        if not message.is_locked:
            self._crowded_until = packet.sample_index + _CROWDED_FOR * self._schedule.period
        return []

    def _measure(self, packet: Packet) -> Report:
        schedule = self._schedule
        # Against the quieter frames' noise, so that interference starts no race for power.
        self._noises_db.append(packet.level_db - packet.snr_db)
        noise_db = sorted(self._noises_db)[len(self._noises_db) // 4]

        # The taps' centre of energy moves smoothly with the delay, so the clock is set by it.
        # It is the middle of their extent that must be the same for all stations.
        energies = np.abs(packet.channel).astype(float) ** 2 + 1e-100
        energies /= energies.sum()
        mean = float(energies @ np.arange(len(energies)))
        least = max(0.01, 0.1 * 10 ** (-max(packet.snr_db, 0) / 10))
        extent = np.flatnonzero(energies >= min(least, energies.max()))
        arrival = packet.sample_index + (mean - int(energies.argmax())) * schedule.chip
        return Report(
            packet.sequence,
            arrival / schedule.period % 1,
            packet.carrier_offset_hz / schedule.uplink.sample_rate,
            packet.level_db - noise_db - self._target_db,
            float(extent[0] + extent[-1]) / 2 - mean,
        )

    def _more(self, wanted: int) -> Samples:
        if self._sent < self._next_frame:
            return np.zeros(min(wanted, self._next_frame - self._sent), np.complex64)
        self._next_frame = self._sent + self._schedule.period // 2
        with self._lock:
            modes, payloads = zip(*map(self._message, self._peers), strict=True)
        samples = self._shape(*self._frame(modes, payloads))
        self._sequence = (self._sequence + 1) % SEQUENCES
        return samples

    def _message(self, peer: _Peer) -> tuple[int, bytes]:
        """Its mode and its bytes. A user who is absent gets one too, which is its beacon."""
        schedule, missed = self._schedule, self._missed(peer)
        is_there = missed < 3 and peer.last is not None and peer.last[1].is_locked
        mode = peer.down_mode if is_there else 0
        room = capacity(schedule.downlink, mode, schedule.period) - messages.DOWN_SIZE
        segment = peer.connection.segment(self._sequence, room * is_there)
        is_crowded = self._taken < self._crowded_until
        message = Down(missed, is_crowded, peer.up_mode, peer.report, segment)
        return mode if segment.data else 0, messages.pack(message)

    def _frame(self, modes: tuple[int, ...], payloads: tuple[bytes, ...]) -> tuple[Samples, Facts]:
        """A framer has one mode, so each fills in the rows of its own users."""
        parts = []
        for mode in set(modes):
            framer = self._framers[mode]
            framer.sequences = [self._sequence] * len(modes)
            parts.append(
                framer([p if m == mode else None for m, p in zip(modes, payloads, strict=True)])
            )
        symbols, frame = max(parts, key=lambda part: part[1]["blocks"])
        for own, facts in parts:
            rows = list(facts["users"])
            symbols[rows, : own.shape[1]] = own[rows]
        users = {user: each for _, facts in parts for user, each in facts["users"].items()}
        return symbols, frame | {"users": users}
