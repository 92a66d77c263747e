# SPDX-License-Identifier: GPL-3.0-or-later
"""What runs batches, and the simplest such thing."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .tally import Tally
from .trial import Trial

Outcome = Tally | Exception


@dataclass(frozen=True, eq=False)
class Job:
    trial: Trial
    seed: int
    batch: int

    def run(self) -> Outcome:
        """An exception is returned, as it must not matter if the batch proves to be spare."""
        # The generator knows nothing of the trial, so all points see the same random numbers.
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.batch,)))
        try:
            return Tally.of(self.trial.run(rng))
        except Exception as error:
            return error


class Workers(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs should be out at once."""
        ...

    def submit(self, job: Job) -> None: ...

    def collect(self) -> list[tuple[Job, Outcome]]:
        """Waits for jobs to end. It may give up waiting, and return none."""
        ...

    def close(self) -> None: ...


class ThisProcess:
    slots = 1

    def submit(self, job: Job) -> None:
        self._job = job

    def collect(self) -> list[tuple[Job, Outcome]]:
        return [(self._job, self._job.run())]

    def close(self) -> None:
        pass
