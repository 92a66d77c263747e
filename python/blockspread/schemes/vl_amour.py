# SPDX-License-Identifier: GPL-3.0-or-later
"""Vandermonde-Lagrange AMOUR (Giannakis, Wang, Scaglione and Barbarossa, 2000, Section V)."""

import numpy as np

from .._checks import Coefficients, Samples
from .scheme import repeat_by_code
from .signature_points import SignaturePointScheme, vandermonde
from .structure import Copies


class VlAmour(SignaturePointScheme):
    """Vandermonde codes and a Lagrange receiver: AMOUR with the roles swapped.

    A user's codes depend on its own points alone, so moving them changes no other
    transmitter. A block is MJ + L chips, where J = K + L; the receiver skips the first L.

    Args:
        points: [user, point], J for each user; by default the regular ones.
    """

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        if not self._is_regular[user]:
            np.matmul(blocks, self._encoders[user], out=chips)
            return
        # Symbol k lies at chips L - 1 + k + rJ. Past the first L chips, each period of J
        # thus starts with symbol 1 and ends with symbol 0, which is a code chip ahead.
        code = self._dft_codes[user] / np.sqrt(self._regular_energy())
        period = np.zeros((len(blocks), self.samples_per_block), np.complex64)
        period[:, : self.block_len - 1] = blocks[:, 1:]
        period[:, -1] = blocks[:, 0] * np.exp(2j * np.pi * user / self.users)
        repeat_by_code(period, code, chips[:, self.guard :])
        chips[:, : self.guard] = chips[:, self.points.size :]

    def _transceiver(
        self, points: Coefficients, lagrange: Coefficients
    ) -> tuple[Coefficients, Coefficients]:
        reversed_chips = vandermonde(points, self.chips_per_block).T[::-1]
        codes = reversed_chips @ vandermonde(points, self.block_len)  # (24)
        filters = lagrange[::-1].T  # (25)
        return codes, np.pad(filters, [(0, 0), (self.guard, 0)])

    def _regular_energy(self) -> float:
        """Of the unscaled codes, whose first L chips hold one more copy of symbol 0."""
        return 1 + bool(self.guard) / (self.users * self.block_len)

    def _regular_copies(self) -> list[Copies]:
        codes, stride = self._dft_codes / np.sqrt(self._regular_energy()), self.samples_per_block
        return [
            Copies(np.roll(codes, -1, axis=1), stride, first_chip=self.guard + stride - 1, width=1),
            Copies(codes, stride, first_chip=self.guard, first_sample=1),
        ]
