# SPDX-License-Identifier: GPL-3.0-or-later
"""Semi-blind channel estimation for IFFT-precoded symbols (as in Zhou and Giannakis, 2001).

Subcarrier k receives H_k s. If a Q-th of a turn maps the constellation onto itself, the mean
of (H_k s)^Q gives H_k^Q whatever was sent. A rough estimate picks among the Q roots.
A fit to the decisions follows.
"""

from typing import Any

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Coefficients, Samples
from ...schemes.constellation import Constellation
from ...schemes.precoder import Precoder, check_precoder
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..least_squares import LeastSquaresEstimator
from .channel import ChannelEstimate
from .confidence import confidence, warn_if_nothing
from .subspace import EstimationError

MAX_ROUNDS = 10


def finite_alphabet_estimate(
    scheme: Scheme,
    samples: ArrayLike,
    training: ArrayLike,
    *,
    constellation: Any = "qpsk",
    precoder: Precoder | None = None,
    user: int = 0,
) -> ChannelEstimate:
    """The channel, with no factor left unknown, from a training block and the data after it.

    Warns if the data could be noise alone.

    Args:
        samples: From `scheme.despread`.
        training: What went into the spreader first: a block, or several.
        precoder: The transmitter's, which must be the IFFT; by default with equal powers.
        user: Whose noise covariance to use, as in `Equalizer`.
    """
    estimator = FiniteAlphabetEstimator(scheme, user, constellation, precoder)
    whole = _checks.whole_blocks("samples", samples, scheme.samples_per_block)
    blocks = whole.reshape(-1, scheme.samples_per_block)
    known = _checks.complex_array("training", training, ["symbol"]).astype(np.complex64)
    count, left = divmod(len(known), scheme.block_len)
    if left or count >= len(blocks):
        raise ValueError(
            f"training has {len(known)} symbols; it must be whole blocks of {scheme.block_len}, "
            f"and fewer than the {len(blocks)} blocks of samples"
        )
    if not np.isfinite(blocks).all():
        raise EstimationError("the samples hold NaN or Inf; they must be finite")
    estimate = estimator(blocks[count:], estimator.train(blocks[:count], known.reshape(count, -1)))
    warn_if_nothing(found := estimator.confidence(blocks[count:], estimate))
    return estimate.with_confidence(found)


def _subcarrier_amplitudes(precoder: Precoder | None, size: int) -> Coefficients:
    if precoder is None:
        return np.ones(size, np.complex128)
    in_frequency = np.fft.fft(check_precoder(precoder, size).matrix, axis=0, norm="ortho")
    amplitudes = np.diag(in_frequency)
    if not np.allclose(in_frequency, np.diag(amplitudes), atol=1e-4):
        raise ValueError(
            "the finite-alphabet estimator needs the IFFT precoder, which leaves one symbol on "
            "each subcarrier; with any other, use the subspace estimator"
        )
    return np.asarray(amplitudes, np.complex128)


class FiniteAlphabetEstimator:
    """For one user of a scheme. Its methods take blocks[block, sample]."""

    def __init__(
        self, scheme: Scheme, user: int, constellation: Any, precoder: Precoder | None
    ) -> None:
        self._scheme, self._user = check_scheme(scheme), check_user(scheme, user)
        size = scheme.block_len
        if size <= scheme.guard:
            raise ValueError(
                f"block_len is {size}; the finite-alphabet estimator needs a subcarrier for each "
                f"of the {scheme.guard + 1} taps"
            )
        self._constellation = Constellation(constellation)
        self._order, self._moment = self._constellation.symmetry()
        self._amplitudes = _subcarrier_amplitudes(precoder, size)
        # Overlap-add and the DFT in one: [sample, subcarrier]
        self._to_bins = np.fft.fft(np.eye(size))[np.arange(scheme.samples_per_block) % size]
        self._response = self._to_bins[: scheme.guard + 1].T  # [subcarrier, tap]
        self._to_bins = self._to_bins / np.sqrt(size)
        self._fit = np.linalg.pinv(self._amplitudes[:, None] * self._response) * self._amplitudes
        coloured = scheme.noise_covariance(user) @ self._to_bins.conj()
        self._bin_noise = np.sum(self._to_bins * coloured, axis=0).real

    def train(self, heard: Samples, sent: Samples) -> Coefficients:
        """The rough taps, from known blocks."""
        spectrum = np.abs(np.fft.fft(sent)).max(axis=0)
        if (lit := np.count_nonzero(spectrum > 1e-5 * spectrum.max())) <= self._scheme.guard:
            raise EstimationError(
                f"the training fills {lit} subcarriers; it must fill one for each of the "
                f"{self._scheme.guard + 1} taps"
            )
        with np.errstate(divide="ignore", invalid="ignore"):  # of the noise, which is not used
            return LeastSquaresEstimator(self._scheme, self._user, sent)(heard)[0]

    def __call__(self, blocks: Samples, taps: Coefficients) -> ChannelEstimate:
        """Refines `taps`, whose phase must be within a Q-th of half a turn on most subcarriers."""
        if not (blocks.any() and taps.any()):
            raise EstimationError("the samples are silent; they must hold training and data")
        bins = blocks @ self._to_bins / self._amplitudes
        fitted = self._fit_roots(bins, taps)
        # The Q-th power multiplies the noise, and that of QAM also varies with the data.
        refined = [self._fit_decisions(bins, start) for start in (fitted, taps)]
        return min(refined, key=lambda estimate: estimate.noise_var)

    def confidence(self, blocks: Samples, estimate: ChannelEstimate) -> float:
        """From how much likelier the subcarriers are as noisy points than as Gaussian noise."""
        bins = blocks @ self._to_bins / np.sqrt(self._bin_noise)
        gains = self._amplitudes * (self._response @ estimate.taps) / np.sqrt(self._bin_noise)
        points, power = self._constellation.points, np.mean(np.abs(bins) ** 2)
        misses = np.abs(bins[..., None] - gains[:, None] * points) ** 2
        evidence = []
        for widening in 1, 1.5:  # in heavy noise, the nearest points lie too near
            noise_var = widening * max(estimate.noise_var, 1e-12 * power)
            likelihoods = scipy.special.logsumexp(-misses / noise_var, axis=2)
            evidence.append(np.sum(likelihoods + 1 + np.log(power / noise_var / len(points))))
        return confidence(float(max(evidence)), self._scheme.guard + 1)

    def _fit_roots(self, bins: Coefficients, taps: Coefficients) -> Coefficients:
        level = np.abs(bins).max()  # keeps a high power in range
        powers = np.mean((bins / level) ** self._order, axis=0) / self._moment
        roots, step = level * powers ** (1 / self._order), 2 * np.pi / self._order
        for _ in range(MAX_ROUNDS):
            turns = np.round(np.angle(self._response @ taps * roots.conj()) / step)
            previous, taps = taps, self._fit @ (roots * np.exp(1j * step * turns))
            if np.array_equal(previous, taps):
                break
        return taps

    def _fit_decisions(self, bins: Coefficients, taps: Coefficients) -> ChannelEstimate:
        for _ in range(MAX_ROUNDS):
            decided = self._decide(bins, self._response @ taps)
            gains = np.sum(bins * decided.conj(), axis=0) / np.sum(np.abs(decided) ** 2, axis=0)
            previous, taps = taps, self._fit @ gains
            if np.array_equal(previous, taps):
                break
        return ChannelEstimate(taps, self._noise_var(bins, self._response @ taps))

    def _decide(self, bins: Coefficients, response: Coefficients) -> Coefficients:
        with np.errstate(divide="ignore", invalid="ignore"):
            symbols = (bins / response).astype(np.complex64)
        return self._constellation.points[self._constellation.decide(symbols)].astype(np.complex128)

    def _noise_var(self, bins: Coefficients, response: Coefficients) -> float:
        """From the decisions' residual, most of all on the strong subcarriers, which err least."""
        decided = self._decide(bins, response)
        residual = np.mean(np.abs(self._amplitudes * (bins - response * decided)) ** 2, axis=0)
        strength = np.abs(self._amplitudes * response) ** 2
        return float(np.average(residual / self._bin_noise, weights=strength))
