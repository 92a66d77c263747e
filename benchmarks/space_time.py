# SPDX-License-Identifier: GPL-3.0-or-later
"""The space-time detector against one batched matmul, and the whole blind receiver.

The matmul has every advantage: its windows are already copied into one contiguous array, and
its output is left undecoded.
"""

import timing  # isort: skip

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio import blockspread as bs

SYMBOLS = 4096  # 131,072 chips: what a block in a flowgraph is given at a time


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    for users, receivers in [(5, 1), (5, 2), (10, 1), (10, 2)]:
        system = bs.SpaceTimeCdma.with_random_codes(users)
        taps = rng.standard_normal((2, receivers, 60)).view(complex) / np.sqrt(60)
        sent = np.exp(0.5j * np.pi * (rng.integers(4, size=(users, SYMBOLS)) + 0.5))
        received = bs.mimo_channel(system.spread(sent), taps, 0.01)

        windows = sliding_window_view(received, 96, axis=1)[:, ::64].swapaxes(0, 1)
        windows = np.ascontiguousarray(windows).reshape(len(windows), -1)
        weights = rng.standard_normal((96 * receivers, 8 * users), np.float32).view(np.complex64)
        seconds = timing.seconds_per_call(
            {
                "detector": partial(bs.SpaceTimeDetector(system, "mmse", taps, 0.01), received),
                "matmul": partial(np.matmul, windows, weights),
                "blind": partial(system.receive, received),
            }
        )
        rates = [received.shape[1] / each / 1e6 for each in seconds.values()]
        rows.append([users, receivers, *rates[:2], rates[0] / rates[1], rates[2]])
    heading = ["users", "rx", "detector", "matmul", "detector / matmul", "blind receiver"]
    timing.print_table("Mchip/s on each receive antenna, MMSE, 32 chips, 30 taps", heading, rows)


if __name__ == "__main__":
    main()
