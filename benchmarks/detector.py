# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector against a user's own NumPy: one dense matrix from a block's chips to its symbols."""

import timing  # isort: skip

from functools import partial

import cases
import numpy as np

from gnuradio import blockspread as bs

CHIPS = 1 << 17  # what a block in a flowgraph is given at a time

SYSTEMS = {
    "DS-CDMA": bs.DsCdma(16, 1, 4),
    "OFDMA": bs.Ofdma(16, 60, 4),
    "MC-CDMA": bs.McCdma(16, 60, 4),
    "AMOUR, J = K + 1": bs.GeneralAmour(16, 60, 4, 61),
}


def main() -> None:
    rows = []
    for name, scheme in SYSTEMS.items():
        size = scheme.chips_per_block
        chips = cases.random_chips(CHIPS // size * size)
        design = partial(bs.Detector, scheme, "mmse", cases.channels(scheme), cases.NOISE_VAR)
        detector = design()
        responses = detector(np.eye(size).ravel()).reshape(scheme.users, size, -1)
        matrix = np.ascontiguousarray(responses.swapaxes(0, 1).reshape(size, -1))
        ours, dense, designing = timing.seconds_per_call(
            {
                "detector": partial(detector, chips),
                "dense": partial(np.matmul, chips.reshape(-1, size), matrix),
                "design": design,
            }
        ).values()
        rates = [len(chips) / seconds / 1e6 for seconds in (ours, dense)]
        rows.append([name, *rates, dense / ours, 1e3 * designing])
    heading = ["scheme", "detector", "dense", "detector / dense", "design, ms"]
    timing.print_table("Mchip/s on arrays, MMSE, 16 users", heading, rows)


if __name__ == "__main__":
    main()
