# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a block may be on a link whose ends move."""

import math
from dataclasses import dataclass

import scipy.constants

from ...link.link import Link

MOST_CYCLES = {"bpsk": 0.06, "qpsk": 0.06, "16qam": 0.035}
"""Of Doppler shift in a block, up to which under a tenth of coded packets are lost at 22 dB.
docs/results/link-performance.md has the measurement."""


@dataclass(frozen=True)
class MotionBudget:
    """What a speed does to a link.

    Attributes:
        doppler_cycles: In a block.
        longest_block_len: For the same users and guard. 0 if even one symbol is too long.
    """

    speed_m_s: float
    doppler_hz: float
    doppler_cycles: float
    longest_block_len: int


def motion_budget(
    link: Link, speed_m_s: float, frequency_hz: float, modulation: str
) -> MotionBudget:
    scheme = link.scheme
    doppler_hz = speed_m_s * frequency_hz / scipy.constants.c
    cycles = doppler_hz * scheme.chips_per_block * link.samples_per_chip / link.sample_rate
    # A block's duration grows nearly in step with its symbols and its guard together.
    room = (scheme.block_len + scheme.guard) * MOST_CYCLES[modulation] / cycles - scheme.guard
    return MotionBudget(speed_m_s, doppler_hz, cycles, max(math.floor(min(room, 1024)), 0))
