# SPDX-License-Identifier: GPL-3.0-or-later
"""One user's equalized symbols to PDUs."""

import functools

from ..._native import _blocks, _link
from ...link.deframer import UNMEASURED, announced
from ...link.design import scramblers
from ...link.link import Link, check_link
from ...link.packet import Counters
from ...schemes.scheme import check_user
from ..runtime.base import NativeBlock, check_same_sizes


class packet_deframer(NativeBlock, _blocks.Deframer):
    """Decodes one user's packets, and hands them out on port "out": `Deframer` as a block.

    Reads the tags "frame" and, if the equalizer writes it, "symbol_noise". A PDU's metadata are
    those of `packet_receiver`.
    """

    def __init__(self, link: Link, user: int, *, follows_phase: bool = True) -> None:
        self._link = check_link(link)
        super().__init__(
            check_user(link.scheme, user),
            link.scheme.block_len,
            bool(follows_phase),
            UNMEASURED,
            functools.partial(_format_of, link),
            scramblers(link),
        )

    def counters(self) -> Counters:
        """Of packets, bad payloads and those cut short. `frame_sync_cc` counts the rest."""
        packets, bad_payloads, cut_short, _ = self._counts()
        return Counters(packets=packets, bad_payloads=bad_payloads, cut_short=cut_short)

    def dropped(self) -> int:
        """Tags that could not be read, and stretches of symbols without a "frame" tag."""
        return self._counts()[3]

    def set_link(self, link: Link) -> None:
        """Its scheme's sizes must stay the same, and a payload's symbols depend on no more."""
        check_same_sizes(self._link.scheme, check_link(link).scheme)

    def _is_running(self) -> bool:
        return self._may_need_gil()


def _format_of(
    link: Link, version: int, modulation: str, coded: bool, length: int
) -> tuple[_link.Field, bytes]:
    facts = {"modulation": modulation, "coded": coded, "length": length, "sequence": 0}
    header, field = announced(link, version, facts)
    return field.kernel, header.lead()
