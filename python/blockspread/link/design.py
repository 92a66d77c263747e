# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver designs once, and uses for every frame."""

import numpy as np

from .. import _checks
from .._native import _link
from ..receivers.equalizer import KINDS, Equalizer
from ..receivers.least_squares import JointEstimator
from ..receivers.offset_despreader import OffsetDespreader
from ..schemes.kernels import block_model, despread_noise, despreader_kernel
from . import sequences
from .coding import channel_bits
from .header import CRC_BYTES, MAX_PAYLOAD
from .link import Link
from .pulse import matched_filter


def front_end(link: Link, *, turns_codes: bool = True) -> _link.FrontEnd:
    """What it takes to filter, despread and track any of a link's frames.

    Args:
        turns_codes: As for `OffsetDespreader`, in an uplink.
    """
    scheme, layout, users = link.scheme, link._layout, range(link.scheme.users)
    noises = [despread_noise(scheme, user) for user in users]
    return _link.FrontEnd(
        filter=matched_filter(link.samples_per_chip, link.rolloff),
        rolloff=link.rolloff,
        plain=despreader_kernel(scheme, users),
        uplink=OffsetDespreader(scheme, turns_codes=turns_codes).kernel
        if link._is_uplink
        else None,
        estimators=[
            JointEstimator(scheme, pilots, shared=not link._is_uplink).kernel
            for pilots in layout.pilots
        ],
        block_noise=[(n if n.ndim == 1 else n.diagonal()).real.sum() for n in noises],
        block_len=scheme.block_len,
        preamble_chips=layout.preamble_chips,
        group=layout.group,
        opening=layout.opening,
        header_blocks=layout.header_blocks,
    )


def back_end(link: Link, equalizer: str) -> _link.BackEnd:
    """What it takes to equalize, demap and descramble any of a link's frames."""
    scheme, layout, users = link.scheme, link._layout, range(link.scheme.users)
    kind = _checks.one_of("equalizer", equalizer, KINDS)
    # Estimated taps fill the guard, and a kind that cannot take so many must say so now.
    Equalizer(scheme, kind, 0.5 ** np.arange(scheme.guard + 1), 0.1)
    are_alike = all(
        np.array_equal(despread_noise(scheme, 0), despread_noise(scheme, user)) for user in users
    )
    filling = max(mapper.bits_per_block for mapper in layout.mappers.values())
    longest = layout.header_symbols + channel_bits(8 * (MAX_PAYLOAD + CRC_BYTES), True) + filling
    return _link.BackEnd(
        models=[block_model(scheme, user) for user in ([0] if are_alike else users)],
        equalizer_kind=kind,
        decides=kind.startswith(("dfe", "ml")),
        staleness=0.02 if link._is_uplink else 0.002,  # an uplink has many to design
        mappings=[mapper.inverse() for mapper in layout.mappers.values()],
        scramblers=[1 - 2 * sequences.scrambler(user, longest).view(np.int8) for user in users],
    )
