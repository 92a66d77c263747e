# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole `blockspread ber` on one worker and on two, with its start-up and its plots.

Two cores seldom do twice the work of one. So the yardstick is what two independent runs gain,
which share nothing but the machine.
"""

import importlib
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import timing

SWEEP = ["--snr", "0:24:2", "--errors", "20000", "--max-count", "1.35e9", *sys.argv[1:]]
"""Arguments override these, for a shorter or a longer run."""

# As the manual starts a cluster.
os.environ.setdefault("DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED", "False")
os.environ.setdefault("DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL", "500ms")
os.environ.setdefault("DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL", "1s")

Run = tuple[float, list[dict[str, Any]]]
"""The seconds, and the results."""


def run(*options: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        command = ["blockspread", "ber", *SWEEP, *options, "--json", "--out", folder]
        start = time.perf_counter()
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        return time.perf_counter() - start, json.loads(output)["rows"]


def independent() -> Run:
    """Two whole runs at once; the seconds are those for each run's worth of work."""
    with ThreadPoolExecutor(2) as pool:
        (first, rows), (second, _) = pool.map(run, ["--workers"] * 2, ["1"] * 2)
    return 1 / (1 / first + 1 / second), rows


def on_dask(workers: int) -> Run:
    with importlib.import_module("distributed").LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        return run("--scheduler", cluster.scheduler_address)


def main() -> None:
    runs = {"1 process": run("--workers", "1"), "2 independent runs": independent()}
    runs["2 processes"] = run("--workers", "2")
    if importlib.util.find_spec("distributed"):
        runs |= {"1 Dask worker": on_dask(1), "2 Dask workers": on_dask(2)}

    (alone, expected), (best, _) = runs["1 process"], runs["2 independent runs"]
    bits = sum(row["count"] for row in expected)
    rows = [
        [name, seconds, bits / seconds / 1e6, alone / seconds, best / seconds, found == expected]
        for name, (seconds, found) in runs.items()
    ]
    heading = ["Workers", "Seconds", "Mbit/s", "Speed-up", "Share of the independent runs'"]
    timing.print_table(f"blockspread ber {' '.join(SWEEP)}", [*heading, "Same results"], rows)
    if "1 Dask worker" in runs:
        gain = runs["1 Dask worker"][0] / runs["2 Dask workers"][0]
        print(f"\nTwo Dask workers against one: {gain:.2f}, a share of {gain * best / alone:.2f}.")


if __name__ == "__main__":
    main()
