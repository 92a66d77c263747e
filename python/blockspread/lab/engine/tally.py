# SPDX-License-Identifier: GPL-3.0-or-later
"""All that is kept of any number of batches, and when it is enough."""

from dataclasses import dataclass

import numpy as np

from .trial import Draws, Stop

ENOUGH_BURSTS = 20
"""Fewer draws with errors than this say little about how large a burst can be."""


@dataclass(frozen=True)
class Tally:
    batches: int = 0
    draws: int = 0
    size: int | None = None
    """As in `Draws`."""
    total: float = 0.0
    spread: float = 0.0
    """The sum of the draws' squared distances from their mean."""
    smallest: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, batch: Draws) -> "Tally":
        totals = np.asarray(batch.totals, np.float64)
        if not (totals.size and np.isfinite(totals).all()):
            raise ValueError(f"a batch gave {totals}; it must give one or more finite numbers")
        smallest, largest = float(totals.min()), float(totals.max())
        size = None if batch.size is None else int(batch.size)
        if size is not None and not (size and 0 <= smallest <= largest <= size):
            raise ValueError(f"draws of {size} have {smallest:g} to {largest:g} errors")
        spread = float(totals.var() * totals.size)
        return cls(1, totals.size, size, float(totals.sum()), spread, smallest, largest)

    def __add__(self, later: "Tally") -> "Tally":
        """The update of Chan, Golub and LeVeque, which takes no difference of large sums."""
        if not self.draws:
            return later
        if later.size != self.size:
            raise ValueError(f"a trial's draws changed in size from {self.size} to {later.size}")
        draws = self.draws + later.draws
        step = later.mean - self.mean
        return Tally(
            self.batches + later.batches,
            draws,
            self.size,
            self.total + later.total,
            self.spread + later.spread + step**2 * self.draws * later.draws / draws,
            min(self.smallest, later.smallest),
            max(self.largest, later.largest),
        )

    @property
    def mean(self) -> float:
        return self.total / self.draws

    @property
    def count(self) -> int:
        return self.draws * (self.size or 1)

    @property
    def bursts(self) -> float:
        """How many draws share the errors: Kish's effective number, near 1 if one holds most."""
        return self.total**2 / (self.spread + self.total * self.mean) if self.total else 0.0

    def progress(self, stop: Stop) -> float:
        """The part of the work that seems done. It is 1 when, and only when, the point ends."""
        if not self.draws:
            return 0.0
        enough = 0.0
        if self.size is not None:
            bursts = max(stop.errors / 4, min(stop.errors, ENOUGH_BURSTS), 1)
            # Whole numbers of equal bursts must not fall short by rounding.
            enough = min(self.total / max(stop.errors, 1), round(self.bursts, 6) / bursts)
            if stop.min_draws:
                enough = min(enough, self.draws / stop.min_draws)
        return min(max(enough, self.count / stop.max_count), 1.0)
