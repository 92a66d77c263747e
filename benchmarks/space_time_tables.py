# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation errors and symbol error rates of space-time coded CDMA, set up as by Sun and Li.

Every trial draws new codes of 32 chips and Rayleigh channels of 30 taps.
"""

import timing  # isort: skip

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio import blockspread as bs

TAPS = 30
CASES = [(5, 1), (5, 2), (10, 1), (10, 2)]  # users, receive antennas
KINDS = ["mf", "zf", "sample_mmse", "mmse"]
Array = NDArray[Any]


class Trial:
    def __init__(
        self, seed: int, users: int, receivers: int, snr_db: float, symbols: int, antennas: int = 2
    ) -> None:
        rng = np.random.default_rng(seed)
        self.system = bs.SpaceTimeCdma.with_random_codes(users, antennas=antennas, seed=seed)
        self.one_code = bs.SpaceTimeCdma(self.system.codes[:, :1], TAPS, unknown_users=users - 1)
        taps = rng.standard_normal((antennas, receivers, 2 * TAPS)).view(complex)
        self.taps, self.noise_var = taps / np.sqrt(2 * TAPS), 10 ** (-snr_db / 10)
        self.sent = np.exp(0.5j * np.pi * (rng.integers(4, size=(users, symbols)) + 0.5))
        chips = self.system.spread(self.sent)
        self.received = bs.mimo_channel(chips, self.taps, self.noise_var, seed=seed)

    def fitted(self, system: bs.SpaceTimeCdma) -> Array:
        """The blind estimate, with its factors from the true channel."""
        estimate = system.blind_channel(self.received)
        return np.asarray(estimate * np.sum(estimate.conj() * self.taps, (1, 2), keepdims=True))

    def nmse(self, system: bs.SpaceTimeCdma) -> float:
        errors = np.sum(abs(self.fitted(system) - self.taps) ** 2, (1, 2))
        return float(np.mean(errors / np.sum(abs(self.taps) ** 2, (1, 2))))

    def ser(self, kind: str, taps: Array, users: int = 1) -> float:
        """Of the first users."""
        detect = bs.SpaceTimeDetector(
            self.system, kind, taps, self.noise_var, training=self.received
        )
        turned = (detect(self.received) / self.sent)[:users]
        return float(np.mean(abs(np.angle(turned)) > np.pi / 4))


def estimation(seed: int, users: int, receivers: int) -> list[float]:
    trial = Trial(seed, users, receivers, 25, 500)
    bound = trial.system.cramer_rao_bound(trial.taps, trial.noise_var, 500).mean()
    return [trial.nmse(trial.one_code), trial.nmse(trial.system), bound]


def detection(seed: int, users: int, receivers: int) -> list[float]:
    trial = Trial(seed, users, receivers, 10, 1000)
    taps = trial.fitted(trial.one_code)
    return [trial.ser(kind, taps) for kind in KINDS]


def diversity(seed: int, snr_db: float) -> list[float]:
    trials = [
        Trial(seed, 5, 1, snr_db - loss_db, 1000, antennas)
        for antennas, loss_db in [(1, 0), (2, 0), (2, 10 * np.log10(2))]
    ]
    return [trial.ser("mmse", trial.taps, users=5) for trial in trials]


def means(run: Callable[..., list[float]], trials: int, *case: float) -> list[str]:
    results = np.array([run(seed, *case) for seed in range(trials)])
    errors = results.std(axis=0, ddof=1) / np.sqrt(trials)
    return list(map("{:.2g} ± {:.1g}".format, results.mean(axis=0), errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    trials = max(parser.parse_args().trials, 2)
    for title, columns, run in [
        ("NMSE at 25 dB, 500 symbols", ["one code", "all codes", "bound"], estimation),
        ("SER at 10 dB, one-code estimate from 1,000 symbols", KINDS, detection),
    ]:
        rows = [[*case, *means(run, trials, *case)] for case in CASES]
        timing.print_table(title, ["users", "rx", *columns], rows)
    timing.print_table(
        "SER of MMSE with the true channel, 5 users, 1 receive antenna",
        ["SNR, dB", "one antenna", "two, twice the power", "two, equal power"],
        [[snr_db, *means(diversity, trials, snr_db)] for snr_db in (6, 8, 10, 12)],
    )


if __name__ == "__main__":
    main()
