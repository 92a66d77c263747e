# SPDX-License-Identifier: GPL-3.0-or-later
"""Payloads that arrive whole, once and in order, over frames that may be lost."""

import dataclasses
from collections import deque

import numpy as np

from ..link.header import MAX_PAYLOAD, SEQUENCES
from ..link.packet import Packet
from .messages import Segment

QUEUE_BYTES = 1 << 20
"""The most that may wait for one peer, with two bytes for each payload's length."""

_WINDOW = (1 << 16) - 1  # bytes that may be on their way
_PLACES = 1 << 32
_HEARD = 16  # frames that one acknowledgement tells of


class Connection:
    """One end. Payloads, each after its length, form a stream of bytes, so a piece that was
    lost can be cut anew when the modulation has changed.

    Every frame acknowledges the peer's latest, so a loss shows without any timer. Bytes are let
    go only once the peer has handed them out, which lets either end start afresh.

    Args:
        stream: From 1 to 65,535, and another after each restart.

    Attributes:
        sent: Bytes of payload that the peer has handed out.
        received: Those handed out here.
        restarts: How often the peer has started afresh.
    """

    def __init__(self, stream: int) -> None:
        self._stream, self._peer, self._stranger = stream, 0, 0
        self.sent = self.received = self.restarts = 0

        self._queue, self._sizes = bytearray(), deque[int]()
        self._floor = self._fresh = 0  # the places of the queue's first byte, and first unsent
        self._flying: dict[int, range] = {}
        self._again: deque[range] = deque()

        self._window, self._filled = bytearray(_WINDOW), bytearray(_WINDOW)
        self._delivered = self._count = self._latest = self._heard = 0

    @property
    def waiting(self) -> int:
        """Payloads that the peer has not yet confirmed."""
        return len(self._sizes)

    def put(self, payload: object) -> bool:
        """False if there is no room."""
        is_array = isinstance(payload, np.ndarray) and payload.dtype == np.uint8
        if not (is_array or isinstance(payload, bytes | bytearray | memoryview)):
            raise TypeError(f"payload is {payload!r:.60}; it must be bytes")
        data = bytes(payload)  # type: ignore[call-overload]
        if len(data) > MAX_PAYLOAD:
            raise ValueError(f"payload has {len(data)} bytes; the most is {MAX_PAYLOAD}")
        if len(self._queue) + 2 + len(data) > QUEUE_BYTES:
            return False
        self._queue += len(data).to_bytes(2, "big") + data
        self._sizes.append(2 + len(data))
        return True

    def segment(self, sequence: int, room: int) -> Segment:
        """For the frame with that number, with at most `room` bytes of data."""
        piece = self._next_piece(room) if room > 0 else range(0)
        offset = piece.start - self._floor if piece else 0
        if piece:
            self._flying[sequence] = piece
        data = bytes(self._queue[offset : offset + len(piece)])
        outward = self._stream, self._peer, self._floor % _PLACES, offset
        return Segment(*outward, self._delivered, self._latest, self._heard, data)

    def take(self, segment: Segment, packet: Packet) -> list[Packet]:
        """The payloads that the segment completes, with the measurements of its `packet`."""
        behind = (self._delivered - segment.floor) % _PLACES
        if segment.stream != self._peer or behind > _WINDOW:
            # One stray message must not discard what has arrived, so it takes two in a row.
            if self._peer and segment.stream != self._stranger:
                self._stranger = segment.stream
                return []
            self._follow(segment)
            behind = 0
        self._stranger = 0
        if segment.peer == self._stream:
            self._acknowledge(segment)
        step = min((packet.sequence - self._latest) % SEQUENCES, _HEARD)
        self._latest, self._heard = packet.sequence, (self._heard << step | 1) % (1 << _HEARD)

        start = segment.offset - behind
        data, start = segment.data[max(-start, 0) :], max(start, 0)
        data = data[: _WINDOW - start]
        self._window[start : start + len(data)] = data
        self._filled[start : start + len(data)] = b"\1" * len(data)
        return self._deliver(packet) if data else []

    def _next_piece(self, room: int) -> range:
        while self._again:
            lost = self._again.popleft()
            if lost := range(max(lost.start, self._floor), lost.stop):
                if lost[room:]:
                    self._again.appendleft(lost[room:])
                return lost[:room]
        end = self._floor + min(len(self._queue), _WINDOW)
        if self._fresh == end and not self._flying:  # the peer has forgotten what it had heard
            self._fresh = self._floor
        piece = range(self._fresh, end)[:room]
        self._fresh += len(piece)
        return piece

    def _acknowledge(self, segment: Segment) -> None:
        for sequence in list(self._flying):
            age = (segment.latest - sequence) % SEQUENCES
            if age < SEQUENCES // 2:
                piece = self._flying.pop(sequence)
                if not segment.heard >> age & 1:
                    self._again.append(piece)
        done = (segment.delivered - self._floor) % _PLACES
        while self._sizes and self._sizes[0] <= done <= _WINDOW:
            size = self._sizes.popleft()
            del self._queue[:size]
            self._floor, self.sent, done = self._floor + size, self.sent + size - 2, done - size
        self._fresh = max(self._fresh, self._floor)

    def _follow(self, segment: Segment) -> None:
        """A peer that has just started."""
        self.restarts += self._peer not in (0, segment.stream)
        self._peer, self._delivered, self._heard = segment.stream, segment.floor, 0
        self._filled = bytearray(_WINDOW)
        self._fresh = self._floor
        self._flying.clear()
        self._again.clear()

    def _deliver(self, packet: Packet) -> list[Packet]:
        packets, done, whole = [], 0, (self._filled + b"\0").find(0)
        while done + 2 <= whole:
            size = int.from_bytes(self._window[done : done + 2], "big")
            if size > MAX_PAYLOAD:  # which no true peer sends
                self._filled = bytearray(_WINDOW)
                break
            if done + 2 + size > whole:
                break
            payload = bytes(self._window[done + 2 : done + 2 + size])
            packets.append(dataclasses.replace(packet, payload=payload, sequence=self._count))
            self._count, self.received = (self._count + 1) % SEQUENCES, self.received + size
            done += 2 + size
        for each in (self._window, self._filled):
            del each[:done]
            each.extend(bytes(done))
        self._delivered = (self._delivered + done) % _PLACES
        return packets
