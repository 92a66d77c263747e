# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver's speed; or with --error-rates, its error rates."""

import argparse
import functools
from typing import Any

from timing import print_table, seconds_per_call

# isort: split
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from gnuradio import blockspread as bs

Array = NDArray[Any]

CHIPS = 15
DELAYS = [0, 3, 5, 6, 7, 9, 11, 12]


def transmit(signatures: Array, bits: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """User 0's bits, its chips, and the sum of the others' chips."""
    users, period, _ = signatures.shape
    scheme = bs.DsCdma(users, period, 0, codes=signatures)
    sent = rng.integers(0, 2, (users, bits))
    rows = []
    for user, delay in enumerate(DELAYS[:users]):
        symbols = bs.ConvolutionalCode().encode(sent[user])
        chips = scheme.spread(symbols, user).real[: len(symbols) * CHIPS]
        rows.append(np.pad(chips, (delay, DELAYS[users - 1] - delay)))
    return sent[0], rows[0], sum(rows[1:], np.zeros(len(rows[0])))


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
        _, own, others = transmit(signatures, symbols // 2 - 2, rng)
        signals[symbols] = own + others + 0.5 * rng.standard_normal(len(own))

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


def error_rates(rng: np.random.Generator, bits: int, *, short_frames: bool) -> None:
    cases = [(1, "algebraic", 0), (4, "algebraic", 0), (8, "algebraic", 0), (8, "algebraic", 40)]
    cases += [(8, "rls", 0), (8, "rls", 40), (8, "decorrelator", 0), (8, "correlator", 0)]
    levels, frame_bits = [3, 4, 5, 6], 25_000
    if short_frames:
        cases, frame_bits = [(8, "algebraic", 0), (8, "rls", 0)], 100
    frames = max(bits // frame_bits, 2)
    errors = np.zeros((frames, len(cases), len(levels)))
    for frame in range(frames):
        signatures = bs.random_codes(len(DELAYS), 2 * frame_bits + 4, CHIPS, seed=frame)
        signals = {users: transmit(signatures[:users], frame_bits, rng) for users in [1, 4, 8]}
        noise = rng.standard_normal(len(signals[8][1]))
        for row, (users, metric, near_far_db) in zip(errors[frame], cases, strict=True):
            sent, own, others = signals[users]
            clean = own + others * 10 ** (near_far_db / 20)
            receiver = bs.ProjectionReceiver(signatures[:users], DELAYS[:users], 0, metric)
            for column, ebn0_db in enumerate(levels):
                received = clean + noise[: len(clean)] * 10 ** (-ebn0_db / 20)
                row[column] += np.sum(receiver.decode(received) != sent)
    means, spreads = errors.mean(0) / frame_bits, errors.std(0, ddof=1) / frame_bits / frames**0.5
    rates = [
        [f"{mean:.2e} ± {spread:.0e}" for mean, spread in zip(*row, strict=True)]
        for row in zip(means, spreads, strict=True)
    ]
    print_table(
        f"Bit error rate at Eb/N0 ± its standard error, from {frames:,} x {frame_bits:,} bits",
        ["Users", "Metric", "Others (dB)", *(f"{level} dB" for level in levels)],
        [[*case, *row] for case, row in zip(cases, rates, strict=True)],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--error-rates", action="store_true")
    parser.add_argument("--bits", type=int, default=500_000, help="for each error rate")
    parser.add_argument("--short-frames", action="store_true", help="error rates of 100 bits each")
    arguments = parser.parse_args()
    if arguments.error_rates or arguments.short_frames:
        error_rates(np.random.default_rng(0), arguments.bits, short_frames=arguments.short_frames)
    else:
        speed(np.random.default_rng(0))
