# SPDX-License-Identifier: GPL-3.0-or-later
"""What a detector learns from the start of a cycle of pilots and data."""

import math

import numpy as np

from ..._checks import Coefficients, Samples
from ...schemes.matrix_scheme import users_interfere
from ...schemes.scheme import Scheme
from ..blind.confidence import NOTHING_FOUND
from ..blind.liu_xu import LiuXu, check_identifiable
from ..blind.subspace import EstimationError
from .joint_least_squares import JointLeastSquares

BLIND_SYMBOLS = 1024
"""Of data for one blind estimate. The detector's output waits for them."""


class MultiuserTraining:
    """Estimates all channels and the noise, from the pilots or blindly from the data after them.

    Attributes:
        pilot_blocks: At the start of a cycle.
        blocks: That an estimate looks at, pilots included.
    """

    def __init__(
        self, scheme: Scheme, pilot_blocks: int | None, data_blocks: int, *, blind: bool
    ) -> None:
        self._scheme, self._blind = scheme, blind
        self._directions: Coefficients | None = None
        self._fit = JointLeastSquares(scheme, pilot_blocks)
        self.blocks = self.pilot_blocks = self._fit.blocks
        if blind:
            check_identifiable(scheme)
            if data_blocks * scheme.block_len < scheme.users:
                raise ValueError(
                    f"data_blocks is {data_blocks}; a blind estimate needs a symbol for each of "
                    f"{scheme.users} users"
                )
            self.blocks += min(data_blocks, math.ceil(BLIND_SYMBOLS / scheme.block_len))
        elif users_interfere(scheme) and self.pilot_blocks < scheme.users:
            raise ValueError(
                f"pilot_blocks is {self.pilot_blocks}; users that interfere need one each to be "
                f"told apart. Give pilot_blocks={scheme.users} here and to every pilot inserter"
            )

    def __call__(self, chips: Samples) -> tuple[Coefficients, float]:
        """The taps [user, tap] and the noise variance."""
        if not self._blind:
            return self._fit(chips)
        size = self._scheme.chips_per_block
        blocks = min(self.blocks, len(chips) // size)
        # The few symbols at the end of a stream would spoil a good estimate.
        if blocks == self.blocks or self._directions is None:
            data = chips[self.pilot_blocks * size : blocks * size]
            estimate = LiuXu(self._scheme, data)
            found = estimate.confidences()[:, None] > 0
            if not found.any():
                raise EstimationError(NOTHING_FOUND)
            last = estimate.taps if self._directions is None else self._directions
            self._directions = np.where(found, estimate.taps, last)
        return self._fit(chips, self._directions)
