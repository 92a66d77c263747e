# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames to PDUs."""

import bisect
from collections.abc import Iterable, Sequence
from typing import Any

import pmt

from ...link.link import MAX_FRAME_LEN, Link
from ...link.packet import Counters, Packet
from ...link.receiver import PacketReceiver
from ..runtime.base import PythonBlock, Streams, ports
from ..runtime.timestamp import whole_and_fraction

_RX_TIME = pmt.intern("rx_time")
_BUFFER = 1 << 16


class packet_receiver(PythonBlock):
    """Hands out the packets in a stream as PDUs: `PacketReceiver` as a block.

    Message port "out0" is for `users[0]`, and so on. A PDU's metadata are the attributes
    of `Packet`. If the stream has "rx_time" tags, it also has "rx_time": the whole and the
    fractional seconds at `sample_index`.
    """

    def __init__(
        self, link: Link, users: Iterable[int] | None = None, *, equalizer: str = "mmse"
    ) -> None:
        super().__init__(ports(1), ports(0))
        self._link, self._equalizer = link, equalizer
        self._receiver = PacketReceiver(link, users, equalizer=equalizer)
        self._ports = {user: [pmt.intern(f"out{i}")] for i, user in enumerate(self._receiver.users)}
        if len(self._ports) == 1:  # GRC leaves the number off a single port
            self._ports[self._receiver.users[0]].append(pmt.intern("out"))
        for names in self._ports.values():
            for name in names:
                self.message_port_register_out(name)
        self._times: list[tuple[int, int, float]] = []  # sample, seconds, fraction
        self._index = 0
        self._set_takes_turns(False)
        # One sample always stays in the buffer, so that the stream's end brings a last call.
        self._set_lengths(2, 1, _BUFFER)
        self._gather(_BUFFER // 4)

    def counters(self) -> Counters:
        return self._receiver.counters

    def set_link(self, link: Link) -> None:
        """A frame that is under way is lost."""
        with self._lock:
            self._receiver._configure(link, self._equalizer)
            self._link = link

    def set_equalizer(self, equalizer: str) -> None:
        """From the next frame on."""
        with self._lock:
            self._receiver._configure(self._link, equalizer)
            self._equalizer = equalizer

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        samples = inputs[0]
        # The source refills one half of the buffer while the other is worked on.
        count = min(len(samples) - (not ends[0]), _BUFFER)
        is_last = count == len(samples)
        for tag in self._tags(0, 0, count):
            if pmt.eq(tag.key, _RX_TIME):
                self._note_time(self._index + tag.offset - self.nitems_read(0), tag.value)
        packets = self._receiver(samples[:count])
        self._index += count
        self.consume(0, count)
        for packet in packets + (self._receiver.flush() if is_last else []):
            self._publish(packet)
        return 0

    def _note_time(self, index: int, value: Any) -> None:
        try:
            entry = index, *whole_and_fraction(*pmt.to_python(value))
        except (TypeError, ValueError, OverflowError):
            self._warn(f"ignored an rx_time of {value}; it must be whole and fractional seconds")
            return
        # The newest tag before the longest frame is the oldest that can matter.
        stale = bisect.bisect(self._times, (index - 2 * MAX_FRAME_LEN,)) - 1
        del self._times[: max(stale, 0)]
        self._times.append(entry)

    def _publish(self, packet: Packet) -> None:
        metadata = dict(vars(packet))
        del metadata["payload"]
        if self._times:
            latest = bisect.bisect(self._times, (packet.sample_index + 1,)) - 1
            index, seconds, fraction = self._times[max(latest, 0)]
            elapsed = (packet.sample_index - index) / self._link.sample_rate
            carry, fraction = divmod(fraction + elapsed, 1)
            whole = min(max(seconds + int(carry), 0), (1 << 64) - 1)
            metadata["rx_time"] = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
        for port in self._ports[packet.user]:
            self._publish_pdu(port, metadata, packet.payload)
