# SPDX-License-Identifier: GPL-3.0-or-later
"""Block spreading with shift-orthogonal codes (Leus and Moonen, 2000)."""

import numpy as np

from .. import _checks
from .._checks import Coefficients, Samples
from .scheme import Scheme, repeat_by_code
from .structure import Copies

# The two starting matrices of Theorem 2, [chip, code].
_SEEDS = {
    "bpsk": np.array([[1, -1], [1, 1], [-1, 1], [1, 1]], complex),
    "qpsk": np.array([[1 - 1j, -1 + 1j], [1 + 1j, 1 + 1j], [-1 + 1j, 1 - 1j], [1 + 1j, 1 + 1j]])
    / np.sqrt(2),
}


def shift_orthogonal_codes(users: int, alphabet: str) -> Coefficients:
    """[user, chip] of unit energy: Theorem 2's recursion, then a prefix of one chip."""
    columns = _SEEDS[_checks.one_of("codes", alphabet, _SEEDS)]
    while columns.shape[1] < users:
        a, b = np.hsplit(columns, 2)
        shifted_a, shifted_b = np.roll(a, 1, axis=0), np.roll(b, 1, axis=0)
        columns = np.block([[a, shifted_a, b, -shifted_b], [b, -shifted_b, a, shifted_a]])
    codes = np.vstack([columns[-1:], columns]).T[:users]
    return np.array(codes / np.sqrt(codes.shape[1]), np.complex128)


class ShiftOrthogonal(Scheme):
    """Sends a block N times with no guard, so the chips keep a constant modulus.

        chips = kron(code, block),    P = N K

    Each copy spills into the next. The codes are orthogonal to one another's shifts by
    one chip too, so one correlator finds the first K samples of `convolve(block, taps)`
    and another the last L. N is one more than a power of two, at least 2M + 1 and 5.

    Args:
        guard: The largest channel order, at most `block_len`. The paper's L is one more.
        codes: The alphabet of the chips, "bpsk" or "qpsk".

    Attributes:
        codes: [user, chip], each of unit energy.
    """

    def __init__(
        self, users: int = 16, block_len: int = 56, guard: int = 8, codes: str = "bpsk"
    ) -> None:
        super().__init__(users, block_len, guard)
        if self.guard > self.block_len:
            raise ValueError(
                f"guard is {guard}; shift-orthogonal codes allow at most block_len={block_len}"
            )
        self.codes = shift_orthogonal_codes(self.users, codes)
        length = self.codes.shape[1]
        self.chips_per_block = length * self.block_len

    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        repeat_by_code(blocks, self.codes[user], chips)

    def copies(self) -> list[Copies]:
        size, guard = self.block_len, self.guard
        # The first copy holds the previous block's tail, and is not used.
        own, spilt = self.codes[:, 1:], self.codes[:, :-1]
        return [
            Copies(own, size, first_chip=size, width=guard, overlaps=spilt),
            Copies(own, size, first_chip=size + guard, first_sample=guard, width=size - guard),
            Copies(spilt, size, first_chip=size, first_sample=size, overlaps=own),
        ]
