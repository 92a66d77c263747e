# SPDX-License-Identifier: GPL-3.0-or-later
"""Which batch to run next, and how batches that end in any order give one result."""

import math
from collections.abc import Iterable

from .tally import Tally
from .trial import Stop, Trial
from .workers import Done, Outcome

_GROWTH = 10
"""A job has at most so many times the batches that its point's forecast rests on."""


class Point:
    """Folds its batches in order, and judges the stop rule after each. Later ones are spare."""

    def __init__(self, trial: Trial, stop: Stop, tally: Tally) -> None:
        self.trial, self.stop, self.tally = trial, stop, tally
        self.progress = tally.progress(stop)
        self.submitted = tally.batches
        self.longest_job = 1
        self._batch_seconds = math.inf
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

    @property
    def seconds_to_submit(self) -> float:
        """Of work that is likely to be needed; 0 until a batch has been timed."""
        if self.done or self._batch_seconds == math.inf:
            return 0
        return max(self.likely_batches - self.submitted, 0) * self._batch_seconds

    def next_batches(self, seconds: float) -> range:
        """Hands out up to so many seconds of batches, but only as many as are likely to be needed.

        The clock decides only how batches are grouped, which changes no count.
        """
        # Where errors will end the point, its length is a guess. Halves leave little to spare.
        ends_at_cap = self.progress <= self.tally.count / self.stop.max_count
        share = (self.likely_batches - self.submitted) / (1 if ends_at_cap else 2)
        count = max(int(min(seconds / self._batch_seconds, share, _GROWTH * self.tally.batches)), 1)
        self.longest_job = max(self.longest_job, count)
        self.submitted += count
        return range(self.submitted - count, self.submitted)

    def take(self, first_batch: int, done: Done) -> None:
        self._batch_seconds = done.seconds / len(done.outcomes) or math.inf
        self._early.update(enumerate(done.outcomes, first_batch))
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
    candidates = (
        point
        for point in points
        if not point.all_submitted and point.ahead < 4 * slots * point.longest_job
    )

    def rank(point: Point) -> tuple[bool, int]:
        if point.ahead:
            return True, point.submitted - point.likely_batches
        return False, bool(point.submitted)

    return min(candidates, key=rank, default=None)
