# SPDX-License-Identifier: GPL-3.0-or-later
"""The tags that pass between the stages. docs/tags.md is their contract."""

from typing import Any

import pmt

from ..._checks import Coefficients, Samples
from ..._native import _blocks

FRAME, CARRIERS, CHANNEL, SYMBOL_NOISE = map(
    pmt.intern, ["frame", "carriers", "channel", "symbol_noise"]
)


def channel_update(
    user: int, taps: Coefficients | Samples, noise_var: float, points: Samples | None = None
) -> Any:
    """The value of a "channel" tag or message."""
    constellation = None if points is None else points.tolist()
    return _blocks.ChannelUpdate(user, taps.tolist(), noise_var, constellation).value()
