# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes by the names that the command line gives them."""

from collections.abc import Callable
from functools import partial

from .amour import Amour
from .cibs import Cibs
from .ds_cdma import DsCdma
from .general_amour import GeneralAmour
from .multicarrier import McCdma, Ofdma
from .scheme import Scheme
from .shift_orthogonal import ShiftOrthogonal
from .vl_amour import VlAmour

PRESETS: dict[str, Callable[[int, int, int], Scheme]] = {
    "cibs": Cibs,
    "cibs-dft": partial(Cibs, codes="dft"),
    "cibs-cp": partial(Cibs, padding="cyclic"),
    "cibs-filled": partial(Cibs, padding="filled"),
    "amour": Amour,
    "vl-amour": VlAmour,
    "shift": ShiftOrthogonal,
    "shift-qpsk": partial(ShiftOrthogonal, codes="qpsk"),
}
"""Each takes users, block_len and guard."""

DETECTOR_PRESETS: dict[str, Callable[[int, int, int], Scheme]] = {
    "ds-cdma": lambda users, _, guard: DsCdma(users, 1, guard),
    "ofdma": Ofdma,
    "mc-cdma": McCdma,
    "lv-cdma": lambda users, _, guard: GeneralAmour(users, 1, guard, points=1),
}
"""Likewise, for those that have no despreader. Two spread symbol by symbol, in blocks of one."""
