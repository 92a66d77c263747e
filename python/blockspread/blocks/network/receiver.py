# SPDX-License-Identifier: GPL-3.0-or-later
"""A node's receiver as a block."""

from collections.abc import Iterable, Sequence

import pmt

from ...network.base_station import BaseStation
from ...network.station import Station
from ..runtime.base import PythonBlock, Streams, ports
from ..runtime.chunked import BUFFER
from .ports import users_of


class network_receiver(PythonBlock):
    """Gives a `BaseStation` or a `Station` what its radio hears, and hands out the payloads.

    Message port "out0" is for `users[0]`, and so on. A station has only its own user. A PDU's
    metadata are the attributes of `Packet`. Payloads of users who have no port are discarded.
    """

    def __init__(self, node: BaseStation | Station, users: Iterable[int] | None = None) -> None:
        self._node, self._users = node, users_of(node, users)
        super().__init__(ports(1), ports(0))
        self._ports = [[pmt.intern(f"out{port}")] for port in range(len(self._users))]
        if len(self._ports) == 1:  # GRC leaves the number off a single port
            self._ports[0].append(pmt.intern("out"))
        for names in self._ports:
            for name in names:
                self.message_port_register_out(name)
        self._set_takes_turns(False)
        self._set_lengths(1, 1, BUFFER)
        self._gather(BUFFER // 4)

    def set_node(self, node: BaseStation | Station) -> None:
        """Give the node's `network_transmitter` the same."""
        with self._lock:
            self._node, self._users = node, users_of(node, self._users)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        samples = inputs[0][:BUFFER]
        for packet in self._node.receive(samples):
            if packet.user in self._users:
                self._publish_pdus([(self._ports[self._users.index(packet.user)], vars(packet))])
        self.consume_each(len(samples))
        return 0
