# SPDX-License-Identifier: GPL-3.0-or-later
"""`blockspread loopback` on its defaults: its speed, and its peak memory as the files grow."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import timing
from usage import peak_bytes

USERS = 16
ROUNDS = {100_000: 1, 1_600_000: 3}
"""For each size of the files."""


def run(launcher: list[str], files: list[Path]) -> tuple[float, float, float]:
    """Mchip/s as the command states it, the CPU seconds of all of it, and its peak in MiB."""
    command = [
        *launcher,
        "blockspread",
        "loopback",
        "--json",
        "--out",
        str(files[0].parent / "out"),
    ]
    with subprocess.Popen([*command, *files], stdout=subprocess.PIPE) as process:
        assert process.stdout
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    assert all(user["intact"] for user in result["users"])
    return (
        result["chips_per_second"] / 1e6,
        usage.ru_utime + usage.ru_stime,
        peak_bytes(usage) / 2**20,
    )


def main() -> None:
    launchers, rows = timing.launchers(__doc__), []
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"file-{user}") for user in range(USERS)]
        for size, rounds in ROUNDS.items():
            for user, path in enumerate(files):
                path.write_bytes(np.random.default_rng(user).bytes(size))
            runs = [[run(each, files) for each in launchers.values()] for _ in range(rounds)]
            medians = np.median(runs, axis=0).tolist()
            for name, figures in zip(launchers, medians, strict=True):
                rows.append([size, name, *figures, figures[0] / medians[-1][0]])
    heading = ["Bytes a user", "Checkout", "Mchip/s", "CPU seconds", "Peak MiB", "Speed-up"]
    width = len(heading) - (len(launchers) == 1)
    timing.print_table(f"Loopback, {USERS} users", heading[:width], [row[:width] for row in rows])


if __name__ == "__main__":
    main()
