# SPDX-License-Identifier: GPL-3.0-or-later
"""Chip-interleaved block-spread CDMA (Zhou and Giannakis, 2001)."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples
from .codes import orthogonal_codes, zero_sum_codes
from .guard import add_guard
from .scheme import Scheme, repeat_by_code
from .structure import Copies


class Cibs(Scheme):
    """Sends a block and its guard N times, each time multiplied by one chip of a code.

        chips = kron(code, [block, guard]),    P = N (K + L)

    The guard keeps the copies apart, so the codes stay orthogonal in multipath.

    Args:
        codes: "walsh", "dft", or orthogonal rows [user, chip] of any energy. By default
            Walsh for a power of two of users, else DFT, so that N = M. Walsh codes for
            any other number have the next power of two as their length.
        padding: "zeros" after each copy, or a "cyclic" prefix before it. "filled" puts
            known chips in place of the zeros, and L more ahead of the block, so that PSK
            keeps a constant modulus. They vanish under codes that add up to zero, so the
            code of ones goes unused: by default N = M + 1.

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
        _checks.one_of("padding", padding, ["zeros", "cyclic", "filled"])
        super().__init__(users, block_len, guard, padding == "cyclic")
        if self.cyclic and self.guard >= self.block_len:
            raise ValueError(
                f"guard is {guard}; a cyclic prefix must be shorter than block_len={block_len}"
            )
        filled = padding == "filled"
        self.codes = (zero_sum_codes if filled else orthogonal_codes)(codes, self.users)
        self._lead = self.guard if filled else 0
        self._stride = self.block_len + self.guard
        self.chips_per_block = self._lead + self.codes.shape[1] * self._stride
        # A prefix or a fill takes its share of each symbol's energy.
        share = self.codes.shape[1] * self.block_len / self.chips_per_block
        self._amplitude = 1.0 if padding == "zeros" else np.sqrt(share)

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        guarded = add_guard(blocks, self.guard, self.cyclic)
        repeat_by_code(guarded, self._amplitude * self.codes[user], chips[:, self._lead :])
        if self._lead:
            guards = np.arange(0, self.chips_per_block, self._stride)[:, None] + range(self.guard)
            chips[:, guards] = self._fill(user)

    def _fill(self, user: int) -> Coefficients:
        """A chirp of QPSK points, unlike the other users' so that their sum does not peak."""
        steps = np.arange(self.guard) + user
        quarter_turns = steps * (steps + 1) // 2 % 4 + 0.5
        modulus = self._amplitude / np.sqrt(self.codes.shape[1])
        return np.asarray(modulus * np.exp(0.5j * np.pi * quarter_turns))

    def copies(self) -> list[Copies]:
        first_chip = self.guard if self.cyclic else self._lead
        return [Copies(self._amplitude * self.codes, self._stride, first_chip=first_chip)]
