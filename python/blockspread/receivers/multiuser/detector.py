# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear detection of all users, for any scheme."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks
from ..._checks import Coefficients, Samples
from ..._native import _kernels
from ...schemes.despread_view import DespreadView
from ...schemes.matrix_scheme import (
    LinearModel,
    MatrixScheme,
    MatrixView,
    fit_taps,
    lookahead,
    users_interfere,
)
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme, check_scheme
from ..antennas import antenna_samples, each_users_taps
from ..equalizer import KINDS

DETECTOR_KINDS = ("rake", "zf", "mmse")

_NULL = 1e-14
"""A symbol that arrives with less of its energy is below the rounding of complex64."""
_RIDGE = 1e-12
"""Makes ZF the pseudo-inverse where the channels leave no inverse."""
_CHIPS_IN_CACHE = 1 << 15
_FEWEST_BLOCKS = 32
"""In one product, so that loading the weights pays."""

Precoders = Precoder | Sequence[Precoder] | None


class Detector:
    """Turns received chips into every user's unbiased symbols, by a matrix.

        symbols = (A^H R^-1 A + v I)^-1 A^H R^-1 observed / gain

    A holds the response to each symbol, and R is the noise covariance. It is the receiver of
    `DsCdma`, `Ofdma`, `McCdma` and `GeneralAmour`. With any other scheme it is a slower
    `Receiver` that can take a precoder into account.

    Args:
        kind: "rake", the matched filter (v is infinite), which ignores the other users;
            "zf" (v = 0); or "mmse" (v = noise_var).
        taps_by_user: At most `scheme.guard + 1` each. To combine up to four receive
            antennas, give [antenna, user, tap].
        noise_var: Per chip, at the receiver's input.
        precoder: The one that all users' symbols went through, or a list with each user's.

    Attributes:
        antennas: How many the taps are for.
        symbol_noise_var: Noise plus residual interference, [user, symbol of a block]. A
            symbol that the channel nulls comes out as 0, and has an infinite one.
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str,
        taps_by_user: Sequence[ArrayLike] | ArrayLike,
        noise_var: float = 0.0,
        *,
        precoder: Precoders = None,
    ) -> None:
        self._scheme = check_scheme(scheme)
        self._view = _view(scheme, precoder)
        by_user = enumerate(each_users_taps(taps_by_user, scheme.users))
        taps = np.stack(
            [[fit_taps(scheme, row, f"user {user}") for row in rows] for user, rows in by_user], 1
        )
        self.antennas = len(taps)
        # The model is of channels of unit norm, so that no signal level is special.
        levels = np.linalg.norm(taps, axis=(0, 2))
        model, clear = _stacked([self._view.model(each / levels[:, None]) for each in taps])
        groups, _, symbols = model.responses.shape
        if users_interfere(self._scheme):
            levels = np.repeat(levels, symbols // scheme.users)[None, :]
        else:
            levels = np.repeat(levels, groups // scheme.users)[:, None]

        levels = np.broadcast_to(levels, (groups, symbols))
        weights, errors, squares = _design(
            model, clear, levels, check_kind(kind), _checks.noise_variance(noise_var)
        )
        self._multiply = _multiplier(weights.astype(np.complex64), scheme.users)
        shape = (scheme.users, scheme.block_len)
        self.symbol_noise_var = np.array(np.broadcast_to(self._by_user(errors[:, None]), shape))
        self._squared_leaks = np.broadcast_to(self._by_user(squares[:, None]), shape)

    def __call__(self, received: ArrayLike) -> Samples:
        """Takes received[time] or received[antenna, time], and returns symbols[user, time].

        A last partial block is treated as by `Scheme.despread`.
        """
        scheme, stream = self._scheme, antenna_samples("received", received, self.antennas)
        whole = _checks.whole_blocks("received", stream[0], scheme.chips_per_block, scheme.guard)
        return detect(self, stream, len(whole) // scheme.chips_per_block)

    def _by_user(self, values: NDArray[Any]) -> NDArray[Any]:
        """[user, symbol] from [group, block, symbol of the group]."""
        users, (groups, blocks, _) = self._scheme.users, values.shape
        if users_interfere(self._scheme):
            return values.reshape(groups, blocks, users, -1).swapaxes(0, 2).reshape(users, -1)
        return values.reshape(users, groups // users, blocks, -1).swapaxes(1, 2).reshape(users, -1)


def detect(detector: Detector, chips: Samples, blocks: int) -> Samples:
    """[user, symbol] of the first blocks of chips[time] or chips[antenna, time].

    Zeros stand in for a missing lookahead.
    """
    scheme = detector._scheme
    out = np.empty((scheme.users, blocks * scheme.block_len), np.complex64)
    step = max(_CHIPS_IN_CACHE // scheme.chips_per_block, _FEWEST_BLOCKS)
    for first in range(0, blocks, step):
        end = min(first + step, blocks)
        size = (end - first) * scheme.chips_per_block + lookahead(scheme)
        pieces = np.atleast_2d(chips)[:, first * scheme.chips_per_block :][:, :size]
        seen = [detector._view.observe(_checks.padded_blocks(each, size)[0]) for each in pieces]
        symbols = detector._multiply(seen[0] if len(seen) == 1 else np.dstack(seen))
        out[:, first * scheme.block_len : end * scheme.block_len] = detector._by_user(symbols)
    return out


def squared_leaks(detector: Detector) -> NDArray[np.float64]:
    """[user, symbol of a block]: the sum of Re(gain^2) over the other symbols."""
    return detector._squared_leaks


def check_kind(kind: object) -> str:
    if kind in KINDS and kind not in DETECTOR_KINDS:
        raise ValueError(
            f"detector is {kind!r}, which equalizes one user's convolution; a detector inverts a "
            f"general matrix, and must be one of {', '.join(map(repr, DETECTOR_KINDS))}"
        )
    return _checks.one_of("detector", kind, DETECTOR_KINDS)


def _view(scheme: Scheme, precoder: Precoders) -> MatrixView | DespreadView:
    if not isinstance(scheme, MatrixScheme):
        return DespreadView(scheme, precoder)
    if precoder is not None:
        raise ValueError(
            f"a precoder shapes the single-user channel that a despreader leaves, and "
            f"{type(scheme).__name__} has none. In GeneralAmour, theta does that job"
        )
    return MatrixView(scheme)


def _multiplier(weights: Samples, users: int) -> Callable[[Samples], Samples]:
    """Takes [group, block, observation] to [group, block, symbol]."""
    groups, symbols, observations = weights.shape
    if observations == 1:
        return lambda observed: observed * weights.swapaxes(1, 2)
    if groups > users:
        transposed = np.ascontiguousarray(weights.swapaxes(1, 2))
        return lambda observed: observed @ transposed
    # These few products are large enough for BLAS to start threads, which would spin.
    shape = _kernels.BlockShape(observations, symbols, observations)
    kernels = [_kernels.Despreader.from_matrix(shape, each[None]) for each in weights]
    return lambda observed: np.concatenate(
        [kernel(own) for kernel, own in zip(kernels, observed, strict=True)]
    ).reshape(groups, -1, symbols)


def _stacked(models: list[LinearModel]) -> tuple[LinearModel, NDArray[np.bool_]]:
    """The antennas' observations one after another, and which are free of other symbols."""
    first = models[0]
    clear = np.zeros((len(models), first.responses.shape[1]), np.bool_)
    clear[:, slice(*first.clear)] = True
    if len(models) == 1:
        return first, clear[0]
    noise = np.kron(np.eye(len(models)), first.noise) if np.ndim(first.noise) else first.noise
    neighbours = [each.neighbours for each in models if each.neighbours is not None]
    responses = np.hstack([each.responses for each in models])
    return LinearModel(
        responses, noise, np.hstack(neighbours) if neighbours else None
    ), clear.ravel()


def _design(
    model: LinearModel,
    clear: NDArray[np.bool_],
    levels: NDArray[np.float64],
    kind: str,
    noise_var: float,
) -> tuple[Coefficients, NDArray[np.float64], NDArray[np.float64]]:
    """The weights [group, symbol, observation], and two moments of their errors [group, symbol].

    The first is the variance. The second is the mean of Re(error^2) if the symbols are real.

    Args:
        levels: [group, symbol], the amplitudes by which the model's responses are multiplied.
    """
    responses, noise = model.responses, model.noise
    matched = _adjoint(
        responses / noise if np.ndim(noise) == 0 else np.linalg.solve(noise, responses)
    )
    if kind != "rake":
        matched[:, :, ~clear] = 0
    gram = matched @ responses
    heard = np.einsum("gss->gs", gram).real > _NULL

    weights = matched
    if kind != "rake":
        observations, symbols = responses[0, clear].shape
        if kind == "zf" and symbols > observations:
            raise ValueError(
                f"ZF cannot part {symbols} users with {observations} chips that are free of "
                "other symbols; use 'mmse', longer codes, zero padding or fewer users"
            )
        loading = noise_var / levels**2 if kind == "mmse" else 0
        np.einsum("gss->gs", gram)[:] += np.clip(loading, _RIDGE, 1 / _RIDGE)
        weights = np.linalg.solve(gram, matched)
    gains = np.einsum("gso,gos->gs", weights, responses) * levels
    weights = weights * np.divide(1, gains, out=np.zeros_like(gains), where=heard)[:, :, None]

    leaks = weights @ (responses * levels[:, None])
    np.einsum("gss->gs", leaks)[:] = 0
    if model.neighbours is not None:
        leaks = np.dstack([leaks, weights @ (model.neighbours * np.tile(levels, 2)[:, None])])
    along, across = (np.einsum("gst,gst->gs", part, part) for part in (leaks.real, leaks.imag))
    errors = along + across
    coloured = weights * noise if np.ndim(noise) == 0 else weights @ noise
    errors += noise_var * np.einsum("gso,gso->gs", coloured, weights.conj()).real
    return weights, np.where(heard, errors, np.inf), along - across


def _adjoint(matrices: Coefficients) -> Coefficients:
    return matrices.conj().swapaxes(1, 2)
