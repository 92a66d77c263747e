# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a base station or a station on a transmitter and a receiver."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from ..link.packet import Packet
from ..network.node import Node
from .devices import Radio
from .streams import Listener, Sender, listen_to, send_to

_PIECE = 1 << 15
_QUEUED = 4  # pieces that wait for a radio, beyond its flowgraph's buffers
_LEAD = 4 * _PIECE  # more than the ether and both flowgraphs hold back
_FASTEST = 1 + 100e-6  # a transmitter's clock against the receiver's


class Duplex:
    """Iterating gives the packets of each piece that is heard, until the receiver stalls.

    A radio sets the pace of its transmitter. A socket would take far too much ahead, so it gets
    as many samples as the receiver has given.

    Attributes:
        seconds: Of signal that have been heard.
    """

    def __init__(self, node: Node, sender: Sender, listener: Listener, is_socket: bool) -> None:
        self._node, self._sender, self._listener = node, sender, listener
        self._is_socket = is_socket
        self.seconds = 0.0

    @property
    def faults(self) -> list[str]:
        return self._sender.faults + self._listener.faults

    def __iter__(self) -> Iterator[list[Packet]]:
        node, sender, owed = self._node, self._sender, float(_LEAD)
        # It sends before it has heard anything, or two nodes would wait for each other.
        for piece in itertools.chain([np.zeros(0, np.complex64)], self._listener):
            packets = node.receive(piece)
            self.seconds += len(piece) / self._listener.rate
            if self._is_socket:
                count, owed = divmod(owed + len(piece) * _FASTEST, 1)
            else:
                count = max(_QUEUED - sender.queued, 0) * _PIECE
            for first in range(0, int(count), _PIECE):
                sender.write(node.transmit(min(int(count) - first, _PIECE)))
            sender.start()
            yield packets


@contextlib.contextmanager
def on_the_air(node: Node, transmitter: Radio, receiver: Radio) -> Iterator[Duplex]:
    with send_to(transmitter, drains=False) as sender, listen_to(receiver) as listener:
        yield Duplex(node, sender, listener, transmitter.kind == "zmq")
