# SPDX-License-Identifier: GPL-3.0-or-later
"""The subspace channel estimator of space-time coded CDMA (Sun and Li, 2007, Section 3).

A window of N periods lies in the span of the responses to the symbols that reach it. An
antenna's taps are those that keep its codes, at every shift by a period, inside that span.
"""

import warnings
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._checks import Coefficients, Samples
from ...schemes.matrix_scheme import check_model_size
from ...schemes.space_time import SpaceTimeModel, details_of
from ..blind.channel import ChannelEstimate
from ..blind.subspace import (
    ROUNDING,
    EstimationError,
    sample_covariance,
    solve_homogeneous,
    split_subspaces,
)

CONSTRAINTS = ("response", "taps")
"""What is held to unit norm: C f, or f itself as in the paper."""

_PERFECT_FIT = 1e-9
"""A misfit below this is rounding. Taps at random have a misfit of 1."""
_NO_FIT = 0.4
_UNEVEN = 6.0
"""Standard deviations by which the eigenvalues must be more uneven than white noise's."""
_SILENT = 0.2
"""A user with this misfit, and `_OUTLIER` times the least of any user, is not sending."""
_OUTLIER = 3.0
_LOUD_NOISE = 2.0
"""A noise eigenvalue this many times the largest that white noise gives is a signal's."""
_WINDOWS_AT_ONCE = 1024


def windows(received: Samples, size: int, step: int) -> Samples:
    """A view [window, rx, chip] of every whole window."""
    if received.shape[1] < size:
        return np.zeros((0, len(received), size), np.complex64)
    return sliding_window_view(received, size, axis=1)[:, ::step].swapaxes(0, 1)


def window_covariance(observed: Samples) -> Coefficients:
    """Eq. (30) over `windows`, a part at a time so that a long recording is not copied."""
    size = observed[0].size
    total = np.zeros((size, size), np.complex128)
    with np.errstate(invalid="ignore"):
        for first in range(0, len(observed), _WINDOWS_AT_ONCE):
            part = observed[first : first + _WINDOWS_AT_ONCE].astype(np.complex128, order="C")
            total += sample_covariance(part.reshape(-1, size)) * (len(part) / len(observed))
    if not np.isfinite(total).all():
        raise EstimationError("received holds NaN or Inf; it must be finite")
    return total


def subspace_estimate(
    system: SpaceTimeModel, received: Samples, constraint: str = "response"
) -> ChannelEstimate:
    """Taps [antenna, rx, tap], of unit norm for each antenna, and the noise variance."""
    return CovarianceFit(system, received).estimate(constraint)


class CovarianceFit:
    """The noise subspace of some chips, and the channels that fit it."""

    def __init__(self, system: SpaceTimeModel, received: Samples) -> None:
        self._system, receivers = system, len(received)
        rank, periods = signal_rank(system, receivers), details_of(system).smoothing(receivers)
        observed = windows(received, periods * system.code_len, system.code_len)
        if len(observed) < rank:
            raise EstimationError(
                f"received holds {received.shape[1] // system.code_len} symbols, too few for an "
                f"estimate: it needs {rank + periods - 1}, and several times that to be of use "
                "in noise"
            )
        covariance = window_covariance(observed)
        # Without noise, a short channel or a silent user shows as a lower rank. That does no harm.
        powers = np.linalg.eigvalsh(covariance)
        found = int(np.count_nonzero(powers > ROUNDING * powers[-1]))
        self._spaces = split_subspaces(covariance, min(rank, max(found, periods)))
        self._receivers, self._is_noisy = receivers, found > rank
        # In a small noise subspace some taps fit by chance. John's (1971) test knows noise still.
        spread = len(observed) * np.var(powers) / np.mean(powers) ** 2 - len(powers)
        self._signal = 1 - _UNEVEN / max(spread / np.sqrt(2 * periods), _UNEVEN)
        # The fit of the signal subspace has absorbed `rank` windows' worth of noise.
        self._windows, self._spare = len(observed), max(len(observed) - rank, 1)

    def misfit(self, omega: float) -> float:
        """Of the best taps, if the chips are on a carrier of `omega` radians a chip."""
        noise = self._spaces.noise
        chips = np.arange(len(noise)) % (len(noise) // self._receivers)
        criteria = _criteria(
            self._system, noise * np.exp(-1j * omega * chips)[:, None], self._receivers
        )
        grams, metrics = (each.sum(axis=1) for each in criteria)
        return float(
            np.mean([scipy.linalg.eigvalsh(*each)[0] for each in zip(grams, metrics, strict=True)])
        )

    def estimate(self, constraint: str = "response") -> ChannelEstimate:
        system, receivers, spaces = self._system, self._receivers, self._spaces
        criteria = zip(*_criteria(system, spaces.noise, receivers), strict=True)
        fits = [_fit(*each, constraint) for each in criteria]
        if (least := min(misfit for _, misfit in fits)) > _NO_FIT or not self._signal:
            raise EstimationError(
                f"the chips fit no channel of {system.channel_len} taps with these codes: they "
                "hold mostly noise, other codes or a longer channel, or the data repeats itself"
            )
        taps = np.array([own.reshape(receivers, -1) / np.linalg.norm(own) for own, _ in fits])
        if self._is_noisy:
            _check_noise(spaces.noise_powers, self._spare)
        noise_var = max(float(spaces.noise_powers.mean()), 0.0) / (self._spare / self._windows)
        return ChannelEstimate(taps, noise_var).with_confidence(
            float(min(1 - least / _NO_FIT, self._signal))
        )


@lru_cache(maxsize=8)
def signal_rank(system: SpaceTimeModel, receivers: int) -> int:
    """The rank of a window without noise. Raises ValueError if no channel is identifiable.

    The paper's A2 is not needed, and fails whenever a channel ends inside a period.
    """
    details = details_of(system)
    users, size = system.users + system.unknown_users, receivers * system.code_len
    if system.antennas * users >= size:
        raise ValueError(
            f"condition A1 fails, with more users than dimensions: {users} users on "
            f"{system.antennas} antennas need more than {system.antennas * users} samples a "
            f"period, and {receivers} x {system.code_len} are received. Use fewer users, longer "
            "codes or more receive antennas"
        )
    for antenna, own in enumerate(system.codes):
        if np.linalg.matrix_rank(own) < system.users:
            raise ValueError(
                f"condition A1 fails: the codes of antenna {antenna} are linearly dependent"
            )

    # What fails for one random channel fails for all. Random codes stand in for unknown ones.
    rng, periods = np.random.default_rng(0), details.smoothing(receivers)
    others = rng.standard_normal((system.antennas, system.unknown_users, system.code_len))
    taps = rng.standard_normal((system.antennas, receivers, 2 * system.channel_len))
    responses = details.window_responses(
        taps.view(np.complex128), periods, np.hstack([system.codes, others])
    )
    outside = scipy.linalg.null_space(responses.reshape(-1, periods * size).conj(), 1e-10)
    if not outside.size:
        raise ValueError(
            f"condition A4 fails, with more users than dimensions: the symbols of {users} users "
            f"fill all {periods * size} samples of smoothing={periods} periods, which leaves no "
            "noise subspace. Use more smoothing, fewer users or more receive antennas"
        )
    for antenna, criterion in enumerate(zip(*_criteria(system, outside, receivers), strict=True)):
        if _is_ambiguous(*(each.sum(axis=0) for each in criterion)):
            raise ValueError(
                f"condition A5 fails: the known codes hide the channel of antenna {antenna}, as "
                "other taps would fit the chips as well. Use random codes, more of them, more "
                "smoothing or a shorter channel_len"
            )
    return int(periods * size - outside.shape[1])


def _check_noise(powers: NDArray[np.float64], observations: int) -> None:
    """White noise's eigenvalues end at the edge of the Marchenko-Pastur law."""
    edge = powers.mean() * (1 + np.sqrt(len(powers) / observations)) ** 2
    if powers[-1] > _LOUD_NOISE * edge:
        message = (
            "the chips hold more than these users, a steady channel and white noise, so the "
            "estimate may be wrong; count any other users in unknown_users, and every tap in "
            "channel_len"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=5)


def _criteria(
    system: SpaceTimeModel, noise_space: Coefficients, receivers: int
) -> tuple[Coefficients, Coefficients]:
    """C^H G G^H C of (31), and C^H C, each [antenna, user, tap, tap] with taps as [rx, tap].

    The first is scaled so that the ratio of the two forms is about 1 for taps at random.
    """
    details = details_of(system)
    size, reach, count = system.code_len, details.reach, receivers * system.channel_len
    check_model_size(system.antennas * system.users * count * receivers * reach)
    chips, margin = len(noise_space) // receivers, (details.span - 1) * size
    projector = (noise_space @ noise_space.conj().T).reshape(receivers, chips, receivers, chips)
    edges = [(0, 0), (0, 0), (margin, reach), (margin, reach)]
    padded = np.pad(projector.swapaxes(1, 2), edges)
    shifts = [padded[:, :, at:, at:][..., :reach, :reach] for at in range(0, margin + chips, size)]
    summed = np.sum(shifts, axis=0) * (receivers * size / noise_space.shape[1])

    codes = details.delayed_codes[:, :, None, None]
    adjoint = codes.conj().swapaxes(-1, -2)
    grams, metrics = adjoint @ summed @ codes, adjoint @ codes * np.eye(receivers)[..., None, None]
    shape = (system.antennas, system.users, count, count)
    return grams.swapaxes(3, 4).reshape(shape), metrics.swapaxes(3, 4).reshape(shape)


def _fit(grams: Coefficients, metrics: Coefficients, constraint: str) -> tuple[Coefficients, float]:
    """One antenna's taps and their misfit: (33), over the users that turn out to be sending.

    The paper's constraint |f| = 1 favours taps in a code's spectral nulls; |C f| = 1 does not.
    """
    sending: NDArray[np.bool_] = np.ones(len(grams), bool)
    while True:
        gram, metric = grams[sending].sum(axis=0), metrics[sending].sum(axis=0)
        taps, misfit = solve_homogeneous(gram, metric)
        misfits = (grams @ taps @ taps.conj()).real / (metrics @ taps @ taps.conj()).real
        silent = sending & (misfits > max(_SILENT, _OUTLIER * misfits[sending].min()))
        if not silent.any():
            break
        sending &= ~silent
    if _is_ambiguous(gram, metric):
        raise EstimationError(
            "condition A3 or A5 fails for this channel: other taps fit the chips as well. A "
            "channel_len that is a code's length or more too long does that"
        )
    return solve_homogeneous(gram)[0] if constraint == "taps" else taps, misfit


def _is_ambiguous(gram: Coefficients, metric: Coefficients) -> bool:
    return len(gram) > 1 and bool(scipy.linalg.eigvalsh(gram, metric)[1] < _PERFECT_FIT)
