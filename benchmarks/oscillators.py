# SPDX-License-Identifier: GPL-3.0-or-later
"""What the offsets of two HackRFs cost the projection and the space-time receiver."""

import timing  # isort: skip

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.signal
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.filter import firdes

PULSE = np.array(firdes.root_raised_cosine(1, 2, 1, 0.35, 33))
PULSE /= np.linalg.norm(PULSE)
BITS, SYMBOLS, DRAWS = 5000, 4000, 8

Signal = NDArray[Any]
Case = Callable[[np.random.Generator, float, bool], tuple[float, float]]
"""From the SNR, and whether radios are in the way, to the error rate and the samples a second."""


def radios(rng: np.random.Generator, chips: Signal, delay: float) -> Signal:
    model = bs.RadioModel(
        4e6,
        delay=2 * delay + rng.random(),
        carrier_offset_hz=rng.choice([-1, 1]) * rng.uniform(90e3, 100e3),
        clock_offset_ppm=rng.choice([-40, 40]),
    )
    return np.asarray(
        model(scipy.signal.upfirdn(PULSE, chips, 2), last=True)[: 2 * len(chips) + 64]
    )


def noisy(rng: np.random.Generator, signal: Signal, noise_var: float) -> Signal:
    noise = rng.standard_normal(2 * len(signal)).view(np.complex128)
    return np.asarray(signal + noise * math.sqrt(noise_var / 2))


def projection(
    near_far_db: float, echo_len: int, rng: np.random.Generator, ebn0_db: float, is_real: bool
) -> tuple[float, float]:
    """Without radios, the receiver is told all delays and taps."""
    codes = bs.random_codes(4, 200, 15, seed=int(rng.integers(2**32)))
    scheme, delays = bs.DsCdma(4, 200, 0, codes=codes), rng.integers(15, size=4).tolist()
    bits, taps = rng.integers(2, size=(4, BITS)), np.zeros((4, echo_len + 1), np.complex128)
    taps[:, [0, -1]] = np.exp(2j * np.pi * rng.random((4, 2))) / math.sqrt(1 + bool(echo_len))
    length = (1 + is_real) * 15 * (64 + 2 * BITS + 6)
    received = noisy(rng, np.zeros(length), 2 * 10 ** (-ebn0_db / 10))
    for user, delay in enumerate(delays):
        symbols = np.r_[bs.acquisition_prefix(user, 64), bs.ConvolutionalCode().encode(bits[user])]
        chips = np.convolve(scheme.spread(symbols, user), taps[user])
        chips *= 10 ** (near_far_db / 20 * bool(user))
        heard = (radios(rng, chips, delay) if is_real else np.pad(chips, (delay, 0)))[:length]
        received[: len(heard)] += heard
    started = time.process_time()
    if is_real:
        decoded = bs.ProjectionTracker(codes, echo_len=echo_len, max_delay=32).decode(received)
    else:
        decoded = bs.ProjectionReceiver(codes, delays, prefix_len=64, taps_by_user=taps).decode(
            received
        )
    return float(np.mean(decoded[:BITS] != bits[0])), length / (time.process_time() - started)


def space_time(rng: np.random.Generator, snr_db: float, is_real: bool) -> tuple[float, float]:
    system = bs.SpaceTimeCdma.with_random_codes(5, 32, 30, differential=True)
    sent = np.exp(0.5j * np.pi * (rng.integers(4, size=(5, SYMBOLS)) + 0.5))
    taps = rng.standard_normal((2, 1, 40)).view(np.complex128) / math.sqrt(40)
    (chips,) = bs.mimo_channel(system.spread(sent), taps)
    received = noisy(rng, radios(rng, chips, 0) if is_real else chips, 10 ** (-snr_db / 10))
    started = time.process_time()
    symbols = system.receive(bs.SpaceTimeSync(system)(received) if is_real else received)
    wrong = np.abs(np.angle(symbols[:, :SYMBOLS] / sent)) > np.pi / 4
    return float(wrong.mean()), len(received) / (time.process_time() - started)


def row(name: str, case: Case, snr_db: float) -> list[object]:
    """The loss is read off the curve without radios, between that SNR and 1 dB less."""
    (plain, _), (noisier, _), (real, speed) = (
        np.mean([case(np.random.default_rng(seed), snr, is_real) for seed in range(DRAWS)], axis=0)
        for snr, is_real in [(snr_db, False), (snr_db - 1, False), (snr_db, True)]
    )
    loss = math.log(real / plain) / math.log(noisier / plain)
    return [name, snr_db, f"{plain:.1e}", f"{real:.1e}", f"{loss:.1f}", f"{speed / 1e6:.2f}"]


def main() -> None:
    rows = [
        row("projection, equal powers", partial(projection, 0, 0), 3),
        row("projection, others +30 dB", partial(projection, 30, 0), 3),
        row("projection, others +20 dB, echoes", partial(projection, 20, 3), 3),
        row("space-time", space_time, 8),
    ]
    heading = ["receiver", "dB", "errors without radios", "with them", "loss, dB", "MS/s"]
    timing.print_table("Carriers 90 to 100 kHz off, and clocks 40 ppm", heading, rows)


if __name__ == "__main__":
    main()
