# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames to PDUs."""

from collections.abc import Iterable, Sequence

import pmt

from ...link.frame_finder import PIECE
from ...link.link import Link
from ...link.packet import Counters
from ...link.receiver import PacketReceiver, reconfigure
from ..runtime.base import PythonBlock, Streams, ports
from .stream_clock import StreamClock


class packet_receiver(PythonBlock):
    """Hands out the packets in a stream as PDUs: `PacketReceiver` as a block.

    It has an input for each antenna. Message port "out0" is for `users[0]`, and so on. A PDU's
    metadata are the attributes of `Packet`. If the first input has "rx_time" tags, it also has
    "rx_time": the whole and the fractional seconds at `sample_index`.
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        equalizer: str = "mmse",
        antennas: int = 1,
    ) -> None:
        self._receiver = PacketReceiver(link, users, equalizer=equalizer, antennas=antennas)
        super().__init__(ports(antennas), ports(0))
        self._link, self._equalizer = link, equalizer
        self._ports = {user: [pmt.intern(f"out{i}")] for i, user in enumerate(self._receiver.users)}
        if len(self._ports) == 1:  # GRC leaves the number off a single port
            self._ports[self._receiver.users[0]].append(pmt.intern("out"))
        for names in self._ports.values():
            for name in names:
                self.message_port_register_out(name)
        self._clock = StreamClock(self._ignore)
        self._set_takes_turns(False)
        # One sample always stays in the buffer, so that the stream's end brings a last call.
        self._set_lengths(2, 1, PIECE)
        self._gather(PIECE // 16)

    def counters(self) -> Counters:
        return self._receiver.counters

    def set_link(self, link: Link) -> None:
        """A frame that is under way is lost."""
        with self._lock:
            reconfigure(self._receiver, link, self._equalizer)
            self._link = link

    def set_equalizer(self, equalizer: str) -> None:
        """From the next frame on."""
        with self._lock:
            reconfigure(self._receiver, self._link, equalizer)
            self._equalizer = equalizer

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        # The source refills one half of the buffer while the other is worked on.
        count = min(*(len(own) - (not end) for own, end in zip(inputs, ends, strict=True)), PIECE)
        self._clock.advance(count, self._tags(0, 0, count), self.nitems_read(0))
        rows = [own[:count] for own in inputs]
        packets = self._receiver(rows[0] if len(rows) == 1 else rows)
        self.consume_each(count)
        if any(len(own) == count for own in inputs):
            packets += self._receiver.flush()
        stamp, rate = self._clock.stamp, self._link.sample_rate
        self._publish_pdus([(self._ports[each.user], stamp(vars(each), rate)) for each in packets])
        return 0
