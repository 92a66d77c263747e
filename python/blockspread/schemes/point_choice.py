# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses signature points from channels that the transmitters know."""

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

from .._checks import Coefficients
from .signature_points import MAX_POINTS, vandermonde

_NULL = 1e-9
"""A power gain below this counts as this, so that a null has a finite cost."""


def choose_points(taps: Coefficients, count: int) -> Coefficients:
    """[user, point]: evenly spaced points, shared out so that the sum of 1/|H|^2 is least.

    That sum is the noise after ZF, if each symbol has a point to itself. The whole set is
    first turned away from the deepest fade, which on a downlink would fall to someone.

    Args:
        taps: [user, tap]. Their level does not count.
    """
    users, size = len(taps), len(taps) * count
    if size > MAX_POINTS:
        raise ValueError(f"there are {size} signature points to choose; the limit is {MAX_POINTS}")
    unit = taps / np.linalg.norm(taps, axis=1, keepdims=True)

    def gains(points: Coefficients) -> NDArray[np.float64]:
        return np.asarray(np.abs(unit @ vandermonde(points, unit.shape[1]).T) ** 2)

    # More turns than a channel has zeros, so that one misses them all.
    turns = np.linspace(0, 1, 4 * unit.shape[1], endpoint=False)
    grids = np.exp(2j * np.pi * (turns[:, None] + np.arange(size)) / size)
    grid = max(grids, key=lambda points: gains(points).min())
    cost = np.repeat(1 / np.maximum(gains(grid), _NULL), count, axis=0)
    _, chosen = scipy.optimize.linear_sum_assignment(cost)
    return np.asarray(grid[np.sort(chosen.reshape(users, count), axis=1)])
