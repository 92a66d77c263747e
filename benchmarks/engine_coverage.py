# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the 95 % intervals hold the true error rate, with the stop rule in the loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import timing  # isort: skip
import numpy as np
from numpy.typing import NDArray
from scipy import special

from gnuradio.blockspread.lab.engine.curve import Estimate
from gnuradio.blockspread.lab.engine.interval import along_curve, estimate
from gnuradio.blockspread.lab.engine.points import Point
from gnuradio.blockspread.lab.engine.tally import Tally
from gnuradio.blockspread.lab.engine.trial import Draws, Stop
from gnuradio.blockspread.lab.engine.workers import Job

RUNS = 1000
STOP = Stop(max_count=2 * 10**7)
SIZE, DRAWS = 1000, 500
"""Bits a draw, and draws a batch."""


@dataclass(frozen=True)
class Errors:
    rates: Callable[[np.random.Generator], NDArray[np.float64]]
    """Of each draw in a batch."""
    truth: float

    def run(self, rng: np.random.Generator) -> Draws:
        return Draws(rng.binomial(SIZE, self.rates(rng)).astype(float), SIZE)


def independent(rate: float) -> Errors:
    return Errors(lambda _: np.full(DRAWS, rate), rate)


def bursts(rate: float) -> Errors:
    """Half of a draw is wrong, or none of it."""
    return Errors(lambda rng: 0.5 * (rng.random(DRAWS) < 2 * rate), rate)


def rayleigh(snr_db: float, paths: int) -> Errors:
    """BPSK on equal paths, combined at best. The closed form is Proakis's."""
    snr = 10 ** (snr_db / 10) / paths
    one = (1 - math.sqrt(snr / (1 + snr))) / 2
    truth = one**paths * sum(math.comb(paths - 1 + k, k) * (1 - one) ** k for k in range(paths))
    return Errors(lambda rng: special.erfc(np.sqrt(rng.gamma(paths, snr, DRAWS))) / 2, truth)


CASES = {
    "independent": [independent(rate) for rate in (1e-4, 1e-6, 5e-8)],
    "bursts of 500": [bursts(rate) for rate in (1e-2, 1e-4, 1e-5)],
    "Rayleigh, 1 path": [rayleigh(snr_db, 1) for snr_db in (10, 25, 40)],
    "Rayleigh, 4 paths": [rayleigh(snr_db, 4) for snr_db in (10, 14, 19)],
    "Rayleigh, 9 paths": [rayleigh(snr_db, 9) for snr_db in (10, 13)],
}


def tally(trial: Errors, seed: int) -> Tally:
    point = Point(trial, STOP, Tally())
    while not point.done:
        batches = point.next_batches(0, 1)
        point.take(batches.start, Job(trial, seed, batches).run())
    return point.tally


def covered(trial: Errors, found: list[Estimate]) -> str:
    return f"{100 * np.mean([each.low <= trial.truth <= each.high for each in found]):.1f} %"


def row(trial: Errors, found: list[Estimate], alone: list[Estimate]) -> list[str]:
    value, low, high, errors, count = np.array(
        [(each.value, each.low, each.high, each.errors, each.count) for each in found]
    ).T
    plain_low = special.betaincinv(np.maximum(errors, 1e-9), count - errors + 1, 0.025)
    plain_high = special.betaincinv(errors + 1, count - errors, 0.975)
    return [
        f"{trial.truth:.1e}",
        f"{100 * np.mean(count >= STOP.max_count):.0f} %",
        covered(trial, found),
        covered(trial, alone),
        f"{100 * np.mean((plain_low <= trial.truth) & (trial.truth <= plain_high)):.0f} %",
        f"{np.median(high - low) / trial.truth:.2f}",
        f"{100 * (value.mean() / trial.truth - 1):+.1f} ± "
        f"{100 * value.std() / trial.truth / math.sqrt(RUNS):.1f} %",
    ]


def main() -> None:
    heading = ["Errors", "True rate", "Ended by the cap", "On a curve", "Alone", "Binomial"]
    rows = []
    for name, trials in CASES.items():
        runs = [
            {float(x): tally(trial, seed) for x, trial in enumerate(trials)} for seed in range(RUNS)
        ]
        curves = [along_curve(run) for run in runs]
        for x, trial in enumerate(trials):
            alone = [estimate(run[x]) for run in runs]
            rows.append([name, *row(trial, [curve[x] for curve in curves], alone)])
    timing.print_table(f"Coverage in {RUNS} runs", [*heading, "Width / rate", "Bias"], rows)


if __name__ == "__main__":
    main()
