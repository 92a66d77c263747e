# SPDX-License-Identifier: GPL-3.0-or-later
"""The tag and message by which an estimator tells an equalizer the channel."""

from typing import Any

import pmt

from ..._checks import Coefficients

CHANNEL = pmt.intern("channel")


def channel_update(user: int, taps: Coefficients, noise_var: float) -> Any:
    update = pmt.make_dict()
    for key, value in [
        ("user", pmt.from_long(user)),
        ("taps", pmt.init_c32vector(len(taps), taps.tolist())),
        ("noise_var", pmt.from_double(noise_var)),
    ]:
        update = pmt.dict_add(update, pmt.intern(key), value)
    return update
