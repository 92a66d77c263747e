# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated bits a second: the engine against NumPy, on one core, with noise generation.

The link is the default one: CIBS, 16 users, K = 56, L = 8, QPSK and MMSE, with 9 taps a user.
The engine takes its shortcut there, as in `blockspread ber`. NumPy simulates every chip.
"""

import timing  # isort: skip

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import cases
import numpy as np
import scipy.stats
from sweep_numpy import NumpyLink

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial

SCHEME, SNR_DB, ROUNDS = bs.Cibs(), 10, 21
TAPS = cases.channels(SCHEME)
BLOCKS = {False: 64, True: 16}
"""A draw's default, without and with fading. On fixed taps NumPy is as fast with 16 or 256."""

Simulator = Callable[[int], tuple[int, int]]
"""Takes a seed, and yields the wrong bits and all bits."""


def engine(trial: SymbolTrial, bits: int, seed: int) -> tuple[int, int]:
    with Bench(seed, workers=1) as bench:
        (found,) = bench.measure([trial], Stop(errors=bits, max_count=bits))
    return found.errors or 0, found.count


def numpy_alone(fades: bool, bits: int, seed: int) -> tuple[int, int]:
    rng = np.random.Generator(np.random.SFC64(seed))  # NumPy's fastest
    link = NumpyLink(SCHEME.users, SCHEME.block_len, 10 ** (-SNR_DB / 10))
    link.set_taps(TAPS.astype(np.complex64))
    total = np.zeros(2, np.int64)
    while total[1] < bits:
        if fades:
            parts = rng.standard_normal((len(TAPS), 2 * TAPS.shape[1]), np.float32)
            link.set_taps(parts.view(np.complex64) / np.sqrt(parts.shape[1]))
        total += link.errors(rng, BLOCKS[fades])
    return int(total[0]), int(total[1])


def race(*simulators: Simulator) -> list[tuple[float, str]]:
    """Each one's median Mbit/s of CPU time, and its error rate with two standard errors."""
    speeds: list[list[float]] = [[] for _ in simulators]
    rates: list[list[float]] = [[] for _ in simulators]
    for seed in range(ROUNDS):
        for simulate, speed, rate in zip(simulators, speeds, rates, strict=True):
            start = time.process_time()
            errors, bits = simulate(seed)
            speed.append(bits / (time.process_time() - start) / 1e6)
            rate.append(errors / bits)
    return [
        (statistics.median(speed), f"{np.mean(rate):.6f} ± {2 * scipy.stats.sem(rate):.6f}")
        for speed, rate in zip(speeds, rates, strict=True)
    ]


def main() -> None:
    rows = []
    for name, channel, bits in [
        ("fixed", Channel("fixed", taps=TAPS), 10**8),
        ("Rayleigh, new every 16 blocks", Channel("rayleigh", paths=TAPS.shape[1]), 2 * 10**7),
    ]:
        fades = channel.model != "fixed"
        trial = SymbolTrial(channel=channel, snr_db=SNR_DB, blocks=BLOCKS[fades], shortcut=True)
        found = race(
            partial(engine, trial, bits),
            partial(engine, replace(trial, shortcut=False), bits // 2),
            partial(numpy_alone, fades, bits // 5),
        )
        for who, (speed, rate) in zip(
            ["engine", "engine, shortcut off", "NumPy"], found, strict=True
        ):
            rows.append([name, who, speed, speed / found[-1][0], rate])
    heading = ["taps", "simulator", "Mbit/s", "times NumPy", "BER"]
    timing.print_table("Simulated bits a second on one core", heading, rows)


if __name__ == "__main__":
    main()
