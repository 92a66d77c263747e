# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole `blockspread ber` on one worker and on two, with its start-up and its plots."""

import importlib
import importlib.util
import json
import subprocess
import sys
import tempfile
import time
from typing import Any

import timing

SWEEP = ["--snr", "0:24:2", "--errors", "12000", "--max-count", "6e8", *sys.argv[1:]]
"""Arguments override these, for a shorter or a longer run."""


def run(*options: str) -> tuple[float, list[dict[str, Any]]]:
    with tempfile.TemporaryDirectory() as folder:
        command = ["blockspread", "ber", *SWEEP, *options, "--json", "--out", folder]
        start = time.perf_counter()
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
        return time.perf_counter() - start, json.loads(output)["rows"]


def main() -> None:
    runs = {"1 process": run("--workers", "1"), "2 processes": run("--workers", "2")}
    if importlib.util.find_spec("distributed"):
        with importlib.import_module("distributed").LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            runs["2 Dask workers"] = run("--scheduler", cluster.scheduler_address)

    alone, expected = runs["1 process"]
    bits = sum(row["count"] for row in expected)
    rows = [
        [name, seconds, bits / seconds / 1e6, alone / seconds, "yes" if found == expected else "NO"]
        for name, (seconds, found) in runs.items()
    ]
    heading = ["Workers", "Seconds", "Mbit/s", "Speed-up", "Same results"]
    timing.print_table(f"blockspread ber {' '.join(SWEEP)}", heading, rows)


if __name__ == "__main__":
    main()
