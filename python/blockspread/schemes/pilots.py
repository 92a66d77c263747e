# SPDX-License-Identifier: GPL-3.0-or-later
"""Known blocks for channel estimation."""

import math

import numpy as np

from .. import _checks
from .._checks import Samples
from .scheme import Scheme, check_user

SYMBOLS_PER_TAP = 32
"""Makes the estimate's error 1/32 of the noise, a loss of 0.13 dB."""

MAX_PILOT_BLOCKS = 8192
MAX_PILOT_SYMBOLS = 1 << 15


def pilot_symbols(scheme: Scheme, user: int, blocks: int | None = None) -> Samples:
    """[block, symbol]: chirps of unit modulus, whose flat spectrum suits any channel.

        pilot[b, k] = exp(j pi (k (k + K mod 2) / K + u (u + 2 b) / M))

    for user u. The second term turns each user's block differently, so that the users' sum
    does not peak as it would if all sent the same.
    """
    size, user = scheme.block_len, check_user(scheme, user)
    if blocks is None:
        blocks = math.ceil(SYMBOLS_PER_TAP * (scheme.guard + 1) / size)
    limit = min(MAX_PILOT_BLOCKS, MAX_PILOT_SYMBOLS // size)
    # One sample more than there are taps leaves a residual to measure the noise by.
    fewest = 1 if scheme.samples_per_block > scheme.guard + 1 else 2
    blocks = _checks.whole_number("pilot_blocks", blocks, fewest, limit)

    b, k = np.ogrid[:blocks, :size]
    half_turns = k * (k + size % 2) / size + user * (user + 2 * b) / scheme.users
    return np.array(np.exp(1j * np.pi * half_turns), np.complex64)
