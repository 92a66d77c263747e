# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs to frames."""

import math
import time
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from ... import _checks
from ..._native import _blocks
from ...link.header import MAX_PAYLOAD
from ...link.link import MAX_FRAME_LEN, Link
from ...link.transmitter import PacketTransmitter
from ..runtime.base import WORK_DONE, PythonBlock, Streams, ports
from ..runtime.timestamp import whole_and_fraction

MAX_QUEUE = 16384
"""Packets of one user that may wait."""

LEAD_SECONDS = 0.1
"""The least time between stamping a slot and its start."""

_SOB, _EOB, _TIME = (pmt.intern(key) for key in ("tx_sob", "tx_eob", "tx_time"))
_BUFFER = 1 << 16


class packet_transmitter(PythonBlock):
    """Sends PDUs in frames: `PacketTransmitter` as a block.

    Message port "in0" is for `users[0]`, and so on. A frame takes the oldest PDU of each
    port. The stream ends, after all that waits, on `finish`, when a port gets `pmt.PMT_EOF`,
    or when all blocks that feed it have finished. A "tx_time" in a PDU's metadata becomes
    its frame's tag.

    Args:
        mode: "bursts" tags each frame with tx_sob and tx_eob. "length" tags it with its
            length instead. "continuous" has no tags, and sends zeros between frames.
        length_tag: The key for "length".
        slot_len: If not 0, zeros fill every frame to so many samples. Continuous frames
            then start on multiples of it, and others are timed for the next such multiple
            since 1970, so the radio's time must be this computer's.
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        modulation: str = "qpsk",
        coded: bool = True,
        amplitude: float = 0.25,
        mode: str = "bursts",
        length_tag: str = "packet_len",
        slot_len: int = 0,
    ) -> None:
        super().__init__(ports(0), ports(1))
        self._mode = _checks.one_of("mode", mode, ["bursts", "length", "continuous"])
        if not (isinstance(length_tag, str) and length_tag):
            raise ValueError(f"length_tag is {length_tag!r}; it must be a name")
        self._length_tag = pmt.intern(length_tag)
        self._slot_len = _checks.whole_number("slot_len", slot_len, 0, MAX_FRAME_LEN)
        options = {"link": link, "modulation": modulation, "coded": coded, "amplitude": amplitude}
        self._configure(users, options)

        count = len(self._transmitter.users)
        for name in [f"in{port}" for port in range(count)] + ["in"] * (count == 1):
            self._add_inbox(name, MAX_QUEUE)  # GRC leaves the number off a single port
        self._queues: list[deque[tuple[bytes, Any]]] = [deque() for _ in range(count)]
        self._frame, self._sent = np.zeros(0, np.complex64), 0
        self._is_ending = False
        self._dropped = self._last_slot = 0
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._set_lengths(1, 1, _BUFFER)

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

    def set_link(self, link: Link) -> None:
        """From the next frame on, as all the setters."""
        self._change(link=link)

    def set_modulation(self, modulation: str) -> None:
        self._change(modulation=modulation)

    def set_coded(self, coded: bool) -> None:
        self._change(coded=coded)

    def set_amplitude(self, amplitude: float) -> None:
        self._change(amplitude=amplitude)

    def _change(self, **options: Any) -> None:
        with self._lock:
            before = self._transmitter
            self._configure(before.users, self._options | options)
            self._transmitter._sequences = before._sequences

    def _configure(self, users: Iterable[int] | None, options: dict[str, Any]) -> None:
        transmitter = PacketTransmitter(users=users, **options)
        self._max_payload: int = options["link"].max_payload(
            modulation=options["modulation"],
            coded=options["coded"],
            within=self._slot_len or MAX_FRAME_LEN,
        )
        self._transmitter, self._options, self._link = transmitter, options, options["link"]

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        for inbox, message in self._take_messages():
            self._accept(inbox % len(self._queues), message)
        self._is_ending |= self._senders_finished()

        out, done = outputs[0], 0
        while done < len(out) and (
            self._sent < len(self._frame) or self._next_frame(done, len(out))
        ):
            piece = self._frame[self._sent :][: len(out) - done]
            out[done : done + len(piece)] = piece
            done, self._sent = done + len(piece), self._sent + len(piece)
            if self._sent == len(self._frame) and self._mode == "bursts":
                self._add_tag(0, done - 1, _EOB, pmt.PMT_T, pmt.PMT_F)
        if done or not self._is_ending:
            return done
        self._is_ending = False  # the flowgraph may run again
        return WORK_DONE

    def _accept(self, port: int, message: Any) -> None:
        if pmt.is_eof_object(message):
            self._is_ending = True
        elif not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            self._drop(port, "it is not a PDU of bytes")
        elif len(self._queues[port]) >= MAX_QUEUE:
            self._drop(port, f"{MAX_QUEUE} are waiting")
        elif len(payload := _blocks.u8vector_bytes(pmt.cdr(message))) > MAX_PAYLOAD:
            self._drop_as_too_long(port, payload)
        else:
            self._queues[port].append((payload, pmt.car(message)))

    def _drop(self, port: int, reason: str) -> None:
        self._dropped += 1
        if self._dropped <= 10 or self._dropped.bit_count() == 1:
            self._warn(f"dropped a message on port {port}: {reason} ({self._dropped} so far)")

    def _drop_as_too_long(self, port: int, payload: bytes) -> None:
        self._drop(port, f"it has {len(payload)} bytes, and the most is {self._max_payload}")

    def _oldest(self, port: int) -> tuple[bytes, Any] | None:
        while self._queues[port]:
            payload, metadata = self._queues[port].popleft()
            if len(payload) <= self._max_payload:
                return payload, metadata
            self._drop_as_too_long(port, payload)
        return None

    def _next_frame(self, item: int, room: int) -> bool:
        """Readies what is to start at that item of the output, if there is anything."""
        pdus = [self._oldest(port) for port in range(len(self._queues))]
        if any(pdus):
            frame = self._transmitter([pdu and pdu[0] for pdu in pdus])
            if self._slot_len:
                frame = np.pad(frame, (0, self._slot_len - len(frame)))
            if self._mode != "continuous":
                self._tag_burst(item, len(frame), [pdu[1] for pdu in pdus if pdu])
        elif self._mode == "continuous" and not self._is_ending:
            frame = np.zeros(self._slot_len or room - item, np.complex64)
        else:
            return False
        self._frame, self._sent = frame, 0
        return True

    def _tag_burst(self, item: int, length: int, metadata: list[Any]) -> None:
        if self._mode == "length":
            self._add_tag(0, item, self._length_tag, pmt.from_long(length), pmt.PMT_F)
        else:
            self._add_tag(0, item, _SOB, pmt.PMT_T, pmt.PMT_F)
        times = [each for each in map(_tx_time, metadata) if each is not None]
        if times or self._slot_len:
            seconds, fraction = times[0] if times else self._next_slot()
            value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
            self._add_tag(0, item, _TIME, value, pmt.PMT_F)

    def _next_slot(self) -> tuple[int, float]:
        # In whole numbers: a float holds the time since 1970 to no better than a sample.
        samples, seconds = self._link.sample_rate.as_integer_ratio()
        soonest = (time.time() + LEAD_SECONDS) * self._link.sample_rate / self._slot_len
        self._last_slot = max(math.ceil(soonest), self._last_slot + 1)
        whole, rest = divmod(self._last_slot * self._slot_len * seconds, samples)
        return whole, rest / samples


def _tx_time(metadata: Any) -> tuple[int, float] | None:
    """From whole and fractional seconds, as a tuple or a pair, or from plain seconds."""
    try:
        value = pmt.to_python(pmt.dict_ref(metadata, _TIME, pmt.PMT_NIL))
        seconds, fraction = whole_and_fraction(*(value if isinstance(value, tuple) else (0, value)))
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None
    return (seconds, fraction) if 0 <= seconds < 1 << 64 else None
