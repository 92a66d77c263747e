# SPDX-License-Identifier: GPL-3.0-or-later
"""What a base station and a station have in common."""

import abc
import threading
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from ..link.link import Link
from ..link.packet import Packet
from ..link.receiver import PacketReceiver
from .connection import Connection
from .modes import MODES
from .schedule import Schedule


class Node(abc.ABC):
    """Its transmitter and its receiver count separate streams, and may run in two threads.

    Attributes:
        uplink: The link of the stations' frames, as `downlink` is that of the base station's.
    """

    def __init__(
        self, schedule: Schedule, heard: Link, users: Iterable[int] | None, seed: int | None
    ) -> None:
        self._schedule, self.uplink, self.downlink = schedule, schedule.uplink, schedule.downlink
        if seed is not None:
            seed = _checks.whole_number("seed", seed, 0, 2**32 - 1)
        self._stream = int(np.random.default_rng(seed).integers(1, 1 << 16))
        self._receiver = PacketReceiver(heard, users)
        self._lock = threading.RLock()
        self._rest: Samples = np.zeros(0, np.complex64)
        self._sent = self._taken = 0

    def transmit(self, count: int) -> Samples:
        """The next `count` samples for this node's transmitter, zeros where it is silent."""
        out = np.empty(_checks.whole_number("count", count, 0, 1 << 30), np.complex64)
        done = 0
        while done < len(out):
            if not len(self._rest):
                self._rest = self._more(len(out) - done)
            part, self._rest = self._rest[: len(out) - done], self._rest[len(out) - done :]
            out[done : done + len(part)] = part
            done, self._sent = done + len(part), self._sent + len(part)
        return out

    def receive(self, samples: ArrayLike) -> list[Packet]:
        """Takes what its receiver heard next. Returns the payloads that have arrived, in order.

        Each has the measurements of the frame that completed it.
        """
        stream = _checks.stream("samples", samples)
        packets = self._receiver(stream)
        with self._lock:
            self._taken += len(stream)
            return [each for packet in packets for each in self._take(packet)]

    @abc.abstractmethod
    def _more(self, wanted: int) -> Samples:
        """The next frame, or at most so much silence."""

    @abc.abstractmethod
    def _take(self, packet: Packet) -> list[Packet]:
        """The payloads that a message completes."""

    @abc.abstractmethod
    def _connection_of(self, user: int) -> Connection: ...


def peer_restarts(node: Node, user: int) -> int:
    """How often the other end of that user's link has started afresh, and forgotten what it had."""
    return node._connection_of(user).restarts


@lru_cache(maxsize=64)
def capacity(link: Link, mode: int, samples: int) -> int:
    """Bytes in a frame of at most so many samples."""
    return link.max_payload(**MODES[mode].keywords, within=samples)
