# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak memory of one process that simulates, counts and keeps the journal, as a point grows."""

import resource
import tempfile
from pathlib import Path

import timing
from usage import peak_bytes

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial


def main() -> None:
    trial, rows = SymbolTrial(channel=Channel("rayleigh", paths=9), snr_db=20), []
    for bits in 3 * 10**6, 3 * 10**7, 3 * 10**8:
        with (
            tempfile.TemporaryDirectory() as folder,
            Bench(workers=1, journal=Path(folder, "journal")) as bench,
        ):
            [found] = bench.measure([trial], Stop(errors=bits, max_count=bits))
        peak = peak_bytes(resource.getrusage(resource.RUSAGE_SELF)) / 2**20
        rows.append([f"{bits:.0e}", found.draws, f"{peak:.1f}"])
    timing.print_table("16 users, 9 Rayleigh paths", ["Bits", "Draws", "Peak MiB"], rows)


if __name__ == "__main__":
    main()
