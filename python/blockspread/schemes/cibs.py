# SPDX-License-Identifier: GPL-3.0-or-later
"""Chip-interleaved block-spread CDMA (Zhou, Giannakis and Le Martret, 2002)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from .._checks import Samples
from .codes import orthogonal_codes
from .guard import add_guard, is_cyclic
from .scheme import Scheme, repeat_by_code


class Cibs(Scheme):
    """Sends a block and its guard N times, each time multiplied by one chip of a code.

        chips = kron(code, [block, guard]),    P = N (K + L)

    The guard keeps the copies apart, so the codes stay orthogonal in multipath.

    Args:
        codes: "walsh", "dft", or orthogonal rows [user, chip] of any energy. By default
            Walsh for a power of two of users, else DFT, so that N = M. Walsh codes for
            any other number have the next power of two as their length.
        padding: "zeros" after each copy, or a "cyclic" prefix before it.

    Attributes:
        codes: [user, chip], each of unit energy.

    >>> scheme = Cibs(users=4, block_len=2, guard=1)
    >>> scheme.spread([2, 4], user=1).real.tolist()
    [1.0, 2.0, 0.0, -1.0, -2.0, -0.0, 1.0, 2.0, 0.0, -1.0, -2.0, -0.0]
    """

    def __init__(
        self,
        users: int = 16,
        block_len: int = 56,
        guard: int = 8,
        codes: str | ArrayLike | None = None,
        padding: str = "zeros",
    ) -> None:
        super().__init__(users, block_len, guard, is_cyclic(padding))
        if self.cyclic and self.guard >= self.block_len:
            raise ValueError(
                f"guard is {guard}; a cyclic prefix must be shorter than block_len={block_len}"
            )
        self.codes = orthogonal_codes(codes, self.users)
        self._stride = self.block_len + self.guard
        self.chips_per_block = self.codes.shape[1] * self._stride
        # A prefix takes its share of each symbol's energy.
        self._amplitude = np.sqrt(self.block_len / self._stride) if self.cyclic else 1.0

    def _spread(self, blocks: Samples, user: int, chips: Samples) -> None:
        guarded = add_guard(blocks, self.guard, self.cyclic)
        repeat_by_code(guarded, self._amplitude * self.codes[user], chips)

    def _despreader(self, users: Sequence[int]) -> _kernels.Despreader:
        weights = self.codes[list(users)].conj() / self._amplitude
        prefix = self.guard if self.cyclic else 0
        correlator = _kernels.Correlator(prefix, 0, self.samples_per_block, weights)
        return _kernels.Despreader(self._shape(self._stride), len(users), [correlator])

    def _noise(self, user: int) -> NDArray[np.float64]:
        return np.full(self.samples_per_block, self._amplitude**-2)
