# SPDX-License-Identifier: GPL-3.0-or-later
"""The complex factor that the subspace estimate leaves open on each antenna.

With factors p and q, the detected streams are a = p d0 and b = q d1. Alamouti's code makes
a(2n) b(2n+1) - a(2n+1) b(2n) equal p q (|s0|^2 + |s1|^2), which gives the sum of the phases.
What remains turns even symbols one way and odd symbols the other. The constellation gives
that turn, up to its own symmetry.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import Coefficients, Samples
from ...schemes.alamouti import encode_pairs
from ...schemes.space_time import SpaceTimeModel, details_of
from ..blind.channel import ChannelEstimate
from .detector import combine, design, detection_window, training_covariance
from .subspace import subspace_estimate, windows

_MOST_PAIRS = 4096
"""Enough for two factors, however long the recording."""


def resolved_estimate(system: SpaceTimeModel, received: Samples) -> ChannelEstimate:
    """The taps at their true gains, and with phases that only a symmetry can have changed."""
    details = details_of(system)
    taps, noise_var = found = subspace_estimate(system, received)
    lead, size = detection_window(system, len(received))
    step, points = 2 * system.code_len, details.constellation.points
    observed = windows(received[:, -lead % step :], size, step)[:_MOST_PAIRS]
    observed = observed.reshape(len(observed), -1).astype(np.complex128)
    kind = "sample_mmse" if system.unknown_users else "mmse"
    covariance = training_covariance(system, received) if system.unknown_users else None

    def detect(taps: Coefficients) -> tuple[Coefficients, NDArray[np.float64]]:
        """Unbiased [antenna, pair, user, period] of the users that send, and the MMSE gains."""
        weights, gains = design(system, kind, taps, noise_var, covariance)
        outputs = observed @ (weights / gains[..., None]).reshape(gains.size, -1).T
        streams = outputs.reshape(-1, *gains.shape).swapaxes(0, 1)
        powers = np.mean(np.abs(streams * gains[:, None]) ** 2, axis=(0, 1, 3))
        sending = powers > powers.max() / 4
        return streams[:, :, sending], gains[:, sending]

    # A first guess shares the received power equally. The detected streams' powers correct it.
    senders = system.antennas * (system.users + system.unknown_users)
    energy = np.mean(np.abs(observed) ** 2) * len(received) * system.code_len
    taps = taps * np.sqrt(energy / senders)
    powers = np.mean(np.abs(detect(taps)[0]) ** 2, axis=(1, 2, 3), keepdims=True)[..., 0]
    taps = taps * np.sqrt(np.maximum(powers, 1e-6 * powers.max()) / np.mean(np.abs(points) ** 2))

    streams, gains = detect(taps)
    weighted = streams * (gains / _phases(system, streams, gains)[:, None, None])[:, None]
    soft = combine(weighted, gains).astype(np.complex64)
    # A user may fall silent part of the way through.
    decided = points[details.constellation.decide(soft)] * (abs(soft) > abs(points).min() / 3)
    sent = encode_pairs(decided, system.antennas)
    factors = np.sum(streams * sent.conj(), axis=(1, 2, 3)) / np.sum(np.abs(decided) ** 2)
    if covariance is not None:  # it has fitted, and cancelled, this much of each symbol
        factors /= 1 - len(covariance) / len(windows(received, size, system.code_len))
    return ChannelEstimate(taps * factors[:, None, None], noise_var).with_confidence(
        found.confidence
    )


def turned_towards(system: SpaceTimeModel, taps: Coefficients, guide: Coefficients) -> Coefficients:
    """Of the channels that a blind receiver cannot tell from `taps`, the nearest to `guide`."""
    order = details_of(system).constellation.symmetry()[0]
    turns = _opposite_turns(2 * np.pi * np.arange(order) / order, system.antennas)
    candidates = turns[:, :, None, None] * taps
    return np.asarray(candidates[np.sum(candidates * guide.conj(), axis=(1, 2, 3)).real.argmax()])


def _opposite_turns(angles: ArrayLike, antennas: int) -> Coefficients:
    """[..., antenna]"""
    return np.asarray(np.exp(1j * np.multiply.outer(angles, [1, -1][:antennas])))


def _phases(
    system: SpaceTimeModel, streams: Coefficients, gains: NDArray[np.float64]
) -> Coefficients:
    """Each antenna's factor, of modulus 1."""
    phases = np.ones(system.antennas, np.complex128)
    if system.antennas == 2:
        a, b = streams
        phases[1] = np.exp(1j * np.angle(np.sum(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])))
    soft = combine(streams * (gains / phases[:, None, None])[:, None], gains)
    order, moment = details_of(system).constellation.symmetry()
    even, odd = np.sum(soft**order, axis=(0, 1)) / moment
    angle = np.angle(even + (odd.conjugate() if system.antennas == 2 else odd)) / order
    return phases * _opposite_turns(angle, system.antennas)
