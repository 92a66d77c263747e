# SPDX-License-Identifier: GPL-3.0-or-later
"""Liu and Xu's blind estimator for DS-CDMA, as Leus and Moonen (2000, Section V) give it."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks import Coefficients
from ...schemes.ds_cdma import DsCdma, clear_chips, clear_codes
from ...schemes.scheme import Scheme, check_scheme
from .channel import ChannelEstimate
from .confidence import confidence, excess_power, warn_if_nothing
from .subspace import (
    ROUNDING,
    EstimationError,
    sample_covariance,
    solve_homogeneous,
    split_subspaces,
)


def blind_multiuser_channels(scheme: Scheme, received: ArrayLike) -> Coefficients:
    """Every user's L+1 taps from DS-CDMA chips alone: [user, tap], each of unit norm.

    Each is right up to a complex factor. A symbol's chips lie in the span of the M users'
    responses, and a user's taps are those that keep its code inside that span. All of
    the scheme's users must be sending, and stand above the noise. It warns if one does not.

    Args:
        scheme: A `DsCdma` with short codes.
        received: Chips, of at least M symbols.
    """
    estimator = LiuXu(scheme, received)
    warn_if_nothing(estimator.confidences().min())
    return estimator.taps


def blind_multiuser_estimate(scheme: Scheme, received: ArrayLike) -> ChannelEstimate:
    """`blind_multiuser_channels` with the noise variance, and the least confidence of any user."""
    estimator = LiuXu(scheme, received)
    warn_if_nothing(found := float(estimator.confidences().min()))
    return ChannelEstimate(estimator.taps, estimator.noise_var).with_confidence(found)


class LiuXu:
    """One estimate.

    Attributes:
        taps: [user, tap], each of unit norm.
        noise_var: The mean of the smallest eigenvalues, as in the paper.
    """

    def __init__(self, scheme: Scheme, received: ArrayLike) -> None:
        scheme = check_identifiable(scheme)
        symbols = clear_chips(scheme, received).astype(np.complex128)
        if len(symbols) < scheme.users:
            raise EstimationError(
                f"received holds {len(symbols)} symbols; {scheme.users} users need at least as many"
            )
        self._codes, self._count = _code_matrices(scheme), len(symbols)
        with np.errstate(invalid="ignore"):  # split_subspaces reports NaN and Inf
            self._covariance = sample_covariance(symbols)
            spaces = split_subspaces(self._covariance, scheme.users)
        grams = _orthogonality_grams(self._codes, spaces.noise)
        self.taps = np.array([solve_homogeneous(gram)[0] for gram in grams])
        self.noise_var = max(float(spaces.noise_powers.mean()), 0.0)

    def confidences(self) -> NDArray[np.float64]:
        """[user]: from the power in the dimension that each has to itself, over that in the
        dimensions of nobody."""
        chips, users, taps = self._codes.shape
        responses = np.einsum("cul,ul->cu", self._codes, self.taps)
        rest = np.linalg.qr(responses, "complete")[0][:, users:]
        directions = np.vstack([np.linalg.pinv(responses), rest.conj().T])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        powers = np.sum(directions @ self._covariance * directions.conj(), axis=1).real
        noise = powers[users:].mean()
        ratios = [excess_power(own, 1, noise, chips - users, self._count) for own in powers[:users]]
        return np.array([confidence(each, taps) for each in ratios])


def check_identifiable(scheme: object) -> DsCdma:
    if not isinstance(scheme, DsCdma):
        raise ValueError(
            f"the scheme is {check_scheme(scheme)}; Liu and Xu's estimator needs the repeating "
            "codes of a DsCdma. A block-spreading scheme has blind_channel"
        )
    _code_matrices(scheme)
    return scheme


@lru_cache(maxsize=4)
def _code_matrices(scheme: DsCdma) -> Coefficients:
    """[chip, user, lag], over the chips that are free of other symbols. They are checked."""
    if scheme.codes.ndim != 2:
        raise ValueError(
            "the codes are long; Liu and Xu's estimator needs one code for all symbols"
        )
    codes = clear_codes(scheme)
    needed = scheme.users + max(scheme.guard, 1)
    if len(codes) < needed:
        raise ValueError(
            f"a symbol has {len(codes)} chips that are free of other symbols; {scheme.users} "
            f"users and guard={scheme.guard} need {needed}. Use longer codes or fewer users"
        )
    # Codes that fail for one random set of channels fail for all.
    taps = np.random.default_rng(0).standard_normal((scheme.users, 2 * scheme.guard + 2))
    responses = np.einsum("cul,ul->cu", codes, taps.view(np.complex128))
    outside = np.linalg.svd(responses)[0][:, scheme.users :]
    misfits = np.linalg.eigvalsh(_orthogonality_grams(codes, outside))
    if scheme.guard and misfits[:, 1].min() < ROUNDING:
        raise ValueError(
            f"these codes hide the channel of user {misfits[:, 1].argmin()}: other taps would fit "
            "the chips as well. Use codes='shift', or random ones"
        )
    return codes


def _orthogonality_grams(codes: Coefficients, noise_space: Coefficients) -> Coefficients:
    """For each user, the Q with h^H Q h = the energy of its response in the noise space."""
    projected = noise_space.conj().T @ codes.reshape(len(codes), -1)
    by_user = np.ascontiguousarray(projected.reshape(-1, *codes.shape[1:]).swapaxes(0, 1))
    return np.asarray(by_user.conj().swapaxes(1, 2) @ by_user)
