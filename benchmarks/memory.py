# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory of `blockspread loopback` as its file grows."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import timing


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in 100_000, 400_000, 1_600_000:
            path = Path(folder, "file")
            path.write_bytes(bytes(size))
            command = ["blockspread", "loopback", "--json", "--out", folder, str(path)]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                assert process.stdout
                result = json.load(process.stdout)
                peak_kib = os.wait4(process.pid, 0)[2].ru_maxrss
            rates = result["chips"] / 1e6, result["chips_per_second"] / 1e6
            rows.append([size, *rates, peak_kib / 1024])
    timing.print_table("Loopback, 16 users", ["bytes a user", "Mchip", "Mchip/s", "peak MiB"], rows)


if __name__ == "__main__":
    main()
