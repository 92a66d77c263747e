# SPDX-License-Identifier: GPL-3.0-or-later
"""Liu and Xu's blind estimator for DS-CDMA, as Leus and Moonen (2000, Section V) give it."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Coefficients
from ..schemes.ds_cdma import DsCdma
from ..schemes.scheme import Scheme, check_scheme

_RANK_TOLERANCE = 1e-13
"""Of an eigenvalue over the largest: below it lies the rounding of complex64."""


def blind_multiuser_channels(scheme: Scheme, received: ArrayLike) -> Coefficients:
    """Every user's L+1 taps from DS-CDMA chips alone: [user, tap], each of unit norm.

    Each is right up to a complex factor. A symbol's chips lie in the span of the M users'
    responses, and a user's taps are those that keep its code inside that span. All of
    the scheme's users must be sending, and stand above the noise.

    Args:
        scheme: A `DsCdma` with short codes.
        received: Chips, of at least M symbols.
    """
    scheme = check_identifiable(scheme)
    chips = _checks.whole_blocks("received", received, scheme._stride, scheme.guard)
    symbols = chips.reshape(-1, scheme._stride)[:, slice(*scheme._clear)].astype(np.complex128)
    if len(symbols) < scheme.users:
        raise ValueError(
            f"received holds {len(symbols)} symbols; {scheme.users} users need at least as many"
        )
    if not np.isfinite(symbols).all():
        raise ValueError("received holds NaN or Inf; they are not allowed")
    powers, vectors = np.linalg.eigh(symbols.T @ symbols.conj())
    if powers[-scheme.users] <= _RANK_TOLERANCE * powers[-1]:
        rank = np.count_nonzero(powers > _RANK_TOLERANCE * powers[-1])
        raise ValueError(
            f"received has rank {rank}; it must reach {scheme.users}, with all users sending "
            "data of their own"
        )
    return _fit(_delayed_codes(scheme), vectors[:, : -scheme.users])[1][:, :, 0]


def check_identifiable(scheme: object) -> DsCdma:
    if not isinstance(scheme, DsCdma):
        raise ValueError(
            f"the scheme is {check_scheme(scheme)}; Liu and Xu's estimator needs the repeating "
            "codes of a DsCdma. A block-spreading scheme has blind_channel"
        )
    _check_codes(scheme)
    return scheme


@lru_cache(maxsize=8)
def _check_codes(scheme: DsCdma) -> None:
    if scheme.codes.ndim != 2:
        raise ValueError(
            "the codes are long; Liu and Xu's estimator needs one code for all symbols"
        )
    codes = _delayed_codes(scheme)
    needed = scheme.users + max(scheme.guard, 1)
    if codes.shape[1] < needed:
        raise ValueError(
            f"a symbol has {codes.shape[1]} chips that are free of other symbols; {scheme.users} "
            f"users and guard={scheme.guard} need {needed}. Use longer codes or fewer users"
        )
    # Codes that fail for one random set of channels fail for all.
    taps = np.random.default_rng(0).standard_normal((scheme.users, 2 * scheme.guard + 2))
    responses = np.einsum("ucl,ul->cu", codes, taps.view(np.complex128))
    misfits = _fit(codes, np.linalg.svd(responses)[0][:, scheme.users :])[0]
    if scheme.guard and misfits[:, 1].min() < _RANK_TOLERANCE:
        raise ValueError(
            f"these codes hide the channel of user {misfits[:, 1].argmin()}: other taps would fit "
            "the chips as well. Use codes='shift', or random ones"
        )


def _delayed_codes(scheme: DsCdma) -> Coefficients:
    """[user, chip, lag], over the chips that are free of other symbols."""
    lags = [scheme._delayed_codes(lag)[0] for lag in range(scheme.guard + 1)]
    return np.array(lags).T[:, slice(*scheme._clear)]


def _fit(
    codes: Coefficients, noise_space: Coefficients
) -> tuple[NDArray[np.float64], Coefficients]:
    """Each user's candidate taps [user, tap, i], with their energy outside the span, rising."""
    outside = noise_space.conj().T @ codes
    misfits, candidates = np.linalg.eigh(outside.conj().swapaxes(1, 2) @ outside)
    return misfits, np.asarray(candidates, np.complex128)
