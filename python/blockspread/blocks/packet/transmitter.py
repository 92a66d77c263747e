# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs to frames."""

from collections.abc import Iterable
from typing import Any

from ...link.framer import Framer
from ...link.link import Link, check_link, check_users
from ...link.transmitter import SpreaderAndShaper
from ..runtime.chunked import BUFFER, Chunk
from .bursts import Bursts
from .framer import FramingBlock


class packet_transmitter(FramingBlock):
    """Sends PDUs in frames: `packet_framer`, the spreaders and `burst_shaper_cc` in one block.

    It has the framer's message ports, and the arguments of both.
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
        self._bursts = Bursts(mode, length_tag, slot_len)
        options: dict[str, Any] = {"link": link, "modulation": modulation, "coded": coded}
        framer = Framer(users=users, **options)
        self._back, self._amplitude = SpreaderAndShaper(link, framer.users, amplitude), amplitude
        super().__init__(framer, options, 1, BUFFER, self._bursts.longest)

    def set_link(self, link: Link) -> None:
        with self._lock:
            users = check_users(check_link(link), self._framer.users)
            back = SpreaderAndShaper(link, users, self._amplitude)
            self._change(link=link)
            self._back = back

    def set_amplitude(self, amplitude: float) -> None:
        with self._lock:
            self._back = SpreaderAndShaper(self._options["link"], self._framer.users, amplitude)
            self._amplitude = amplitude

    def _next_chunk(self, room: int) -> Chunk | None:
        if not (framed := self._next_frame()):
            return None if self._is_ending else self._bursts.silence(room)
        rate = self._options["link"].sample_rate
        return self._bursts.frame(self._back(*framed), framed[1].get("tx_time"), rate)
