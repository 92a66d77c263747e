# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio model's speed, against GNU Radio's Channel Model with the same impairments."""

import json
import statistics
import subprocess
from pathlib import Path

import timing

ROUNDS = 5
SCRIPT = Path(__file__).resolve().with_name("radio_model_once.py")


def main() -> None:
    launchers = timing.launchers(__doc__)
    runs: dict[str, list[dict[str, float]]] = {name: [] for name in launchers}
    for _ in range(ROUNDS):
        for name, launcher in launchers.items():
            runs[name].append(json.loads(subprocess.check_output([*launcher, "python", SCRIPT])))
    ours, *others = (
        {case: statistics.median(run[case] for run in each) for case in each[0]}
        for each in runs.values()
    )
    stock = next(iter(ours.values()))
    rows: list[list[object]] = [[case, rate, rate / stock] for case, rate in ours.items()]
    heading = ["Model", "MS/s", "Times GNU Radio's"]
    for other in others:
        heading += ["The other checkout's MS/s", "Times the other checkout's"]
        for row, case in zip(rows, ours, strict=True):
            row += [other[case], ours[case] / other[case]]
    timing.print_table("The radio model in a flowgraph", heading, rows)


if __name__ == "__main__":
    main()
