# SPDX-License-Identifier: GPL-3.0-or-later
"""Things that happen to a stream at random times."""

import numpy as np
from numpy.typing import NDArray


def _draw_gap(rng: np.random.Generator, chance: float) -> int:
    return int(rng.geometric(max(chance, 1e-15)))


class Arrivals:
    """Events that have the same chance at every sample: a Poisson process."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.chance = 0.0
        self._rng, self._next = rng, 0

    def change(self, chance: float) -> None:
        if chance not in (0, self.chance):
            self._next = _draw_gap(self._rng, chance) - 1
        self.chance = chance

    def gap(self) -> int:
        """A draw of the samples between two events."""
        return _draw_gap(self._rng, self.chance)

    def take(self, count: int) -> list[int]:
        """Which of the next `count` samples have an event."""
        found = []
        while self.chance and self._next < count:
            found.append(self._next)
            self._next += self.gap()
        self._next -= count
        return found


class Drops:
    """Runs of lost samples. The next cannot begin before the last has ended."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._chance, self._length = rng, 0.0, 0
        self._until_drop = self._dropping = 0

    def change(self, chance: float, length: int) -> None:
        if chance not in (0, self._chance):
            self._until_drop = _draw_gap(self._rng, chance)
        self._chance, self._length = chance, length

    def survivors(self, count: int) -> NDArray[np.bool_]:
        kept = np.ones(count, np.bool_)
        done = 0
        while done < count:
            if self._dropping:
                run = min(self._dropping, count - done)
                kept[done : done + run] = False
                self._dropping -= run
            else:
                run = min(self._until_drop, count - done)
                self._until_drop -= run
                if not self._until_drop:
                    self._dropping = self._length
                    self._until_drop = _draw_gap(self._rng, self._chance)
            done += run
        return kept
