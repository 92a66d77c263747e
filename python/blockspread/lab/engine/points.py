# SPDX-License-Identifier: GPL-3.0-or-later
"""Which batch to run next, and how batches that end in any order give one result."""

import math
from collections.abc import Iterable

from .tally import Tally
from .trial import Stop, Trial
from .workers import Outcome


class Point:
    """Folds its batches in order, and judges the stop rule after each. Later ones are spare."""

    def __init__(self, trial: Trial, stop: Stop, tally: Tally) -> None:
        self.trial, self.stop, self.tally = trial, stop, tally
        self.progress = tally.progress(stop)
        self.submitted = tally.batches
        self._early: dict[int, Outcome] = {}

    @property
    def done(self) -> bool:
        return self.progress == 1

    @property
    def ahead(self) -> int:
        """Batches that are submitted and not yet folded."""
        return self.submitted - self.tally.batches

    @property
    def likely_batches(self) -> int:
        return math.ceil(self.tally.batches / self.progress) if self.progress else 1

    @property
    def all_submitted(self) -> bool:
        """Whether those that are out will reach the cap."""
        each = self.tally.count / self.tally.batches if self.tally.batches else 1
        return self.done or self.tally.count + self.ahead * each >= self.stop.max_count

    def take(self, batch: int, outcome: Outcome) -> None:
        self._early[batch] = outcome
        while not self.done and self.tally.batches in self._early:
            outcome = self._early.pop(self.tally.batches)
            if isinstance(outcome, Exception):
                raise outcome
            self.tally += outcome
            self.progress = self.tally.progress(self.stop)


def most_useful(points: Iterable[Point], slots: int) -> Point | None:
    """The point to give a free worker, or None if it had better wait.

    Every point gets a first batch, which shows how long it will take. After that a worker stays
    with one point, whose next batch is sure to be needed. Only when workers outnumber points
    do they share one: that with the most work left.
    """
    # The limit keeps memory flat while one slow worker holds a point up.
    candidates = (point for point in points if not point.all_submitted and point.ahead < 4 * slots)

    def rank(point: Point) -> tuple[bool, int]:
        if point.ahead:
            return True, point.submitted - point.likely_batches
        return False, bool(point.submitted)

    return min(candidates, key=rank, default=None)
