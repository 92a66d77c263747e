# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a base station and a station exchange."""

import argparse
import collections
import itertools
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import _checks
from ..link.packet import Packet
from ..network.node import Node, peer_restarts
from ..network.schedule import PATIENCE, Schedule
from ..radio.devices import Radio
from ..radio.duplex import on_the_air
from ..radio.file_packets import label_for, packets_of
from . import node_options
from .inbox import IGNORED, Inbox
from .report import counted, printable
from .signals import on_stop
from .user_files import size_of_input

_PIECE = 2048
_NO_FILE, _END = b"", b"\0"  # in place of a file's packets, and after them


class Outbox:
    """Reads a file, or none, as fast as a node's queue takes it."""

    def __init__(self, path: Path | None, user: int, send: Callable[[bytes], bool]) -> None:
        if path:
            size_of_input(path)
        self._file = (path, label_for(path, user + 1, _PIECE)) if path else None
        self.user, self._send = user, send
        self.rewind()

    def rewind(self) -> None:
        file = self._file
        self._packets = itertools.chain(packets_of(*file), [_END]) if file else iter([_NO_FILE])
        self._next: bytes | None = next(self._packets)

    @property
    def is_empty(self) -> bool:
        return self._next is None

    def feed(self) -> None:
        while self._next is not None and self._send(self._next):
            self._next = next(self._packets, None)


class Exchange:
    """
    Attributes:
        ended: The users for whom the peer has sent all that it has.
    """

    def __init__(self, arguments: argparse.Namespace, users: int, inputs: Sequence[Path]) -> None:
        self._limit = node_options.seconds(arguments)
        max_size = _checks.whole_number("--max-size", arguments.max_size, 0, 1 << 62)
        self._inbox = Inbox(arguments.out, users, max_size, inputs)
        self.ended: set[int] = set()
        self.seconds, self.is_done = 0.0, False
        self._faults: list[str] = []
        self._restarts = collections.Counter[int]()

    def run(
        self,
        node: Node,
        radios: tuple[Radio, Radio],
        outboxes: Sequence[Outbox],
        step: Callable[[], bool],
    ) -> None:
        """`step` says whether all is done. Ctrl-C ends it early."""
        link, stop, limit = node.uplink, threading.Event(), self._limit
        with on_stop(lambda *_: stop.set()), on_the_air(node, *radios) as duplex:
            for packets in duplex:
                self.seconds = duplex.seconds
                for outbox in outboxes:
                    self._feed(outbox, peer_restarts(node, outbox.user))
                for packet in packets:
                    self._take(packet)
                if step() and not self.is_done:  # the peer has yet to hear the last confirmation
                    period = Schedule(link.scheme, link.sample_rate).period / link.sample_rate
                    self.is_done, limit = True, min(limit, self.seconds + PATIENCE * period)
                if stop.is_set() or self.seconds >= limit:
                    break
            self._faults = [] if self.is_done else duplex.faults

    def _feed(self, outbox: Outbox, restarts: int) -> None:
        """A peer that has restarted needs the whole file again, and sends its own anew."""
        if restarts != self._restarts[outbox.user]:
            self._restarts[outbox.user] = restarts
            self.ended.discard(outbox.user)
            outbox.rewind()
        outbox.feed()

    def _take(self, packet: Packet) -> None:
        user, inbox = packet.user, self._inbox
        if packet.payload not in (_NO_FILE, _END):
            inbox.add(user, packet.payload)
        # After a restart here, the first end is that of a file whose start went to the last run.
        elif packet.payload == _NO_FILE or inbox.has_file_of(user) or inbox.ignored:
            self.ended.add(user)

    def close(self) -> tuple[list[str], dict[str, Any], bool]:
        """Lines of text, fields of JSON, and whether all that was sent has arrived whole."""
        files = [
            {
                "user": each.user,
                "status": each.status,
                "bytes": each.label.size,
                "file": str(each.path),
            }
            for each in self._inbox.close()
            if each.label
        ]
        ignored = dict(self._inbox.ignored)
        outcome = "Done" if self.is_done else "Ended unfinished"
        lines = [
            *(printable("{file}: {bytes} bytes, {status}.".format(**each)) for each in files),
            *(f"Ignored {counted(n, 'packet')} {IGNORED[why]}." for why, n in ignored.items()),
            *(f"{printable(fault)}." for fault in self._faults),
            f"{outcome} after {self.seconds:.3g} s of signal.",
        ]
        fields = {"seconds": self.seconds, "done": self.is_done, "files": files}
        is_whole = not ignored and all(each["status"] == "intact" for each in files)
        return (
            lines,
            fields | {"ignored": ignored, "faults": self._faults},
            self.is_done and is_whole,
        )
