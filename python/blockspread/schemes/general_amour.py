# SPDX-License-Identifier: GPL-3.0-or-later
"""AMOUR with any number of points and any Theta (Giannakis et al., 2000, Section III)."""

import numbers
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples
from .matrix_scheme import LinearModel, MatrixScheme, array_of_either, check_model_size, taps_array
from .point_choice import choose_points
from .scheme import MAX_BLOCK_LEN, MAX_GUARD
from .signature_points import MAX_CONDITION, check_distinct, regular_points, vandermonde
from .z_transform import z_transform


class GeneralAmour(MatrixScheme):
    """Makes the z-transform of a block `theta @ symbols` at the user's J points, 0 at all others.

        X(points) = H(points) * (theta @ symbols) + noise,    P = MJ + L

    Users never interfere. With J < K + L a block is shorter than that of `Amour`, but it
    is lost if the channel nulls more than J - K of the user's points. K = J = 1 is LV-CDMA.

    Args:
        points: The number J of regular points for each user, by default K + L; or
            [user, point]; or [point], which all users share. Shared points make it
            MC-CDMA with zero padding: users then interfere, and `theta` holds their codes.
        theta: [point, symbol] or [user, point, symbol], of rank K. By default
            point^-symbol, as in `Amour`.
        taps_by_user: Channels that the transmitters know. Each user then gets the points
            where its own is strong. By default J = K, and `theta` is K columns of a DFT.

    Attributes:
        points: [user, point].
        theta: [user, point, symbol], scaled for a unit mean energy of each symbol.
    """

    _why_no_despreader = "its points yield `H(points) * (theta @ symbols)`, not a convolution"

    def __init__(
        self,
        users: int = 16,
        block_len: int = 56,
        guard: int = 8,
        points: int | ArrayLike | None = None,
        *,
        theta: ArrayLike | None = None,
        taps_by_user: Sequence[ArrayLike] | ArrayLike | None = None,
    ) -> None:
        super().__init__(users, block_len, guard)
        distinct = self._place_points(points, taps_by_user)
        count = distinct.shape[-1]
        self._shared = distinct.ndim == 1
        self.points = np.array(np.broadcast_to(distinct, (self.users, count)))
        self.chips_per_block = distinct.size + self.guard
        check_model_size(count * max(self.users * count, self.chips_per_block))
        self._transform = z_transform(distinct.ravel(), self.guard)

        if theta is None and self._shared:
            raise ValueError("all users share the points, so theta must hold a code for each")
        if theta is None and taps_by_user is not None:  # point^-symbol needs spread-out points
            theta = vandermonde(regular_points(1, count)[0], self.block_len)
        self.theta = self._scale(self._check_theta(theta))

    def _place_points(self, points: object, taps_by_user: object) -> Coefficients:
        """[user, point], or [point] if they are shared."""
        if points is None:
            points = self.block_len + (self.guard if taps_by_user is None else 0)
        if isinstance(points, numbers.Number):
            most = MAX_BLOCK_LEN + MAX_GUARD
            count = _checks.whole_number("points", points, self.block_len, most)
            if taps_by_user is None:
                return regular_points(self.users, count)
            return choose_points(taps_array(self, taps_by_user), count)
        if taps_by_user is not None:
            raise ValueError("taps_by_user chooses the points, so points must be just their number")

        given = array_of_either("points", points, ["point"], ["user", "point"])
        fewest = self.block_len * (self.users if given.ndim == 1 else 1)
        if given.shape[:-1] not in [(), (self.users,)] or given.shape[-1] < fewest:
            raise ValueError(
                f"points has shape {given.shape}; it must be ({self.users}, J) with J at least "
                f"{self.block_len}, or (J,) with J at least {self.users * self.block_len}: "
                "a point for each symbol"
            )
        return check_distinct(given)

    def _check_theta(self, theta: ArrayLike | None) -> Coefficients:
        shape = (*self.points.shape, self.block_len)
        if theta is None:
            given = np.array([vandermonde(own, self.block_len) for own in self.points])
            cure = "Spread each user's points around the circle, or give another theta"
        else:
            axes = ["user", "point", "symbol"]
            given = array_of_either("theta", theta, axes[1:], axes)
            cure = "Its columns must be independent"
        if given.shape not in [shape, shape[1:]]:
            raise ValueError(f"theta has shape {given.shape}; it must be {shape[1:]} or {shape}")
        given = np.broadcast_to(given, shape)

        matrices = np.hstack(list(given))[None] if self._shared else given
        for user, values in enumerate(np.linalg.svd(matrices, compute_uv=False)):
            if values[0] >= MAX_CONDITION**2 * values[-1]:
                whose = "all users together" if self._shared else f"user {user}"
                raise ValueError(
                    f"theta of {whose} does not keep the symbols apart: its condition number is "
                    f"{values[0] / values[-1] if values[-1] else np.inf:.3g} and the limit "
                    f"{MAX_CONDITION**2:g}. {cure}"
                )
        return given

    def _scale(self, theta: Coefficients) -> Coefficients:
        scaled = theta / np.abs(theta).max(axis=(1, 2), keepdims=True)
        codes = np.empty((self.block_len, self.chips_per_block), np.complex64)
        for user, own in enumerate(scaled):
            self._transform.interpolate(own.T.astype(np.complex64), self._own(user), codes)
            own *= np.sqrt(self.block_len) / np.linalg.norm(codes.astype(np.complex128))
        return np.asarray(scaled)

    def _own(self, user: int) -> slice:
        count = self.points.shape[1]
        return slice(None) if self._shared else slice(user * count, (user + 1) * count)

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        values = blocks @ self.theta[user].T.astype(np.complex64)
        self._transform.interpolate(values, self._own(user), chips)

    def _observe(self, chips: Samples) -> Samples:
        values = self._transform.evaluate(chips.reshape(-1, self.chips_per_block))
        return values.reshape(len(values), -1, self.points.shape[1]).swapaxes(0, 1)

    def _model(self, taps: Coefficients) -> LinearModel:
        gains = np.einsum("upt,ut->up", self.points[:, :, None] ** -np.arange(taps.shape[1]), taps)
        responses = gains[:, :, None] * self.theta
        if self._shared:
            responses = np.hstack(list(responses))[None]
        return LinearModel(responses, self._noise_at_points)

    @cached_property
    def _noise_at_points(self) -> Coefficients:
        """[group, point, point]: the receive filters (4) are not orthogonal over P chips."""
        groups = self.points[:1] if self._shared else self.points
        filters = (vandermonde(own, self.chips_per_block) for own in groups)
        return np.array([each @ each.conj().T for each in filters])
