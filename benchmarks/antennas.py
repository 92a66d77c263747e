# SPDX-License-Identifier: GPL-3.0-or-later
"""What combining receive antennas costs, against the same receiver for one antenna."""

import timing  # isort: skip

from functools import partial

import cases
import numpy as np

from gnuradio import blockspread as bs

ANTENNAS = 1, 2, 4
BLOCKS = 512


def row(scheme: bs.Cibs, kind: str, whole: bool = False) -> list[object]:
    """Of one user's equalizer, or of the `whole` receiver for all users."""
    length = scheme.chips_per_block * BLOCKS // 16 if whole else scheme.samples_per_block * BLOCKS
    samples = cases.random_chips(4 * length).reshape(4, -1)
    taps = np.random.default_rng(0).standard_normal((4, scheme.users, 2 * scheme.guard + 2))
    taps = taps.view(np.complex128)
    jobs: dict[str, timing.Job] = {}
    for count in ANTENNAS:
        make, own = (bs.Receiver, taps[:count]) if whole else (bs.Equalizer, taps[:count, 0])
        jobs[str(count)] = partial(make(scheme, kind, own, 1.0), samples[:count])
    took = timing.seconds_per_call(jobs, rounds=15, least=0.005)
    name = f"{'Receiver' if whole else 'Equalizer'}, {kind}, L={scheme.guard}"
    return [name, *(took[str(count)] / (count * took["1"]) for count in ANTENNAS[1:])]


def main() -> None:
    scheme = bs.Cibs()
    rows = [
        row(scheme, "mmse", whole=True),
        *(row(scheme, kind) for kind in ("mmse", "fft", "dfe")),
    ]
    rows.append(row(bs.Cibs(guard=3), "ml"))
    heading = ["K=56", *(f"{count} antennas" for count in ANTENNAS[1:])]
    timing.print_table("Time for each antenna, over that of a single one", heading, rows)


if __name__ == "__main__":
    main()
