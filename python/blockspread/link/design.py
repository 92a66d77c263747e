# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver designs once, and uses for every frame."""

from functools import lru_cache

import numpy as np

from .. import _checks
from .._native import _link
from ..receivers.despreader import offset_kernel
from ..receivers.equalizer import KINDS, Equalizer
from ..receivers.least_squares import JointEstimator
from ..schemes.copies import received_copies, warn_of_plain_despreader
from ..schemes.kernels import block_model, despread_noise
from . import sequences
from .layout import VERSIONS
from .link import Link, layout_of
from .pulse import matched_filter

_PATIENCE = {1: 2, 2: 4}
"""Groups of pilots unheard in a row, after which a frame counts as cut short. Version 2 can
lose that many blocks to a fade, and still be decoded."""


def link_design(link: Link, equalizer: str) -> _link.LinkDesign:
    scheme, users = link.scheme, range(link.scheme.users)
    kind = _checks.one_of("equalizer", equalizer, KINDS)
    # Estimated taps fill the guard, and a kind that cannot take so many must say so now.
    Equalizer(scheme, kind, 0.5 ** np.arange(scheme.guard + 1), 0.1)
    if link.direction == "uplink" and scheme.users > 1 and not received_copies(scheme):
        warn_of_plain_despreader(str(scheme))
    noise = despread_noise(scheme, 0)
    are_alike = all(np.array_equal(noise, despread_noise(scheme, user)) for user in users)
    despreader = offset_kernel(scheme, users)
    of_ones = despreader.plain(np.ones(scheme.chips_per_block, np.complex64))
    energies = (np.abs(of_ones) ** 2).sum(axis=1)
    reached = np.flatnonzero(energies > 0.01 * max(energies.max(), 1))
    return _link.LinkDesign(
        filter=matched_filter(link.samples_per_chip, link.rolloff),
        rolloff=link.rolloff,
        is_uplink=link.direction == "uplink",
        despreader=despreader,
        models=[block_model(scheme, user) for user in ([0] if are_alike else users)],
        equalizer_kind=kind,
        equalizer_decides=kind.startswith(("dfe", "ml")),
        leakage=[(int(user), of_ones[user].tolist()) for user in reached],
    )


@lru_cache(maxsize=4)
def pilot_design(link: Link, version: int) -> _link.PilotDesign:
    layout, shared = layout_of(link, version), link.direction == "downlink"
    return _link.PilotDesign(
        estimators=[
            JointEstimator(link.scheme, own, shared=shared).kernel for own in layout.pilots
        ],
        symbols=layout.pilots,
        group=layout.group,
        openings=[run.pilots[0][0] for run in layout.header_runs],
        opening_groups=len(layout.header_runs[0].pilots),
        header_end=layout.header_end,
        preamble_chips=layout.preamble_chips,
        patience=_PATIENCE[version],
    )


@lru_cache(maxsize=2)
def scramblers(link: Link) -> _link.Scramblers:
    count = max(layout_of(link, version).most_bits for version in VERSIONS)
    rows = [sequences.scrambler(user, count) for user in range(link.scheme.users)]
    return _link.Scramblers(1 - 2 * np.array(rows).view(np.int8))
