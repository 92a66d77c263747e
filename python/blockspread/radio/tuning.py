# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet receiver for one place in a recorded band."""

import dataclasses

import numpy as np

from .._checks import Samples
from ..link.link import Link
from ..link.packet import Counters, Packet
from ..link.receiver import PacketReceiver, damaged_packets
from .tuner import LARGEST_RATIO, Tuner

_PASSBAND = 0.74  # of the chip rate, on either side; the signal has 0.675


def chip_rate(link: Link) -> float:
    return link.sample_rate / link.samples_per_chip


def width_of(link: Link) -> float:
    """Of its signal, in Hz."""
    return (1 + link.rolloff) * chip_rate(link)


def holds(rate: float, link: Link) -> bool:
    """Whether samples at this rate can have enough of the link in them."""
    return chip_rate(link) <= rate <= LARGEST_RATIO * link.sample_rate


class Tuning:
    """A receiver for the link at one place in the band.

    Its packets give their carrier offsets and their positions in the stream as it was recorded.

    Attributes:
        start: The first sample that it was given.
    """

    def __init__(
        self, link: Link, rate: float, offset: float, start: int = 0, *, antennas: int = 1
    ) -> None:
        self.link, self.rate, self.antennas = link, rate, antennas
        self._receiver, self._given = PacketReceiver(link, antennas=antennas), 0
        self.move(offset, start)

    def move(self, offset: float, start: int) -> None:
        """Goes on elsewhere, which takes far less time than making a new receiver."""
        self.start, self._given_before = start, self._given
        is_direct = not offset and self.rate == self.link.sample_rate
        # With more than two samples a chip, there is room for a neighbour.
        is_direct = is_direct and self.link.samples_per_chip == 2
        self._tuner = None if is_direct else self._new_tuner(offset)
        self.offset = self._tuner.offset if self._tuner else 0.0

    @property
    def counters(self) -> Counters:
        return self._receiver.counters

    @property
    def damaged(self) -> list[Packet]:
        return damaged_packets(self._receiver)

    @property
    def good_headers(self) -> int:
        counts = self.counters
        return counts.packets + counts.bad_payloads + counts.cut_short + counts.unknown_formats

    def __call__(self, samples: Samples) -> list[Packet]:
        tuned = self._tuner(samples) if self._tuner else samples
        self._given += tuned.shape[-1]
        return self._as_recorded(self._receiver(tuned))

    def flush(self) -> list[Packet]:
        rest = self._tuner.flush() if self._tuner else np.zeros(0)
        packets = self._receiver(rest) if rest.size else []
        return self._as_recorded(packets + self._receiver.flush())

    def tuned(self, samples: Samples) -> Samples:
        """Any stretch of the stream, as the receiver would get it."""
        if not self._tuner:
            return samples
        tuner = self._new_tuner(self.offset)
        return np.concatenate([tuner(samples), tuner.flush()], axis=-1)

    def _new_tuner(self, offset: float) -> Tuner:
        return Tuner(self.rate, self.link.sample_rate, offset, _PASSBAND * chip_rate(self.link))

    def _as_recorded(self, packets: list[Packet]) -> list[Packet]:
        out_rate = self._tuner.out_rate if self._tuner else self.rate
        scale, slip = self.rate / out_rate, out_rate / self.link.sample_rate
        return [
            dataclasses.replace(
                packet,
                # The receiver measures an inverted signal after mirroring it back.
                carrier_offset_hz=self.offset + packet.carrier_offset_hz * (-1) ** packet.inverted,
                clock_offset_ppm=packet.clock_offset_ppm - 1e6 * (slip - 1),
                sample_index=self.start + round((packet.sample_index - self._given_before) * scale),
                sample_count=round(packet.sample_count * scale),
            )
            for packet in packets
        ]
