# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs to each user's symbols."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import pmt

from ..._checks import Samples
from ..._native import _blocks
from ...link.framer import Facts, Framer
from ...link.header import MAX_PAYLOAD
from ...link.link import MAX_FRAME_LEN, Link, check_link, check_users
from ..runtime.base import WORK_DONE, Streams, check_same_sizes
from ..runtime.chunked import BUFFER, Chunk, ChunkedBlock, Tag
from ..runtime.tags import FRAME
from .bursts import tx_time_in

MAX_QUEUE = 16384
"""Packets of one user that may wait."""


class FramingBlock(ChunkedBlock):
    """Queues each user's PDUs, and frames the oldest ones.

    Args:
        within: The most samples that a frame may have.
    """

    def __init__(
        self, framer: Framer, options: dict[str, Any], outputs: int, buffer: int, within: int
    ) -> None:
        super().__init__(0, outputs, buffer)
        self._framer, self._options, self._within = framer, options, within
        self._change()
        count = len(framer.users)
        for name in [f"in{port}" for port in range(count)] + ["in"] * (count == 1):
            self._add_inbox(name, MAX_QUEUE)  # GRC leaves the number off a single port
        self._queues: list[deque[tuple[bytes, Any]]] = [deque() for _ in range(count)]
        self._is_ending = False

    def max_payload(self) -> int:
        """In bytes. A longer PDU is dropped."""
        return self._max_payload

    def queued(self) -> int:
        """PDUs that the block has taken in and not yet begun to send."""
        return sum(map(len, self._queues))

    def dropped(self) -> int:
        """Messages that were no PDU of bytes, were too long or late, or found the queue full."""
        return self._dropped + self._overflows()

    def finish(self) -> None:
        """Ends the stream once every PDU posted so far is sent."""
        self.to_basic_block()._post(pmt.intern("in0"), pmt.PMT_EOF)

    def set_modulation(self, modulation: str) -> None:
        """From the next frame on, as all the setters."""
        self._change(modulation=modulation)

    def set_coded(self, coded: bool) -> None:
        self._change(coded=coded)

    def _change(self, **changes: Any) -> None:
        with self._lock:
            options = self._options | changes
            framer = Framer(users=self._framer.users, **options)
            self._max_payload: int = options["link"].max_payload(
                modulation=options["modulation"], coded=options["coded"], within=self._within
            )
            framer.sequences = self._framer.sequences
            self._framer, self._options = framer, options

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        for inbox, message in self._take_messages():
            self._accept(inbox % len(self._queues), message)
        self._is_ending |= self._senders_finished()
        if (done := self._give(outputs)) or not self._is_ending:
            return done
        self._is_ending = False  # the flowgraph may run again
        return WORK_DONE

    def _accept(self, port: int, message: Any) -> None:
        if pmt.is_eof_object(message):
            self._is_ending = True
        elif not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            self._drop(f"a message on port {port}: it is not a PDU of bytes")
        elif len(self._queues[port]) >= MAX_QUEUE:
            self._drop(f"a message on port {port}: {MAX_QUEUE} are waiting")
        elif len(payload := _blocks.u8vector_bytes(pmt.cdr(message))) > MAX_PAYLOAD:
            self._drop_as_too_long(port, payload)
        else:
            self._queues[port].append((payload, pmt.car(message)))

    def _drop_as_too_long(self, port: int, payload: bytes) -> None:
        reason = f"it has {len(payload)} bytes, and the most is {self._max_payload}"
        self._drop(f"a message on port {port}: {reason}")

    def _oldest(self, port: int) -> tuple[bytes, Any] | None:
        while self._queues[port]:
            payload, metadata = self._queues[port].popleft()
            if len(payload) <= self._max_payload:
                return payload, metadata
            self._drop_as_too_long(port, payload)
        return None

    def _next_frame(self) -> tuple[Samples, Facts] | None:
        pdus = [self._oldest(port) for port in range(len(self._queues))]
        if not any(pdus):
            return None
        symbols, frame = self._framer([pdu and pdu[0] for pdu in pdus])
        for time in (tx_time_in(pdu[1], self._ignore) for pdu in pdus if pdu):
            if time is not None:
                frame.setdefault("tx_time", time)
        return symbols, frame


class packet_framer(FramingBlock):
    """Turns PDUs into each user's symbols, for its spreader: `Framer` as a block.

    Message port "in0" and output 0 are for `users[0]`, and so on. A frame takes the oldest PDU
    of each port, and has the same length on every output. The stream ends, after all that waits,
    on `finish`, when a port gets `pmt.PMT_EOF`, or when all blocks that feed it have finished.

    Writes the tag "frame" on each output. A "tx_time" in a PDU's metadata goes into it.
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        modulation: str = "qpsk",
        coded: bool = True,
    ) -> None:
        options: dict[str, Any] = {"link": link, "modulation": modulation, "coded": coded}
        framer = Framer(users=check_users(check_link(link), users), **options)
        super().__init__(framer, options, len(framer.users), BUFFER // 8, MAX_FRAME_LEN)

    def set_link(self, link: Link) -> None:
        """Its scheme's sizes must stay the same."""
        check_same_sizes(self._options["link"].scheme, check_link(link).scheme)
        self._change(link=link)

    def _next_chunk(self, room: int) -> Chunk | None:
        if not (framed := self._next_frame()):
            return None
        symbols, frame = framed
        frame["users"] = _blocks.to_pmt(frame["users"])  # once for all the outputs
        tags = [
            Tag(0, FRAME, _blocks.to_pmt(frame | {"user": user}), port)
            for port, user in enumerate(self._framer.users)
        ]
        return Chunk(symbols, tags)
