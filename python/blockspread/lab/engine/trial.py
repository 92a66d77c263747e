# SPDX-License-Identifier: GPL-3.0-or-later
"""What the engine runs, and what a run gives back."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Draws:
    """One batch of draws that are independent of one another.

    A draw holds all that shares a channel, a code or a decoder's state, so errors may
    cluster inside a draw in any way without misleading the confidence interval.
    """

    totals: NDArray[np.float64]
    """[draw]: the errors in each, or the value whose mean is wanted."""
    size: int | None
    """The bits, symbols or packets in each draw; None for a mean."""


class Trial(Protocol):
    """One point of a curve.

    It is a frozen dataclass of plain settings: numbers, strings, None, and tuples and frozen
    dataclasses of those. So it can travel to a worker, key a cache, and be written down.
    """

    def run(self, rng: np.random.Generator) -> Draws:
        """Simulates one batch: 20 to 200 ms of work, and as many draws on every machine."""
        ...


@dataclass(frozen=True)
class Stop:
    """A point ends once it has `errors` errors in enough draws, or at the cap."""

    errors: int = 200
    max_count: int = 10**8
    """The cap: bits, symbols or packets for a rate, draws for a mean."""
    min_draws: int = 0
