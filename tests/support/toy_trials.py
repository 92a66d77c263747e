# SPDX-License-Identifier: GPL-3.0-or-later
"""Trials with no radio in them, whose error rates have closed forms."""

import contextlib
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import special

from gnuradio.blockspread.lab.engine.trial import Draws


@dataclass(frozen=True)
class Independent:
    rate: float
    size: int = 100
    draws: int = 100
    seconds: float = 0
    """The most that a batch sleeps, so that batches end out of order."""

    def run(self, rng):
        if self.seconds:
            time.sleep(self.seconds * rng.random())
        return Draws(rng.binomial(self.size, self.rate, self.draws), self.size)


@dataclass(frozen=True)
class Bursts:
    """A draw is either clean or half wrong."""

    rate: float

    def run(self, rng):
        return Draws(rng.binomial(1000, 0.5 * (rng.random(200) < 2 * self.rate)), 1000)


@dataclass(frozen=True)
class BlockFading:
    """BPSK, with one Rayleigh gain for each draw."""

    snr: float

    def run(self, rng):
        rates = special.erfc(np.sqrt(self.snr * rng.exponential(size=200))) / 2
        return Draws(rng.binomial(1000, rates), 1000)

    @property
    def rate(self):
        return (1 - np.sqrt(self.snr / (1 + self.snr))) / 2


@dataclass(frozen=True)
class Exponential:
    """A mean, of 1."""

    def run(self, rng):
        return Draws(rng.exponential(size=10), None)


@dataclass(frozen=True)
class Faulty:
    how: str

    def run(self, rng):
        if self.how == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.how == "hangs":
            os.write(2, b"hanging\n")
            time.sleep(100)
        if self.how == "raises":
            raise ValueError("no such channel")
        return Draws(np.array([np.nan]), None)


@dataclass(frozen=True)
class KillsOnce:
    """The first worker to finish a batch dies with it, and leaves its process id in `marker`."""

    trial: Independent
    marker: str

    def run(self, rng):
        draws = self.trial.run(rng)
        with contextlib.suppress(FileExistsError):
            Path(self.marker).symlink_to(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return draws


@dataclass(frozen=True)
class BlasThreads:
    def run(self, rng):
        return Draws(np.array([float(os.environ["OPENBLAS_NUM_THREADS"])]), None)
