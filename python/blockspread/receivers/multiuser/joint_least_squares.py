# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates all users' channels at once, from pilots that interfere."""

import numpy as np
import scipy.linalg

from ..._checks import Coefficients, Samples
from ...schemes.matrix_scheme import check_model_size
from ...schemes.pilots import pilot_symbols
from ...schemes.scheme import Scheme

_RIDGE = 1e-10
"""Settles what the pilots cannot tell, such as the response between a user's subcarriers."""


class JointLeastSquares:
    """Fits the received chips with every user's pilot chips through L+1 taps.

    The first L chips are left out, as they may hold the tail of earlier data.

    Args:
        pilot_blocks: As for `pilot_symbols`.

    Attributes:
        blocks: Of pilots.
    """

    def __init__(self, scheme: Scheme, pilot_blocks: int | None) -> None:
        self.blocks, self._order = len(pilot_symbols(scheme, 0, pilot_blocks)), scheme.guard
        check_model_size(scheme.users * self.blocks * scheme.chips_per_block)
        check_model_size((scheme.users * (scheme.guard + 1)) ** 2)
        pilots = [pilot_symbols(scheme, user, self.blocks) for user in range(scheme.users)]
        chips = [scheme.spread(own.ravel(), user) for user, own in enumerate(pilots)]
        self._chips = np.array(chips, np.complex128)
        self._gram = self._correlate_pilots()  # [user, lag, user, lag]
        size = scheme.users * (scheme.guard + 1)
        self._factor = _factor(self._gram.reshape(size, size))

    def __call__(
        self, received: Samples, directions: Coefficients | None = None
    ) -> tuple[Coefficients, float]:
        """The taps [user, tap] and the noise variance per chip.

        Args:
            directions: [user, tap]. With them, only a factor for each user is fitted.
        """
        heard = received[self._order : self._chips.shape[1]].astype(np.complex128)
        lags, conjugate = range(self._order + 1), heard.conj()
        matched = np.array([self._delayed(lag) @ conjugate for lag in lags]).conj().T
        if directions is None:
            unknowns = scipy.linalg.cho_solve(self._factor, matched.ravel(), check_finite=False)
            taps = unknowns.reshape(matched.shape)
        else:
            gram = np.einsum("ul,ulvj,vj->uv", directions.conj(), self._gram, directions)
            along = (directions.conj() * matched).sum(axis=1)
            unknowns = scipy.linalg.cho_solve(_factor(gram), along, check_finite=False)
            taps = unknowns[:, None] * directions
        for lag in lags:
            heard -= taps[:, lag] @ self._delayed(lag)
        return taps, float(np.vdot(heard, heard).real / max(len(heard) - len(unknowns), 1))

    def _delayed(self, lag: int) -> Coefficients:
        """[user, chip], lined up with the received chips from L on."""
        return self._chips[:, self._order - lag : self._chips.shape[1] - lag]

    def _correlate_pilots(self) -> Coefficients:
        """Delaying both of two sequences by a chip changes just the ends of their product."""
        users, order, chips = len(self._chips), self._order, self._chips
        gram = np.empty((order + 1, order + 1, users, users), np.complex128)
        undelayed = self._delayed(0).conj()
        for apart in range(order + 1):
            product = undelayed @ self._delayed(apart).T
            for lag in range(order + 1 - apart):
                if lag:
                    product += np.outer(chips[:, order - lag].conj(), chips[:, order - lag - apart])
                    product -= np.outer(chips[:, -lag].conj(), chips[:, -lag - apart])
                gram[lag + apart, lag] = product.conj().T
                gram[lag, lag + apart] = product
        return gram.transpose(2, 0, 3, 1)


def _factor(gram: Coefficients) -> tuple[Coefficients, bool]:
    ridge = _RIDGE * gram.diagonal().real.mean() * np.eye(len(gram))
    factor, lower = scipy.linalg.cho_factor(gram + ridge)
    return factor, lower
