# SPDX-License-Identifier: GPL-3.0-or-later
"""Signature points, and the Vandermonde algebra that AMOUR and VL-AMOUR share."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients
from .codes import dft_codes
from .scheme import Scheme, check_user
from .structure import Copies

MAX_POINTS = 4096
"""Of all users together, unless they are the regular ones: the design inverts a matrix."""

MAX_CONDITION = 100.0
MAX_NOISE_GAIN = 300.0
"""Within both limits, rounding to complex64 leaves interference below -100 dB."""


def regular_points(users: int, count: int) -> Coefficients:
    """The users' points take turns around the unit circle: Giannakis et al. (2000), (22)."""
    turns = np.arange(users * count).reshape(count, users).T / (users * count)
    return np.array(np.exp(2j * np.pi * turns), np.complex128)


def vandermonde(points: Coefficients, length: int) -> Coefficients:
    """[point, n] = point^-n, which evaluates a sequence's z-transform at the points."""
    with np.errstate(all="ignore"):  # overflow shows in the condition number
        return np.array(np.exp(-np.outer(np.log(points), range(length))), np.complex128)


def interpolator(points: Coefficients, whose: str, cause: str) -> Coefficients:
    """The inverse of `vandermonde`: its columns are the Lagrange polynomials."""
    matrix = vandermonde(points, len(points))
    with np.errstate(all="ignore"):
        try:
            inverse = np.linalg.inv(matrix)
            # In the Frobenius norm, scaled to be 1 for the regular points.
            condition = float(np.linalg.norm(matrix) * np.linalg.norm(inverse) / len(points))
        except np.linalg.LinAlgError:
            condition = np.inf
    if not condition <= MAX_CONDITION:
        radius = np.abs(points)[np.abs(np.log(np.abs(points))).argmax()]
        if abs(np.log(radius)) * len(points) > np.log(MAX_CONDITION):
            cause = f"a radius of {radius:.4g} is too far from 1 for {len(points)} points"
        raise ValueError(
            f"the signature points of {whose} are ill-conditioned: {cause}. The condition "
            f"number is {np.nan_to_num(condition, nan=np.inf, posinf=np.inf):.3g} and the limit "
            f"{MAX_CONDITION:g}. Let the users' points take turns around the unit circle"
        )
    return np.asarray(inverse, np.complex128)


def _check_points(points: ArrayLike, shape: tuple[int, ...]) -> Coefficients:
    checked = _checks.complex_array("points", points, ["user", "point"])
    if checked.shape != shape:
        raise ValueError(
            f"points has shape {checked.shape}; it must be {shape}: "
            "block_len + guard points for each user. GeneralAmour takes any other number"
        )
    return check_distinct(checked)


def check_distinct(points: Coefficients) -> Coefficients:
    if not points.all():
        raise ValueError("a signature point is 0; they must lie on or near the unit circle")
    values, counts = np.unique(points, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"signature point {values[counts.argmax()]:.4g} repeats; all must differ")
    return points


class SignaturePointScheme(Scheme):
    """Gives each user J = K + L points of the z-plane, where it alone is heard.

    With the regular points the codes are those of the DFT, and the despreader an FFT.
    With any others both are full matrices.

    Attributes:
        points: [user, point].
    """

    def __init__(
        self,
        users: int = 16,
        block_len: int = 56,
        guard: int = 8,
        points: ArrayLike | None = None,
    ) -> None:
        super().__init__(users, block_len, guard)
        regular = regular_points(self.users, self.samples_per_block)
        self.points = regular if points is None else _check_points(points, regular.shape)
        self.chips_per_block = self.points.size + self.guard
        self._dft_codes = dft_codes(self.users)
        self._is_regular = np.abs(self.points - regular).max(axis=1) < 1e-12
        self._uses_fft = bool(self._is_regular.all())
        if not self._uses_fft:
            self._design_matrices()

    def _design_matrices(self) -> None:
        if self.points.size > MAX_POINTS:
            raise ValueError(
                f"there are {self.points.size} signature points; the limit is {MAX_POINTS} "
                "unless they are the regular ones (points=None)"
            )
        to_time = [
            interpolator(own, f"user {user}", "they crowd together on part of the circle")
            for user, own in enumerate(self.points)
        ]
        lagrange = interpolator(self.points.ravel(), "all users", "some lie too close together")
        encoders, despreaders = [], []
        for user, own_lagrange in enumerate(np.hsplit(lagrange, self.users)):
            codes, filters = self._transceiver(self.points[user], own_lagrange)
            amplitude = np.sqrt(self.block_len) / np.linalg.norm(codes)
            encoders.append(amplitude * codes.T)
            despreaders.append(to_time[user] @ filters / amplitude)
        self._encoders = np.array(encoders, np.complex64)  # [user, symbol, chip]
        self._despreaders = np.array(despreaders)  # [user, sample, chip]
        gains = np.linalg.norm(self._despreaders, axis=(1, 2)) ** 2 / self.samples_per_block
        if gains.max() > MAX_NOISE_GAIN:
            raise ValueError(
                f"the signature points of user {gains.argmax()} are ill-conditioned: despreading "
                f"multiplies noise by {gains.max():.3g} and the limit is {MAX_NOISE_GAIN:g}. "
                "Space the points more evenly, nearer to the unit circle"
            )

    def copies(self) -> list[Copies]:
        return self._regular_copies() if self._uses_fft else []

    def despreading_matrix(self, user: int) -> ArrayLike:
        if self._uses_fft:
            return super().despreading_matrix(user)
        return np.array(self._despreaders[check_user(self, user)])

    @abstractmethod
    def _transceiver(
        self, points: Coefficients, lagrange: Coefficients
    ) -> tuple[Coefficients, Coefficients]:
        """One user's codes [chip, symbol] and receive filters [point, chip].

        Args:
            points: The user's own.
            lagrange: [n, point], the polynomials that are 1 at one of them and 0 at
                every other point of every user.
        """

    @abstractmethod
    def _regular_copies(self) -> list[Copies]:
        """`copies`, for the regular points."""
