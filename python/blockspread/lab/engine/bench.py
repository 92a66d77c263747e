# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs trials until each has errors enough."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from .curve import Curve, Estimate
from .interval import estimate
from .tally import Tally, run_batch
from .trial import Stop, Trial


class Bench:
    """The counts depend on the seed, the trial and the stop rule alone."""

    def __init__(
        self,
        seed: int = 0,
        workers: int | None = None,
        scheduler: str | None = None,
        journal: Path | None = None,
        progress: bool = False,
    ) -> None:
        """`journal` is a file. With `workers=1`, trials run in this process."""
        self.seed = seed

    def __enter__(self) -> "Bench":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def measure(self, trials: Sequence[Trial], stop: Stop) -> list[Estimate]:
        """A mean has no errors to count, so it runs to `stop.max_count` draws."""
        return [estimate(self._tally(trial, stop)) for trial in trials]

    def curves(self, trials: Mapping[str, Mapping[float, Trial]], stop: Stop) -> list[Curve]:
        """`trials[label][x]` is a point."""
        curves = []
        for label, points in trials.items():
            estimates = tuple(self.measure(list(points.values()), stop))
            curves.append(Curve(label, tuple(points), tuple(e.value for e in estimates), estimates))
        return curves

    def _tally(self, trial: Trial, stop: Stop) -> Tally:
        tally = Tally()
        while tally.progress(stop) < 1:
            tally += run_batch(trial, self.seed, tally.batches)
        return tally
