# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaussian numbers for streams that may be cut anywhere."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._native import _lab


class Normals:
    """The numbers of `np.random.default_rng(seed).standard_normal`, made faster.

    They are drawn in double precision, which has the true tails.
    """

    def __init__(self, seed: int | Sequence[int]) -> None:
        start = np.random.PCG64(seed).state["state"]
        halves = [*divmod(start["state"], 1 << 64), *divmod(start["inc"], 1 << 64)]
        self._state = np.array(halves, np.uint64)

    def add(self, out: NDArray[np.float32], deviation: float) -> None:
        """Adds the next ones, with that standard deviation."""
        _lab.add_normals(self._state, deviation, out)
