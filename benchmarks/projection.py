# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver's speed, against the paper's dense matrices."""

import functools
from typing import Any

from timing import print_table, seconds_per_call

# isort: split
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.trials.projection import coded_users

Array = NDArray[Any]

CHIPS = 15
DELAYS = [0, 3, 5, 6, 7, 9, 11, 12]


def dense_metric(signatures: Array, received: Array, *, forms_m: bool) -> tuple[Array, Array]:
    """A' M e and A' M A from full matrices. The trellis search is not even included."""
    own, *others = (
        np.pad(scipy.linalg.block_diag(*rows).T, [(delay, DELAYS[-1] - delay), (0, 0)])
        for rows, delay in zip(signatures, DELAYS, strict=True)
    )
    rest = np.hstack(others)
    if forms_m:
        projected = (np.eye(len(rest)) - rest @ np.linalg.solve(rest.T @ rest, rest.T)) @ own
    else:
        projected = own - rest @ np.linalg.solve(rest.T @ rest, rest.T @ own)
    return projected.T @ received, projected.T @ own


def decode(signatures: Array, received: Array, metric: str) -> Any:
    return bs.ProjectionReceiver(signatures, DELAYS, 0, metric).decode(received)


def speed(rng: np.random.Generator) -> None:
    signatures = bs.random_codes(len(DELAYS), 200, CHIPS)
    signals = {}
    for symbols in [200, 2000, 20_000, 200_000]:
        chips = coded_users(signatures, DELAYS, symbols // 2 - 2, rng)[1]
        signals[symbols] = chips + 0.5 * rng.standard_normal(len(chips))

    frame, metrics = signals[200], ["algebraic", "rls"]
    jobs = {metric: functools.partial(decode, signatures, frame, metric) for metric in metrics}
    dense = functools.partial(dense_metric, signatures, frame)
    literal = {
        "dense, eq. (14)": functools.partial(dense, forms_m=True),
        "dense, M not formed": functools.partial(dense, forms_m=False),
    }
    times = seconds_per_call({**literal, **jobs}, rounds=3)
    print_table(
        "A frame of 200 symbols, 8 users of 15 chips, design included",
        ["Receiver", "ms", "Speed-up"],
        [[name, 1e3 * each, times["dense, eq. (14)"] / each] for name, each in times.items()],
    )

    rows = []
    for metric in metrics:
        receiver = bs.ProjectionReceiver(signatures, DELAYS, 0, metric)
        calls = {str(n): functools.partial(receiver.decode, each) for n, each in signals.items()}
        times = seconds_per_call(calls, rounds=5)
        rows.append([metric, *(1e6 * times[str(symbols)] / symbols for symbols in signals)])
    print_table("Microseconds a symbol", ["Metric", *(f"{n:,} symbols" for n in signals)], rows)


if __name__ == "__main__":
    speed(np.random.default_rng(0))
