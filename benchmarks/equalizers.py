# SPDX-License-Identifier: GPL-3.0-or-later
"""Each equalizer against its NumPy form, and its time per symbol as the block grows."""

import timing  # isort: skip

import itertools
from collections.abc import Callable
from functools import partial

import cases
import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread.receivers.equalizer import KINDS
from gnuradio.blockspread.schemes.constellation import Constellation

GUARD = 3
SYMBOLS = 40960  # a multiple of 16 blocks at every length, so that no SIMD lane idles
BLOCK_LENS = 64, 160, 320, 640
QPSK = Constellation()

Samples = NDArray[np.complex64]
Taps = NDArray[np.complex128]
Form = Callable[[Samples], Samples]
"""From [block, sample] to [block, symbol], in complex64, batched over the blocks."""


def linear(taps: Taps, size: int, loading: float) -> Form:
    channel = scipy.linalg.convolution_matrix(taps, size)
    matrix = np.linalg.solve(channel.conj().T @ channel + loading * np.eye(size), channel.conj().T)
    weights = (matrix.T / np.diag(matrix @ channel)).astype(np.complex64)
    return lambda blocks: blocks @ weights


def spectral(taps: Taps, size: int, loading: float) -> Form:
    response = np.fft.fft(taps, size)
    weights = response.conj() / (abs(response) ** 2 + loading * (1 + GUARD / size))
    weights = (weights / np.mean(weights * response)).astype(np.complex64)

    def equalize(blocks: Samples) -> Samples:
        folded = blocks[:, :size].copy()
        folded[:, :GUARD] += blocks[:, size:]
        spectrum = scipy.fft.fft(folded, overwrite_x=True)
        spectrum *= weights
        return np.asarray(scipy.fft.ifft(spectrum, overwrite_x=True))

    return equalize


def feedback(taps: Taps, size: int, loading: float) -> Form:
    """The symbols count from the end, where back substitution starts."""
    channel = scipy.linalg.convolution_matrix(taps, size)[:, ::-1]
    lower = np.linalg.cholesky(channel.conj().T @ channel + loading * np.eye(size))
    scale = (np.diag(lower) - loading / np.diag(lower))[:, None]
    forward = (np.linalg.solve(lower, channel.conj().T) / scale).astype(np.complex64)
    backward = (lower.conj().T / scale).astype(np.complex64)

    def equalize(blocks: Samples) -> Samples:
        soft = forward @ blocks.T
        for k in reversed(range(1, size)):
            decided = np.copysign(np.float32(0.5**0.5), soft[k].view(np.float32))
            earlier = slice(max(k - GUARD, 0), k)
            soft[earlier] -= backward[earlier, k, None] * decided.view(np.complex64)
        return np.asarray(soft[::-1].T)

    return equalize


def viterbi(taps: Taps, size: int, loading: float) -> Form:
    """It is spared the soft output."""
    states = 4**GUARD
    branches = np.array(list(itertools.product(QPSK.points, repeat=GUARD + 1)))[:, ::-1]
    lags = np.arange(GUARD + 1)
    inside = [(t - lags >= 0) & (t - lags < size) for t in range(size + GUARD)]
    expected = np.array([branches @ (taps * each) for each in inside], np.complex64)
    # Up to a constant, |y - e|^2 is the product of these with [re y, im y, 1].
    terms = np.stack([-2 * expected.real, -2 * expected.imag, abs(expected) ** 2], axis=2)

    def equalize(blocks: Samples) -> Samples:
        count = len(blocks)
        samples = np.stack([blocks.T.real, blocks.T.imag, np.ones_like(blocks.T.real)], axis=1)
        history = [np.zeros((states, count), np.float32)]
        for step in range(size + GUARD):
            totals = (terms[step] @ samples[step]).reshape(states, 4, count)
            totals += history[-1][:, None]
            history.append(totals.reshape(4, states, count).min(axis=0))
        state, symbols = history[-1].argmin(axis=0), np.empty((size, count), np.complex64)
        for step in reversed(range(GUARD, size + GUARD)):
            into = state + states * np.arange(4)[:, None]
            totals = abs(blocks[:, step] - expected[step][into]) ** 2
            oldest = (totals + history[step][into // 4, np.arange(count)]).argmin(axis=0)
            symbols[step - GUARD], state = QPSK.points[oldest], (oldest * states + state) // 4
        return symbols.T

    return equalize


FORMS = {"zf": linear, "mmse": linear, "fft": spectral, "dfe": feedback, "ml": viterbi}


def jobs(size: int) -> dict[str, timing.Job]:
    """Checks first that both forms give the same symbols."""
    scheme, rng = bs.Cibs(1, size, GUARD), np.random.default_rng(2)
    taps, chips = cases.channels(scheme)[0], scheme.spread(rng.choice(QPSK.points, SYMBOLS), 0)
    noise = np.sqrt(cases.NOISE_VAR / 2) * cases.random_chips(len(chips))
    samples = scheme.despread(np.convolve(chips, taps)[: len(chips)] + noise, 0)
    blocks, found = samples.reshape(-1, size + GUARD), dict[str, timing.Job]()
    for kind in KINDS:
        ours = bs.Equalizer(scheme, kind, taps, cases.NOISE_VAR)
        loading = 0 if kind.endswith("zf") else cases.NOISE_VAR
        theirs = FORMS[kind.removesuffix("-zf")](taps, size, loading)
        symbols = QPSK.points[QPSK.decide(ours(samples))] if kind == "ml" else ours(samples)
        np.testing.assert_allclose(symbols, theirs(blocks).ravel(), atol=1e-3)
        found[f"{kind} {size}"] = partial(ours, samples)
        found[f"{kind} {size} numpy"] = partial(theirs, blocks)
    return found


def main() -> None:
    everything = {name: job for size in BLOCK_LENS for name, job in jobs(size).items()}
    took = timing.seconds_per_call(everything, rounds=9, least=0.02)
    heading = ["kind", *(f"K={size}" for size in BLOCK_LENS)]
    rows = [[kind, *(took[f"{kind} {k}"] / SYMBOLS * 1e9 for k in BLOCK_LENS)] for kind in KINDS]
    rows.append(["dfe / mmse", *(took[f"dfe {k}"] / took[f"mmse {k}"] for k in BLOCK_LENS)])
    timing.print_table(f"Nanoseconds a symbol, QPSK, L={GUARD}", heading, rows)
    rows = [
        [kind, *(took[f"{kind} {k} numpy"] / took[f"{kind} {k}"] for k in BLOCK_LENS)]
        for kind in KINDS
    ]
    timing.print_table("Times faster than NumPy", heading, rows)


if __name__ == "__main__":
    main()
