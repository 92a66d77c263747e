# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver against itself, given the true timing, offsets, DC, channel and noise."""

import functools
from typing import Any

import link_trials
import numpy as np
from link_trials import RATE, Rng, Samples

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _link
from gnuradio.blockspread.link.frame_reader import FrameReader
from gnuradio.blockspread.link.pulse import HALF_SPAN
from gnuradio.blockspread.receivers.least_squares import JointEstimator


class Oracle(_link.Tracker):  # type: ignore[misc]
    """Estimates nothing. `offset` is where it samples, in chips after the first path."""

    def __init__(
        self, receiver: bs.PacketReceiver, samples: Samples, truth: dict[str, Any], offset: float
    ) -> None:
        link, stretch = receiver._link, 1 + truth["clock_offset_ppm"] / 1e6
        chips = HALF_SPAN + link._layout.preamble_chips + offset
        origin = (truth["delay"] + chips * link.samples_per_chip) * stretch
        frequency = 2 * np.pi * truth["carrier_offset_hz"] / RATE
        window = _link.Window(0, len(samples), 0)
        window.append(samples)
        super().__init__(receiver._front, window, origin, frequency, truth["dc"])
        self.delay = _link.Drift(-0.5, 0, (stretch - 1) * link.scheme.chips_per_block, 0, 0, 0, 0)

    def open(self) -> bool:
        return True

    def update(self, block: int, pattern: int) -> list[int]:
        return []


@functools.cache
def first_estimator(link: bs.Link) -> JointEstimator:
    return JointEstimator(link.scheme, link._layout.pilots[0], shared=True)


def told_the_truth(
    receiver: bs.PacketReceiver, frame: Samples, noisy: Samples, truth: dict[str, Any]
) -> list[bs.Packet]:
    """It samples where the channel has the most energy, and has the taps of a noiseless copy."""
    clean = bs.RadioModel(RATE, **truth | {"noise_var": 0, "bits": 0})(frame[:12000])
    fits = {}
    for offset in np.arange(-3, -2, 1 / 8):
        pilots = Oracle(receiver, clean, truth, offset).despread(0, 1)
        fits[offset] = first_estimator(receiver._link)(pilots[None])
    offset = max(fits, key=lambda each: np.linalg.norm(fits[each][0]))
    taps, unexplained = fits[offset]
    assert unexplained < 0.003 * np.linalg.norm(taps) ** 2, "the oracle is not on the signal"

    oracle = Oracle(receiver, noisy, truth, offset)
    oracle.set_channel(0, _link.ChannelEstimate(taps.ravel().tolist(), 0, truth["noise_var"]))
    reader = FrameReader(receiver._link, oracle, receiver._back, receiver.users, receiver._counters)
    packets = []
    while not reader.is_done:
        packets += reader.advance()
    return packets


def packet_errors(
    rng: Rng, snr_db: float, frames: int, length: int, **mode: Any
) -> tuple[float, float]:
    """The share of packets lost by the receiver and by the oracle, from the same samples."""
    link = bs.Link()
    transmitter, receiver = bs.PacketTransmitter(link, **mode), bs.PacketReceiver(link)
    real = ideal = 0
    for _ in range(frames):
        truth = link_trials.hackrf_pair(rng)
        truth["noise_var"] = transmitter.symbol_energy / 10 ** (snr_db / 10)
        frame = transmitter([rng.bytes(length) for _ in range(16)])
        noisy = bs.RadioModel(RATE, seed=rng.integers(1 << 30), **truth)(frame, last=True)
        real += len(receiver(noisy) + receiver.flush())
        ideal += len(told_the_truth(receiver, frame, noisy, truth))
    return 1 - real / (16 * frames), 1 - ideal / (16 * frames)


def snr_at_ten_percent(start_db: float, frames: int, length: int, **mode: Any) -> list[float]:
    """Of the receiver and of the oracle. Every SNR sees the same channels and noise."""

    def errors(snr_db: float) -> tuple[float, float]:
        return packet_errors(np.random.default_rng(1), snr_db, frames, length, **mode)

    curve = {start_db: errors(start_db)}
    while min(curve[min(curve)]) < 0.1:
        curve[min(curve) - 0.5] = errors(min(curve) - 0.5)
    while max(curve[max(curve)]) > 0.1:
        assert max(curve) < start_db + 10, "the errors have a floor"
        curve[max(curve) + 0.5] = errors(max(curve) + 0.5)
    snrs = sorted(curve, reverse=True)
    logs = np.log(np.array([curve[snr] for snr in snrs]) + 1e-9)
    return [float(np.interp(np.log(0.1), column, snrs)) for column in logs.T]
