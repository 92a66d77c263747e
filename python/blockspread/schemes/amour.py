# SPDX-License-Identifier: GPL-3.0-or-later
"""AMOUR (Giannakis, Wang, Scaglione and Barbarossa, 2000)."""

import numpy as np

from .._checks import Coefficients, Samples
from .guard import add_guard
from .scheme import repeat_by_code
from .signature_points import SignaturePointScheme, vandermonde
from .structure import Copies


class Amour(SignaturePointScheme):
    """Lagrange codes, which vanish at all other users' points, and a Vandermonde receiver.

    A block is MJ chips and L zeros, where J = K + L. The despreader folds those L chips
    back in, so its noise is not white: see `noise_covariance`.

    Args:
        points: [user, point], J for each user; by default the regular ones.
    """

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        if self._uses_fft:
            guarded = add_guard(blocks, self.guard, cyclic=False)
            repeat_by_code(guarded, self._dft_codes[user], chips[:, : self.points.size])
            chips[:, self.points.size :] = 0
        else:
            np.matmul(blocks, self._encoders[user], out=chips)

    def _transceiver(
        self, points: Coefficients, lagrange: Coefficients
    ) -> tuple[Coefficients, Coefficients]:
        codes = lagrange @ vandermonde(points, self.block_len)  # (9) with (13)
        filters = vandermonde(points, self.chips_per_block)  # (4)
        return np.pad(codes, [(0, self.guard), (0, 0)]), filters

    def _regular_copies(self) -> list[Copies]:
        codes, stride, guard = self._dft_codes, self.samples_per_block, self.guard
        folded = np.hstack([codes, codes[:, :1]]).conj()
        return [
            Copies(codes, stride, width=guard, weights=folded),
            Copies(codes, stride, first_chip=guard, first_sample=guard),
        ]
