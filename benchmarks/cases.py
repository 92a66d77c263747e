# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes and signals that the receiver is timed on."""

import numpy as np
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread.channels.multiuser import rayleigh_taps

NOISE_VAR = 0.01

SCHEMES = {
    "CIBS, K=60, L=4": bs.Cibs(16, 60, 4),
    "CIBS, K=56, L=8 (default)": bs.Cibs(),
    "AMOUR, K=60, L=4": bs.Amour(16, 60, 4),
}


def channels(scheme: bs.Scheme) -> NDArray[np.complex128]:
    return np.asarray(rayleigh_taps(scheme.users, scheme.guard, np.random.default_rng(0)))


def random_chips(count: int) -> NDArray[np.complex64]:
    return np.random.default_rng(1).standard_normal(2 * count, np.float32).view(np.complex64)
