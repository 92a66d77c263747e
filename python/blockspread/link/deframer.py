# SPDX-License-Identifier: GPL-3.0-or-later
"""The last stage of a receiver: one user's symbols to its packet."""

import dataclasses
import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._native import _link
from ..schemes.scheme import check_user
from .coding import MODULATIONS, Field
from .design import scramblers
from .framer import Facts
from .header import CRC_BYTES, MAX_PAYLOAD, SEQUENCES, Header
from .layout import VERSIONS
from .link import Link, check_link, layout_of
from .packet import Counters, Packet

UNMEASURED = {
    field.name: math.nan if field.default is dataclasses.MISSING else field.default
    for field in dataclasses.fields(Packet)
    if field.name not in ("user", "payload")
}
"""A packet's attributes, where its frame's facts lack them."""


class Deframer:
    """Turns one user's equalized symbols into soft bits, decodes them, and checks the packet.

    Args:
        follows_phase: Whether a loop first removes what phase the earlier stages have left, and
            lowers the weight of blocks that are noisier than they were said to be.
    """

    def __init__(self, link: Link, user: int, *, follows_phase: bool = True) -> None:
        self._link, self.user = check_link(link), check_user(link.scheme, user)
        self._follows_phase, self._scramblers = bool(follows_phase), scramblers(link)
        self._counters = Counters()

    @property
    def counters(self) -> Counters:
        """A copy of the counts so far: of packets, bad payloads and those cut short."""
        return dataclasses.replace(self._counters)

    def symbol_count(self, frame: Facts) -> int:
        """How many of a frame's symbols are this user's payload. 0 if it has no packet there."""
        if self.user not in frame["users"]:
            return 0
        field = announced(self._link, frame["version"], frame["users"][self.user])[1]
        return field.blocks * field.block_len

    def __call__(
        self, symbols: ArrayLike, frame: Facts, symbol_noise: ArrayLike | None = None
    ) -> Packet | None:
        """None if the frame has no packet for this user, or if the packet fails its check.

        Args:
            symbols: From the frame's first block on. Those beyond the payload are ignored.
            frame: The facts that `FrameSync` gave. With a `Framer`'s, the packet's
                measurements are NaN.
            symbol_noise: The noise variance of each symbol of a block, or [block, symbol]. By
                default it is taken from the user's SNR.
        """
        if self.user not in frame["users"]:
            return None
        facts = frame["users"][self.user]
        header, field = announced(self._link, frame["version"], facts)
        own = _checks.stream("symbols", symbols)[: field.blocks * field.block_len]
        if len(own) < field.blocks * field.block_len:
            self._counters.cut_short += 1
            return None
        if symbol_noise is None:
            symbol_noise = 10 ** (-facts.get("snr_db", 10) / 10)
        noise = np.atleast_2d(np.asarray(symbol_noise, np.float32))
        data = _link.deframe(
            field.kernel, self._scramblers, self.user, own, noise, self._follows_phase
        )
        measurements = {name: value for name, value in facts.items() if name in UNMEASURED}
        return checked_packet(self.user, header, data, measurements, self._counters)


def announced(link: Link, version: int, facts: Facts) -> tuple[Header, Field]:
    """The packet that one user's facts promise."""
    header = Header(
        _checks.whole_number("version", version, VERSIONS[0], VERSIONS[-1]),
        _checks.one_of("modulation", facts["modulation"], MODULATIONS),
        bool(facts["coded"]),
        _checks.whole_number("length", facts["length"], 0, MAX_PAYLOAD),
        _checks.whole_number("sequence", facts["sequence"], 0, SEQUENCES - 1),
    )
    field = layout_of(link, header.version).payload(header.length, header.modulation, header.coded)
    return header, field


def checked_packet(
    user: int, header: Header, data: bytes, measurements: Facts, counters: Counters
) -> Packet | None:
    """From a decoded payload and its checksum. It counts the outcome."""
    payload = data[:-CRC_BYTES]
    if data[-CRC_BYTES:] != header.checksum(payload):
        counters.bad_payloads += 1
        return None
    counters.packets += 1
    return as_packet(user, header, payload, measurements)


def as_packet(user: int, header: Header, payload: bytes, measurements: Facts) -> Packet:
    # A frozen class's constructor takes longer than decoding a short packet does.
    packet = object.__new__(Packet)
    facts = UNMEASURED | measurements
    facts["user"], facts["payload"] = user, payload
    _, facts["modulation"], facts["coded"], _, facts["sequence"] = header
    object.__setattr__(packet, "__dict__", facts)
    return packet
