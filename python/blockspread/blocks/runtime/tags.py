# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags that pass between the stages. docs/reference/tags.md is their contract."""

from typing import Any

import numpy as np
import pmt

from ..._checks import Coefficients, Samples
from ..._native import _blocks

FRONT_END, FRAME, CARRIERS, CHANNEL, SYMBOL_NOISE = map(
    pmt.intern, ["front_end", "frame", "carriers", "channel", "symbol_noise"]
)


def channel_update(
    user: int | None, taps: Coefficients | Samples, noise_var: float, points: Samples | None = None
) -> Any:
    """The value of a "channel" tag or message, from taps[tap] or taps[antenna, tap]."""
    constellation = None if points is None else points.tolist()
    first, *further = np.atleast_2d(taps).tolist()
    return _blocks.ChannelUpdate(user, first, noise_var, constellation, further).value()
