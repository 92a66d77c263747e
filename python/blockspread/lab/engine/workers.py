# SPDX-License-Identifier: GPL-3.0-or-later
"""What runs batches, and the simplest such thing."""

import time
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .tally import Tally
from .trial import Trial

Outcome = Tally | Exception


class Done(NamedTuple):
    outcomes: list[Outcome]
    """Of a job's batches, in order. If one is an exception, the later ones may be missing."""
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Job:
    """Consecutive batches of one trial."""

    trial: Trial
    seed: int
    batches: range

    def run(self) -> Done:
        started = time.perf_counter()
        outcomes = [run_batch(self.trial, self.seed, batch) for batch in self.batches]
        return Done(outcomes, time.perf_counter() - started)


def run_batch(trial: Trial, seed: int, batch: int) -> Outcome:
    """An exception is returned, as it must not matter if the batch proves to be spare."""
    # The generator knows nothing of the trial, so all points see the same random numbers.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(batch,)))
    try:
        return Tally.of(trial.run(rng))
    except Exception as error:
        return error


class Workers(Protocol):
    job_seconds: float
    """How long a job should last to repay the cost of sending it. At 0 each is one batch."""

    @property
    def slots(self) -> int:
        """How many jobs should be out at once."""
        ...

    def submit(self, job: Job) -> None: ...

    def collect(self) -> list[tuple[Job, Done]]:
        """Waits for jobs to end. It may give up waiting, and return none."""
        ...

    def close(self) -> None: ...


class ThisProcess:
    slots, job_seconds = 1, 0.0

    def submit(self, job: Job) -> None:
        self._job = job

    def collect(self) -> list[tuple[Job, Done]]:
        return [(self._job, self._job.run())]

    def close(self) -> None:
        pass
