# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what a despreader lets through of the other users."""

from collections.abc import Sequence

import numpy as np

from ..._checks import Coefficients, Samples
from ...channels.multiuser import MultiuserChannel
from ...receivers.error_count import energy
from ...receivers.multiuser.detector import Detector
from ...schemes.constellation import Constellation
from ...schemes.scheme import Scheme


def interference_db(
    scheme: Scheme, channels: Sequence[Coefficients], seed: int, detector: Detector | None = None
) -> list[float]:
    """For each user, with it silent and no noise: the energy that its despreader yields,
    over what a mean interferer's own despreader would. -inf if there is none.

    Args:
        detector: Stands in for the despreaders, each output at the level of its user's channel.
    """
    blocks = max(2, 512 // scheme.block_len)  # two, so that one block can reach the next
    symbols = np.random.default_rng(seed).choice(
        Constellation("qpsk").points, (scheme.users, blocks * scheme.block_len)
    )

    def arriving(user: int) -> Samples:
        chips = scheme.spread(symbols[user], user)
        out = np.empty_like(chips)
        MultiuserChannel([channels[user]], 0, 0)([chips], out)
        return out

    everyone = np.zeros(blocks * scheme.chips_per_block, np.complex128)
    for user in range(scheme.users):
        everyone += arriving(user)
    powers = np.array([np.vdot(taps, taps).real for taps in channels])

    levels = []
    for user in range(scheme.users):
        others = everyone - arriving(user)
        if detector:
            leaked = energy(detector(others)[user]) * powers[user]
        else:
            leaked = energy(scheme.despread(others, user))
        interferer = np.delete(powers, user).sum() / max(scheme.users - 1, 1) * symbols.shape[1]
        levels.append(10 * np.log10(leaked / interferer) if leaked and interferer else -np.inf)
    return levels


def leak_gains(scheme: Scheme, channels: Sequence[Coefficients], detector: Detector) -> Samples:
    """[user, symbol, other user]: the gain with which that user's symbol reaches this one.

    In the loopback's DS-CDMA and MC-CDMA, only symbols at one place in their blocks meet. So a
    block of ones shows all of a user's gains.
    """
    gains = np.empty((scheme.users, scheme.block_len, scheme.users), np.complex64)
    for user, taps in enumerate(channels):
        gains[:, :, user] = detector(np.convolve(scheme.spread([1] * scheme.block_len, user), taps))
        gains[user, :, user] = 0
    return gains
