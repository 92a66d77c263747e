# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet receiver against an oracle: the same stages, told all that the frame sync estimates.

That is the timing, the offsets, the DC, the channel, the noise, and each block's mean phase.
"""

from typing import Any

import link_trials
import numpy as np
from link_trials import RATE, Rng, Samples
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread.link.link import layout_of
from gnuradio.blockspread.link.pulse import HALF_SPAN, matched_filter
from gnuradio.blockspread.receivers.least_squares import JointEstimator

LINK = bs.Link()
SCHEME, LAYOUT, USERS = LINK.scheme, layout_of(LINK), range(16)
_FILTER = matched_filter(LINK.samples_per_chip, LINK.rolloff)
_DESPREAD = bs.Despreader(SCHEME)
_ESTIMATE = JointEstimator(SCHEME, LAYOUT.pilots[0], shared=True)


def true_clock(truth: dict[str, Any], offset: float) -> tuple[float, float]:
    """The first block's first sample, and samples a chip. `offset` is after the first path."""
    step = LINK.samples_per_chip * (1 + truth["clock_offset_ppm"] / 1e6)
    chips = truth["delay"] / LINK.samples_per_chip + HALF_SPAN + LAYOUT.preamble_chips + offset
    return chips * step, step


def true_chips(samples: Samples, truth: dict[str, Any], offset: float, blocks: int) -> Samples:
    frequency = 2 * np.pi * truth["carrier_offset_hz"] / RATE
    count, clock = blocks * SCHEME.chips_per_block, true_clock(truth, offset)
    return np.reshape(_FILTER(samples, count, *clock, 0, frequency, truth["dc"]), (blocks, -1))


def told_the_truth(
    frame: Samples, facts: Any, noisy: Samples, truth: dict[str, Any], wander: NDArray[Any]
) -> int:
    """The packets that it gets. It samples where the channel has the most energy, and has the taps
    of a noiseless copy.
    """
    clean = bs.RadioModel(RATE, **truth | {"noise_var": 0, "bits": 0})(frame[:12000])
    fits = {}
    for offset in np.arange(-3, -2, 1 / 8):
        fits[offset] = _ESTIMATE(_DESPREAD(true_chips(clean, truth, offset, 1).ravel())[None])
    offset = max(fits, key=lambda each: np.linalg.norm(fits[each][0]))
    taps, unexplained = fits[offset]
    assert unexplained < 0.003 * np.linalg.norm(taps) ** 2, "the oracle is not on the signal"

    first, step = true_clock(truth, offset)
    edges = np.rint(first + step * SCHEME.chips_per_block * np.arange(facts["blocks"] + 1))
    means = np.diff(np.cumsum(wander)[edges.astype(int)])
    chips = (
        true_chips(noisy, truth, offset, facts["blocks"]) * (means / np.abs(means)).conj()[:, None]
    )
    own = facts["users"][0]
    blocks = LAYOUT.payload(own["length"], own["modulation"], own["coded"]).blocks
    places = [run.first + i for run in LAYOUT.runs(blocks) for i in range(run.blocks)]
    equalize = bs.Equalizer(SCHEME, "mmse", taps.ravel(), truth["noise_var"])
    deframers = [bs.Deframer(LINK, user, follows_phase=False) for user in USERS]
    return sum(
        deframe(equalize(samples), facts, equalize.symbol_noise_var) is not None
        for deframe, samples in zip(deframers, _DESPREAD(chips[places].ravel()), strict=True)
    )


def packet_errors(
    rng: Rng, snr_db: float, frames: int, length: int, linewidth_hz: float = 0, **mode: Any
) -> NDArray[np.float64]:
    """The share that the fused receiver, the chain and the oracle lose, from the same samples."""
    transmitter, framer = bs.PacketTransmitter(LINK, **mode), bs.Framer(LINK, **mode)
    receivers, got = [bs.PacketReceiver(LINK), link_trials.Stages(LINK)], np.zeros(3)
    for _ in range(frames):
        truth, payloads = link_trials.hackrf_pair(rng), [rng.bytes(length) for _ in USERS]
        truth["noise_var"] = transmitter.symbol_energy / 10 ** (snr_db / 10)
        frame, converter = transmitter(payloads), {"dc": truth["dc"], "bits": truth["bits"]}
        air = bs.RadioModel(RATE, seed=rng.integers(1 << 30), **truth | {"dc": 0, "bits": 0})
        arrived = air(frame, last=True)
        steps = rng.normal(0, np.sqrt(2 * np.pi * linewidth_hz / RATE), len(arrived))
        wander = np.exp(1j * np.cumsum(steps))
        noisy = bs.RadioModel(RATE, **converter)(arrived * wander)
        got[:2] += [len(receiver(noisy) + receiver.flush()) for receiver in receivers]
        got[2] += told_the_truth(frame, framer(payloads)[1], noisy, truth, wander)
    return 1 - got / (len(USERS) * frames)


def snr_at_ten_percent(start_db: float, *trial: Any, **mode: Any) -> list[float]:
    """Of the three. Every SNR sees the same channels and noise."""

    def errors(snr_db: float) -> NDArray[np.float64]:
        return packet_errors(np.random.default_rng(1), snr_db, *trial, **mode)

    curve = {start_db: errors(start_db)}
    while min(curve[min(curve)]) < 0.1:
        curve[min(curve) - 0.5] = errors(min(curve) - 0.5)
    while max(curve[max(curve)]) > 0.1:
        assert max(curve) < start_db + 10, "the errors have a floor"
        curve[max(curve) + 0.5] = errors(max(curve) + 0.5)
    snrs = sorted(curve, reverse=True)
    logs = np.log(np.array([curve[snr] for snr in snrs]) + 1e-9)
    return [float(np.interp(np.log(0.1), column, snrs)) for column in logs.T]
