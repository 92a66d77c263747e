# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear detection and decoding of space-time coded CDMA (Sun and Li, 2007, Section 5)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks
from ..._checks import Coefficients, Samples
from ...schemes.alamouti import symbol_copies
from ...schemes.space_time import SpaceTimeModel, check_streams, check_system, details_of
from ..blind.subspace import EstimationError
from .subspace import window_covariance, windows

KINDS = ("mf", "zf", "mmse", "sample_mmse", "subspace_mmse")
MEASURING = KINDS[3:]
"""The kinds that measure the covariance of the chips."""

_NULL = 1e-7
"""A singular value below this share of the largest is the rounding of complex64."""
_RIDGE = 1e-10
_SMALL_PRODUCT = 1 << 18
"""Multiplications up to which OpenBLAS starts no threads, which would spin."""
_CHIPS_IN_CACHE = 1 << 15


class Window(NamedTuple):
    """The chips from which a pair of symbols is detected."""

    lead: int
    """Those before the pair's first."""
    size: int


class Filters(NamedTuple):
    """What each antenna sent in a pair's two periods is `weights @ window / gains`."""

    weights: Coefficients
    """[antenna, user, period, sample]"""
    gains: NDArray[np.float64]
    """[antenna, user, period]"""


class SpaceTimeDetector:
    """Turns received chips into the unbiased symbols of every known user.

    It detects what each antenna sent and decodes Alamouti's code in one product. It does not
    undo differential coding; `SpaceTimeCdma.receive` does.

    Args:
        kind: "mf" (46), which parts a user's own symbols and ignores the other users; "zf" (47);
            "sample_mmse" (48), with the covariance of `training`; "subspace_mmse", with its
            signal subspace alone (Wang and Poor, 1998); or "mmse", with the covariance that
            the taps and `noise_var` imply, which also weighs the two antennas by their strength.
            "zf" and "mmse" need every user's codes.
        taps: [antenna, rx, tap].
        noise_var: Per chip. Only "mmse" uses it.
        training: Received chips [rx, chip] for a kind that measures their covariance,
            such as those to be detected.
    """

    def __init__(
        self,
        system: SpaceTimeModel,
        kind: str,
        taps: ArrayLike,
        noise_var: float = 0.0,
        *,
        training: ArrayLike | None = None,
    ) -> None:
        self._system = check_system(system)
        checked = details_of(system).check_taps(taps)
        self._receivers = checked.shape[1]
        self._window = detection_window(system, self._receivers)
        covariance = None
        if check_kind(system, kind) in MEASURING:
            if training is None:
                raise ValueError(f"training is None; {kind!r} needs received chips there")
            chips = check_streams("training", training, "receive antenna", self._receivers)
            covariance = training_covariance(system, chips)
        filters = design(system, kind, checked, _checks.noise_variance(noise_var), covariance)
        self._matrix = _real_matrix(filters, self._receivers)

    def __call__(self, received: ArrayLike) -> Samples:
        """[user, symbol] from [rx, chip], which must start on a pair of symbols.

        What is left after the last pair is the channel's tail, or is dropped with a warning.
        """
        chips = check_streams("received", received, "receive antenna", self._receivers)
        step, tail = 2 * self._system.code_len, self._system.channel_len - 1
        pairs = len(_checks.whole_blocks("received", chips[0], step, tail)) // step
        return self._detect(chips, 0, pairs)

    def _detect(self, chips: Samples, start: int, pairs: int) -> Samples:
        """The pairs from chip `start` on. Zeros stand in for chips beyond either end."""
        step, users = 2 * self._system.code_len, self._system.users
        rows = max(_SMALL_PRODUCT // (2 * step * 4 * users), 1)
        batch = max(_CHIPS_IN_CACHE // (rows * step), 1) * rows
        out = np.empty((users, 2 * pairs), np.complex64)
        for first in range(0, pairs, batch):
            count = min(batch, pairs - first)
            padded = -(-count // rows) * rows
            begin = start + first * step - self._window.lead
            piece = _excerpt(chips, begin, padded * step + self._window.size)
            # Windows overlap, so BLAS cannot read them in place. Their parts do not.
            total = np.zeros((padded // rows, rows, 4 * users), np.float32)
            for floats, matrix in zip(piece.view(np.float32), self._matrix, strict=True):
                for at in range(0, len(matrix), 2 * step):
                    part = matrix[at : at + 2 * step]
                    observed = floats[at:][: 2 * padded * step].reshape(-1, rows, 2 * step)
                    total += observed[..., : len(part)] @ part
            # Seen as one complex128, a pair moves in a single copy.
            by_pair = total.view(np.complex128).reshape(padded, users)
            out.view(np.complex128)[:, first : first + count] = by_pair[:count].T
        return out


def check_kind(system: SpaceTimeModel, kind: object) -> str:
    checked = _checks.one_of("detector", kind, KINDS)
    if system.unknown_users and checked in ("zf", "mmse"):
        raise ValueError(
            f"detector is {kind!r}, which needs every user's codes; with unknown_users="
            f"{system.unknown_users} it must be 'sample_mmse', 'subspace_mmse' or 'mf'"
        )
    return checked


def detection_window(system: SpaceTimeModel, receivers: int) -> Window:
    """As long as the estimator's, with all of the pair's response in its middle."""
    details = details_of(system)
    spare = max(details.smoothing(receivers) - details.span - 1, 0)
    return Window(spare // 2 * system.code_len, (details.span + 1 + spare) * system.code_len)


def training_covariance(system: SpaceTimeModel, received: Samples) -> Coefficients:
    size = detection_window(system, len(received)).size
    observed = windows(received, size, system.code_len)
    if len(observed) < 2 * size * len(received):
        raise EstimationError(
            f"there are {received.shape[1] // system.code_len} symbols, too few for a sample "
            f"covariance: it needs {fewest_training_symbols(system, len(received))}"
        )
    covariance = window_covariance(observed)
    if not covariance.any():
        raise EstimationError("the chips are all zero, so they have no covariance to invert")
    return covariance


def fewest_training_symbols(system: SpaceTimeModel, receivers: int) -> int:
    """With fewer, the sample covariance cancels over half of the wanted symbol."""
    size = detection_window(system, receivers).size
    return 2 * size * receivers + size // system.code_len - 1


def design(
    system: SpaceTimeModel,
    kind: str,
    taps: Coefficients,
    noise_var: float,
    covariance: Coefficients | None,
) -> Filters:
    """For checked arguments. The covariance is for the kinds that measure it."""
    details = details_of(system)
    lead, size = detection_window(system, taps.shape[1])
    responses = details.window_responses(taps, size // system.code_len)
    antennas, users, symbols, samples = responses.shape
    pair = slice(first := details.span - 1 + lead // system.code_len, first + 2)
    wanted, everyone = responses[:, :, pair], responses.reshape(-1, samples).T

    if kind == "mf":
        own = responses.transpose(1, 3, 0, 2).reshape(users, samples, -1)
        inverse = np.linalg.pinv(own, _NULL).reshape(users, antennas, symbols, samples)
        weights = inverse.swapaxes(0, 1)[:, :, pair]
    elif kind == "zf":
        weights = np.linalg.pinv(everyone, _NULL).reshape(responses.shape)[:, :, pair]
    elif kind == "subspace_mmse":
        assert covariance is not None
        powers, vectors = np.linalg.eigh(covariance)
        rank = antennas * (users + system.unknown_users) * symbols
        powers, vectors = powers[-rank:] + _RIDGE * powers.mean(), vectors[:, -rank:]
        weights = (wanted.conj() @ vectors / powers) @ vectors.conj().T
    else:
        if covariance is None:
            covariance = everyone @ everyone.conj().T + noise_var * np.eye(samples)
        loaded = covariance + _RIDGE * np.trace(covariance).real / samples * np.eye(samples)
        solved = np.linalg.solve(loaded, wanted.reshape(-1, samples).T)
        weights = solved.conj().T.reshape(wanted.shape)

    gains = np.sum(weights * wanted, axis=-1).real
    # A pseudo-inverse gives 1 to a symbol that it can part from the rest, and 0 to a dead antenna.
    if kind == "zf" and (np.minimum(gains, 1 - gains) > 1e-3).any():
        raise ValueError(
            f"ZF cannot part {users} users on {antennas} antennas: there are more users than "
            f"dimensions in {taps.shape[1]} x {size} chips, or the codes depend on one another. "
            "Use 'mmse', fewer users, more smoothing or more receive antennas"
        )
    if kind == "mmse" and antennas == 2:
        # Makes each copy of a symbol count as its SINR, gain / (1 - gain), does. The paper's
        # plain mean would let a faded antenna's noise through.
        errors = np.maximum(1 - gains, 1e-6)
        shares = np.minimum(errors[::-1, :, ::-1] / errors, 1)
        return Filters(weights * shares[..., None], gains * shares)
    return Filters(weights, gains)


def combine(detected: Coefficients, gains: NDArray[np.float64]) -> Coefficients:
    """Unbiased [..., user, symbol of a pair] from the outputs [antenna, ..., user, period]."""
    return np.asarray(symbol_copies(detected).sum(axis=0) / np.abs(symbol_copies(gains)).sum(0))


def _real_matrix(filters: Filters, receivers: int) -> NDArray[np.float32]:
    """[rx, float of the window, float of the output].

    Decoding conjugates, so it is linear only in real and imaginary parts. Folded into the
    filters in that form, it halves their multiplications.
    """
    by_sample = np.moveaxis(filters.weights, -1, 1)
    symbols = combine(np.stack([by_sample, 1j * by_sample], axis=2), filters.gains)
    floats = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
    return floats.reshape(receivers, -1, 2 * symbols[0, 0].size)


def _excerpt(chips: Samples, start: int, size: int) -> Samples:
    """chips[:, start : start + size] with contiguous rows, and zeros where there are none."""
    inside = chips[:, max(start, 0) : start + size]
    if inside.shape[1] == size and inside.strides[1] == inside.itemsize:
        return inside
    piece = np.zeros((len(chips), size), np.complex64)
    piece[:, max(-start, 0) :][:, : inside.shape[1]] = inside
    return piece
