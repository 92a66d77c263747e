# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's transmitter as a block."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from ..._native import _blocks
from ...link.header import MAX_PAYLOAD
from ...network.base_station import BaseStation
from ...network.station import Station
from ..packet.framer import MAX_QUEUE
from ..runtime.base import PythonBlock, Streams, ports
from .ports import users_of

_BATCH = 1 << 15
_PIECE = 1024  # bytes of a stream in one payload


class network_transmitter(PythonBlock):
    """The samples that a `BaseStation` or a `Station` sends, without pause and without end.

    Message port "in0" takes PDUs for `users[0]`, and so on. A station has only its own user.
    GNU Radio cannot hold back messages, so those beyond 16,384 that wait are dropped.
    Input 0 may take a stream of bytes for the same user, and so on. It is held back while the
    node's queue is full.
    """

    def __init__(self, node: BaseStation | Station, users: Iterable[int] | None = None) -> None:
        self._node, self._users = node, users_of(node, users)
        count = len(self._users)
        super().__init__(ports(count, np.uint8, optional=True), ports(1))
        for name in [f"in{port}" for port in range(count)] + ["in"] * (count == 1):
            self._add_inbox(name, MAX_QUEUE)  # GRC leaves the number off a single port
        self._queues: list[deque[bytes]] = [deque() for _ in range(count)]
        self._dropped = 0
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._set_lengths(0, 1, _BATCH)
        self._set_essential_inputs(0)
        self._set_takes_turns(False)

    def dropped(self) -> int:
        """Messages that were no PDU of at most 4,095 bytes, or found the queue full."""
        return self._dropped + self._overflows()

    def set_node(self, node: BaseStation | Station) -> None:
        """What waits in the old one's queues stays there."""
        with self._lock:
            self._node, self._users = node, users_of(node, self._users)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        for inbox, message in self._take_messages():
            self._accept(inbox % len(self._queues), message)
        for user, queue in zip(self._users, self._queues, strict=True):
            while queue and self._send(queue[0], user):
                queue.popleft()
        for port, stream in enumerate(inputs):
            done = 0
            while piece := stream[done : done + _PIECE].tobytes():
                if not self._send(piece, self._users[port]):
                    break
                done += len(piece)
            self.consume(port, done)
        count = min(len(outputs[0]), _BATCH)
        outputs[0][:count] = self._node.transmit(count)
        return count

    def _send(self, payload: bytes, user: int) -> bool:
        node = self._node
        return node.send(payload) if isinstance(node, Station) else node.send(payload, user)

    def _accept(self, port: int, message: Any) -> None:
        if pmt.is_eof_object(message):
            return
        data = pmt.cdr(message) if pmt.is_pair(message) else pmt.PMT_NIL
        if not pmt.is_u8vector(data) or pmt.length(data) > MAX_PAYLOAD:
            reason = f"it is not a PDU of at most {MAX_PAYLOAD} bytes"
        elif len(self._queues[port]) >= MAX_QUEUE:
            reason = f"{MAX_QUEUE} are waiting"
        else:
            self._queues[port].append(_blocks.u8vector_bytes(data))
            return
        self._dropped += 1
        if self._dropped.bit_count() == 1:
            self._warn(f"dropped a message on port {port}: {reason} ({self._dropped} so far)")
