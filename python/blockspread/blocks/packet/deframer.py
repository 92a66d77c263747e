# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's equalized symbols to PDUs."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._native import _blocks
from ...link.deframer import Deframer, announced, deframe
from ...link.link import MAX_FRAME_LEN, Link, check_link
from ...link.packet import Counters, Packet
from ..runtime.base import PythonBlock, Streams, check_same_sizes, ports
from ..runtime.tags import FRAME, SYMBOL_NOISE
from .frames_in_stream import STRAY, FramesInStream, Gathering

_OUT = pmt.intern("out")


class packet_deframer(PythonBlock):
    """Decodes one user's packets, and hands them out on port "out": `Deframer` as a block.

    Reads the tags "frame" and, if the equalizer writes it, "symbol_noise". A PDU's metadata are
    those of `packet_receiver`.
    """

    def __init__(self, link: Link, user: int, *, follows_phase: bool = True) -> None:
        self._deframer, self._link = Deframer(link, user, follows_phase=follows_phase), link
        super().__init__(ports(1), ports(0))
        self.message_port_register_out(_OUT)
        self._frames = FramesInStream(self._decode, self._cut, lambda: self._complain(STRAY))
        self._noise: list[tuple[int, Any]] = []  # each with its offset; the last one still holds
        self._read = self._cut_short = self._dropped = 0

    def counters(self) -> Counters:
        """Of packets, bad payloads and those cut short. `frame_sync_cc` counts the rest."""
        frame = self._frames.current
        is_left = bool(frame and not frame.is_whole and not self._is_running())
        return dataclasses.replace(self._deframer.counters, cut_short=self._cut_short + is_left)

    def dropped(self) -> int:
        """Tags that could not be read, and stretches of symbols without a "frame" tag."""
        return self._dropped

    def set_link(self, link: Link) -> None:
        """Its scheme's sizes must stay the same, and a payload's symbols depend on no more."""
        check_same_sizes(self._link.scheme, check_link(link).scheme)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        symbols, read, done = inputs[0], self.nitems_read(0), 0
        if self._read != read:
            self._frames.end()
            self._noise = [(0, value) for _, value in self._noise[-1:]]
        for key, item, value in self._tags_named([FRAME, SYMBOL_NOISE], len(symbols)):
            self._frames.take(symbols[done:item])
            done = item
            try:
                (self._announce if key == 0 else self._note_noise)(read + item, value)
            except (KeyError, TypeError, ValueError, RuntimeError) as error:
                name = (FRAME, SYMBOL_NOISE)[key]
                self._complain(f'a "{name}" tag that it cannot read: {error!r:.150}')
        self._frames.take(symbols[done:])
        self._read = read + len(symbols)
        self.consume(0, len(symbols))
        return 0

    def _announce(self, start: int, value: Any) -> None:
        frame, size = _blocks.frame_of_user(value, self._deframer.user), self._link.scheme.block_len
        packet = announced(self._link, frame["version"], frame["own"]) if "own" in frame else None
        kept = packet.field.blocks * size if packet else 0
        length = size * _checks.whole_number("blocks", frame["blocks"], 0, MAX_FRAME_LEN)
        _checks.whole_number("the frame's symbols", length, kept, MAX_FRAME_LEN)
        self._frames.begin(Gathering(start, length, kept, packet))
        del self._noise[:-1]

    def _note_noise(self, offset: int, value: Any) -> None:
        noise = np.asarray(_blocks.from_pmt(value), np.float32)
        size, frame = self._link.scheme.block_len, self._frames.current
        if noise.shape not in [(), (1,), (size,)]:
            raise ValueError(f"it has {noise.size} numbers; it must have 1 or {size}")
        if not frame or frame.is_whole:
            self._noise.clear()
        elif self._noise and offset - self._noise[-1][0] < size:
            offset = self._noise.pop()[0]  # one a block, however many come
        self._noise.append((offset, noise))

    def _decode(self, frame: Gathering) -> None:
        size = self._link.scheme.block_len
        noise = [
            (max(offset - frame.start, 0) // size if i else 0, value)
            for i, (offset, value) in enumerate(self._noise)
        ]
        try:
            packet = deframe(self._deframer, frame.facts, frame.items, noise)
        except (TypeError, OverflowError) as error:
            self._complain(f'a packet whose "frame" tag has no usable "snr_db": {error!r:.150}')
            return
        if packet:
            facts = frame.facts.facts
            time = {"rx_time": facts["rx_time"]} if "rx_time" in facts else {}
            self._publish_pdu(_OUT, pdu_metadata(packet) | time, packet.payload)

    def _cut(self) -> None:
        self._cut_short += 1

    def _complain(self, what: str) -> None:
        self._dropped += 1
        if self._dropped.bit_count() == 1:
            self._warn(f"dropped {what} ({self._dropped} so far)")


def pdu_metadata(packet: Packet) -> dict[str, Any]:
    return {name: value for name, value in vars(packet).items() if name != "payload"}
