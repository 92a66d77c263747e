# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing for all benchmarks. Import it before NumPy: it keeps BLAS to one thread."""

import argparse
import ctypes
import os
import shlex
import statistics
import time
from collections.abc import Callable, Mapping, Sequence

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from gnuradio.blockspread._native import _kernels

# Otherwise glibc hands large arrays back to the system at some times and not at others,
# and page faults can halve any contender's speed.
M_TRIM_THRESHOLD, M_MMAP_MAX = -1, -4
_libc = ctypes.CDLL(None)
if hasattr(_libc, "mallopt"):
    _libc.mallopt(M_TRIM_THRESHOLD, 1 << 30)
    _libc.mallopt(M_MMAP_MAX, 0)

Job = Callable[[], object]


def seconds_per_call(
    jobs: Mapping[str, Job], rounds: int = 7, least: float = 0.05
) -> dict[str, float]:
    """The median over rounds of `least` seconds or more.

    The jobs take turns, so that a change in the machine's load reaches them all.
    """
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start, calls = time.perf_counter(), 0
            while not calls or time.perf_counter() - start < least:
                job()
                calls += 1
            times[name].append((time.perf_counter() - start) / calls)
    return {name: statistics.median(each) for name, each in times.items()}


def launchers(description: str | None) -> dict[str, list[str]]:
    """What goes ahead of a command: for this checkout, and for one that --against names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--against",
        metavar="LAUNCHER",
        type=shlex.split,
        help="also time another checkout, in turns with this one: give its scripts/run",
    )
    other = parser.parse_args().against
    return {"this checkout": []} | ({"the other": other} if other else {})


def print_table(title: str, heading: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, for the docs."""
    print(f"\n{title} ({_kernels.simd_target()}, {os.cpu_count()} cores)\n")
    for row in [heading, ["---"] * len(heading), *rows]:
        cells = (f"{cell:.3g}" if isinstance(cell, float) and cell < 999 else cell for cell in row)
        print("|", " | ".join(f"{c:.0f}" if isinstance(c, float) else str(c) for c in cells), "|")
