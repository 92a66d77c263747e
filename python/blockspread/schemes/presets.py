# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes by the names that the command line gives them."""

from collections.abc import Callable
from functools import partial

from .amour import Amour
from .cibs import Cibs
from .scheme import Scheme
from .shift_orthogonal import ShiftOrthogonal
from .vl_amour import VlAmour

PRESETS: dict[str, Callable[[int, int, int], Scheme]] = {
    "cibs": Cibs,
    "cibs-dft": partial(Cibs, codes="dft"),
    "cibs-cp": partial(Cibs, padding="cyclic"),
    "amour": Amour,
    "vl-amour": VlAmour,
    "shift": ShiftOrthogonal,
    "shift-qpsk": partial(ShiftOrthogonal, codes="qpsk"),
}
"""Each takes users, block_len and guard."""
