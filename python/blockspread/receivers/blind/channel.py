# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind channel estimation from one user's despread blocks (Leus and Moonen, 2000, IV).

A block of K symbols arrives as K + L samples, so L directions hold nothing but noise, and
only the true channel is orthogonal to them. Every scheme with a linear convolution shares
this, once its noise is whitened (Giannakis et al., 2000, Section VI).
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Coefficients, Samples
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..whitening import Whitener
from .confidence import confidence, excess_power, warn_if_nothing
from .subspace import (
    EstimationError,
    Subspaces,
    sample_covariance,
    solve_homogeneous,
    split_subspaces,
)

MAX_MISFIT = 4.0
"""Power that the best channel leaves unexplained, over the most that noise could account for."""


class _Channel(NamedTuple):
    taps: Coefficients
    noise_var: float


class ChannelEstimate(_Channel):
    """The pair of L+1 taps and the noise variance per chip: what an equalizer needs.

    Attributes:
        confidence: 0 if noise alone could have given this estimate, and nearly 1 if a signal is
            certain. It is not one of the pair.
    """

    confidence: float = math.nan

    def with_confidence(self, value: float) -> "ChannelEstimate":
        weighed = ChannelEstimate(*self)
        weighed.confidence = value
        return weighed


def blind_channel(scheme: Scheme, samples: ArrayLike, *, user: int = 0) -> Coefficients:
    """Estimates a channel without pilots, as L+1 taps of unit norm, up to a complex factor.

    The symbols may be of any kind, precoded or not. Raises ValueError if there are fewer than
    K blocks, or the symbols of a block do not vary independently. Warns if the samples could
    be noise alone.

    Args:
        samples: From `scheme.despread`.
        user: Whose noise covariance to use, as in `Equalizer`.

    >>> from gnuradio.blockspread import Cibs
    >>> scheme = Cibs(users=2, block_len=2, guard=2)
    >>> received = np.convolve(scheme.spread([1, 1, 1, -1], user=0), [4j, 3j])
    >>> abs(blind_channel(scheme, scheme.despread(received, user=0))).round(3).tolist()
    [0.8, 0.6, 0.0]
    """
    estimator, size = SubspaceEstimator(scheme, user), scheme.samples_per_block
    blocks = _checks.whole_blocks("samples", samples, size).reshape(-1, size)
    taps = estimator.direction(blocks)
    if scheme.guard:
        warn_if_nothing(estimator.confidence(blocks, taps))
    return taps


def blind_estimate(scheme: Scheme, samples: ArrayLike, *, user: int = 0) -> ChannelEstimate:
    """`blind_channel` at its true gain, so that only a phase is unknown, and the noise variance.

    The gain supposes uncorrelated symbols of unit mean energy.
    """
    estimator, size = SubspaceEstimator(scheme, user), scheme.samples_per_block
    blocks = _checks.whole_blocks("samples", samples, size).reshape(-1, size)
    estimate = estimator(blocks)
    warn_if_nothing(found := estimator.confidence(blocks, estimate.taps))
    return estimate.with_confidence(found)


def convolution_matrix(taps: Coefficients, block_len: int) -> Coefficients:
    """[sample, symbol]"""
    return np.asarray(scipy.linalg.convolution_matrix(taps, block_len), np.complex128)


def orthogonality_gram(null_vectors: Coefficients, block_len: int) -> Coefficients:
    """The Q with h^H Q h = |V^H convolution_matrix(h)|^2, for V[sample, vector]: (22)."""
    lags = range(len(null_vectors) - block_len + 1)
    shifted = np.array([null_vectors[lag : lag + block_len].ravel() for lag in lags])
    return np.asarray(shifted @ shifted.conj().T)


def check_redundant(scheme: Scheme) -> Scheme:
    if check_scheme(scheme).cyclic:
        raise ValueError(
            "subspace estimation needs the L extra samples that zero padding leaves in a despread "
            "block, and a cyclic prefix leaves none; use the finite-alphabet estimator, or pilots"
        )
    return scheme


def check_guarded(scheme: Scheme) -> None:
    if not scheme.guard:
        raise ValueError("guard is 0; it must be at least 1 to tell the noise from the signal")


class SubspaceEstimator:
    """For one user of a scheme. Its methods take blocks[block, sample]."""

    def __init__(self, scheme: Scheme, user: int) -> None:
        self._scheme = check_redundant(scheme)
        self._whiten = Whitener(scheme, check_user(scheme, user))

    def direction(self, blocks: Samples) -> Coefficients:
        return self._fit(self._covariance(blocks), len(blocks))[0]

    def __call__(self, blocks: Samples) -> ChannelEstimate:
        check_guarded(self._scheme)
        covariance, count = self._covariance(blocks), len(blocks)
        taps, spaces = self._fit(covariance, count)
        # The fit of the signal subspace has absorbed K of the blocks' worth of noise.
        spare = max(count - self._scheme.block_len, 1)
        noise_var = max(float(spaces.noise_powers.mean()), 0.0) * count / spare
        return ChannelEstimate(taps * self._gain(covariance, taps, noise_var), noise_var)

    def confidence(self, blocks: Samples, taps: Coefficients) -> float:
        """From the power that the K dimensions of this channel have over the other L."""
        size, guard = self._scheme.block_len, self._scheme.guard
        channel = self._whiten(convolution_matrix(taps, size).T).T
        basis = np.linalg.qr(channel, "complete")[0]
        powers = np.mean(np.abs(self._whiten(blocks) @ basis.conj()) ** 2, axis=0)
        inside, outside = powers[:size].mean(), powers[size:].mean()
        return confidence(excess_power(inside, size, outside, guard, len(blocks)), guard)

    def _covariance(self, blocks: Samples) -> Coefficients:
        if len(blocks) < self._scheme.block_len:
            raise EstimationError(
                f"there are {len(blocks)} blocks; blind estimation needs at least "
                f"block_len={self._scheme.block_len}, and twice that to be of use in noise"
            )
        with np.errstate(invalid="ignore"):  # split_subspaces reports NaN and Inf
            return sample_covariance(self._whiten(blocks))

    def _fit(self, covariance: Coefficients, count: int) -> tuple[Coefficients, Subspaces]:
        size, guard = self._scheme.block_len, self._scheme.guard
        spaces = split_subspaces(covariance, size)
        taps, cost = solve_homogeneous(orthogonality_gram(self._whiten.adjoint(spaces.noise), size))

        # Noise hides a low rank, but not that the weakest directions then fit no channel.
        # Chance shrinks the K-th eigenvalue of so few blocks (Marchenko and Pastur, 1967).
        most_noise = spaces.signal_powers[0] / (1 - np.sqrt((size - 1) / count)) ** 2
        if cost * spaces.signal_powers.mean() > MAX_MISFIT * guard * most_noise:
            raise EstimationError(
                f"the samples fit no channel of {guard + 1} taps: above the noise their rank is "
                f"less than the {size} that blind estimation needs; scramble the data"
            )
        return taps, spaces

    def _gain(self, covariance: Coefficients, taps: Coefficients, noise_var: float) -> float:
        """Eq. (25) with MMSE in place of its pseudo-inverse, which a deep null would swamp."""
        channel = self._whiten(convolution_matrix(taps, self._scheme.block_len).T).T
        gram = channel.conj().T @ channel
        level = np.trace(covariance).real / np.trace(gram).real  # the gain squared, and noise
        loading = max(noise_var / level, 1e-9)
        combiner = np.linalg.solve(gram + loading * np.eye(len(gram)), channel.conj().T)
        power = np.vdot(combiner, combiner @ covariance - noise_var * combiner).real
        # Where the noise estimate leaves no signal, any small gain serves.
        return float(np.sqrt(max(power / np.linalg.norm(combiner @ channel) ** 2, 1e-3 * level)))
