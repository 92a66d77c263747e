# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs trials until each has errors enough."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import _checks
from .cluster import Cluster
from .curve import Curve, Estimate
from .identity import digest
from .interval import along_curve, estimate
from .journal import Journal
from .points import Point, most_useful
from .processes import Processes, cores
from .progress import ProgressBar
from .tally import Tally
from .trial import Stop, Trial
from .workers import Job, ThisProcess, Workers

_MOST_SHRINKAGE = 16
"""Still shorter jobs would cost more than the waiting that they save."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in `Bench.curves`, with the points that had begun."""

    def __init__(self, curves: list[Curve]) -> None:
        super().__init__()
        self.curves = curves


class Bench:
    """The counts depend on the seed, the trial and the stop rule alone."""

    def __init__(
        self,
        seed: int = 0,
        workers: int | None = None,
        scheduler: str | None = None,
        journal: Path | None = None,
        progress: bool = False,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        """With `workers=1`, trials run in this process.

        `journal` is a file. One that was begun with another seed or other `settings` is refused.
        """
        self.seed = _checks.whole_number("seed", seed, 0, 2**32 - 1)
        self._progress = progress
        self._running: dict[Job, Point] = {}
        self._journal = None
        with contextlib.ExitStack() as stack:
            self._workers = stack.enter_context(contextlib.closing(_hire(workers, scheduler)))
            if journal is not None:
                self._journal = Journal(Path(journal), {"seed": self.seed, **(settings or {})})
                stack.callback(self._journal.close)
            self._stack = stack.pop_all()

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def measure(self, trials: Sequence[Trial], stop: Stop) -> list[Estimate]:
        """A mean has no errors to count, so it runs to `stop.max_count` draws."""
        points = [self._point(trial, stop) for trial in trials]
        self._run(points)
        return [estimate(point.tally) for point in points]

    def curves(self, trials: Mapping[str, Mapping[float, Trial]], stop: Stop) -> list[Curve]:
        """`trials[label][x]` is a point."""
        points = {
            label: {x: self._point(trial, stop) for x, trial in curve.items()}
            for label, curve in trials.items()
        }
        try:
            self._run([point for curve in points.values() for point in curve.values()])
        except KeyboardInterrupt:
            raise Interrupted([_curve(*each) for each in points.items()]) from None
        return [_curve(*each) for each in points.items()]

    def _point(self, trial: Trial, stop: Stop) -> Point:
        tally = self._journal.resume(digest(trial), stop) if self._journal else Tally()
        return Point(trial, stop, tally)

    def _run(self, points: list[Point]) -> None:
        keys = {point: digest(point.trial) if self._journal else "" for point in points}
        with contextlib.closing(ProgressBar(points, self._progress)) as bar:
            while not all(point.done for point in points):
                self._fill_slots(points)
                for job, done in self._workers.collect():
                    point = self._running.pop(job)
                    if point.done or point not in keys:  # a spare batch, perhaps of a past call
                        continue
                    before = point.tally
                    point.take(job.batches.start, done)
                    if self._journal and point.tally is not before:
                        self._journal.record(keys[point], point.stop, point.tally)
                bar.show()

    def _fill_slots(self, points: list[Point]) -> None:
        slots = self._workers.slots
        while len(self._running) < slots and (point := most_useful(points, slots)):
            job = Job(point.trial, self.seed, point.next_batches(self._job_seconds(points)))
            self._workers.submit(job)
            self._running[job] = point

    def _job_seconds(self, points: list[Point]) -> float:
        """Jobs shrink towards the end of the whole run, so that the workers finish together."""
        if not (most := self._workers.job_seconds):
            return 0
        share = sum(point.seconds_to_submit for point in points) / self._workers.slots
        return min(max(share, most / _MOST_SHRINKAGE), most)


def _hire(workers: int | None, scheduler: str | None) -> Workers:
    if scheduler is not None:
        if workers is not None:
            raise ValueError("give workers or a scheduler, not both: a cluster has its own workers")
        return Cluster(scheduler)
    count = cores() if workers is None else _checks.whole_number("workers", workers, 1, 1024)
    return ThisProcess() if count == 1 else Processes(count)


def _curve(label: str, points: Mapping[float, Point]) -> Curve:
    tallies = {x: point.tally for x, point in points.items() if point.tally.draws}
    estimates = tuple(along_curve(tallies))
    return Curve(label, tuple(tallies), tuple(each.value for each in estimates), estimates)
