# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver designs once, and uses for every frame."""

import numpy as np

from .. import _checks, _link
from ..receivers.equalizer import KINDS, Equalizer
from ..receivers.least_squares import JointEstimator
from ..receivers.offset_despreader import OffsetDespreader
from . import sequences
from .coding import channel_bits
from .header import CRC_BYTES, MAX_PAYLOAD
from .link import Link
from .pulse import matched_filter


class FrontEnd:
    """The filter, despreaders and estimators of a link.

    Args:
        turns_codes: Whether an uplink's despreader undoes what the offsets do to the codes.

    Attributes:
        block_noise: [user], the noise in a despread block, for unit noise per chip.
        shifts: The chips by which a channel may have to move, to lie inside the guard.
    """

    def __init__(self, link: Link, *, turns_codes: bool = True) -> None:
        self.link, scheme = link, link.scheme
        self.despreader = scheme._despreader(range(scheme.users))
        self.offset_despreader = OffsetDespreader(scheme, turns_codes=turns_codes)
        self.estimators = [
            JointEstimator(scheme, pilots, shared=not link._is_uplink)
            for pilots in link._layout.pilots
        ]
        self.kernel = _link.FrontEnd(
            filter=matched_filter(link.samples_per_chip, link.rolloff),
            rolloff=link.rolloff,
            plain=self.despreader,
            uplink=self.offset_despreader._kernel if link._is_uplink else None,
            estimators=[each._kernel for each in self.estimators],
            block_len=scheme.block_len,
            group=link._layout.group,
        )
        noises = [scheme._noise(user) for user in range(scheme.users)]
        self.block_noise = np.array(
            [(n if n.ndim == 1 else n.diagonal()).real.sum() for n in noises]
        )
        reach = (scheme.guard + 1) // 2
        self.shifts = np.arange(-reach, reach + 1, reach // 9 + 1)


def back_end(link: Link, equalizer: str) -> _link.BackEnd:
    """What it takes to equalize, demap and descramble any of a link's frames."""
    scheme, layout, users = link.scheme, link._layout, range(link.scheme.users)
    kind = _checks.one_of("equalizer", equalizer, KINDS)
    # Estimated taps fill the guard, and a kind that cannot take so many must say so now.
    Equalizer(scheme, kind, 0.5 ** np.arange(scheme.guard + 1), 0.1)
    are_alike = all(np.array_equal(scheme._noise(0), scheme._noise(user)) for user in users)
    filling = max(mapper.bits_per_block for mapper in layout.mappers.values())
    longest = layout.header_symbols + channel_bits(8 * (MAX_PAYLOAD + CRC_BYTES), True) + filling
    return _link.BackEnd(
        models=[scheme._block_model(user) for user in ([0] if are_alike else users)],
        equalizer_kind=kind,
        decides=kind.startswith(("dfe", "ml")),
        staleness=0.02 if link._is_uplink else 0.002,  # an uplink has many to design
        mappings=[
            _link.BitMapping(each.bits_per_symbol, each.constellation.points, each.places)
            for each in layout.mappers.values()
        ],
        scramblers=[1 - 2 * sequences.scrambler(user, longest).view(np.int8) for user in users],
    )
