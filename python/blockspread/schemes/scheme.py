# SPDX-License-Identifier: GPL-3.0-or-later
"""What all block-spreading schemes have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples
from .._native import _kernels

MAX_USERS = 256
MAX_BLOCK_LEN = 1024
MAX_GUARD = 128


class Scheme(ABC):
    """Spreads blocks of symbols so that users can be separated in any multipath.

    A scheme is immutable, and transmitter and receiver share it.

    Attributes:
        users: M.
        block_len: K, the symbols in a block.
        guard: L, the largest channel order, delay included. A channel has L+1 taps.
        chips_per_block: P.
        cyclic: Whether `despread` yields circular convolutions, not linear ones.
    """

    chips_per_block: int
    _max_block_len = MAX_BLOCK_LEN

    def __init__(self, users: int, block_len: int, guard: int, cyclic: bool = False) -> None:
        self.users = _checks.whole_number("users", users, 1, MAX_USERS)
        self.block_len = _checks.whole_number("block_len", block_len, 1, self._max_block_len)
        self.guard = _checks.whole_number("guard", guard, 0, MAX_GUARD)
        self.cyclic = cyclic

    @property
    def samples_per_block(self) -> int:
        """Samples in a despread block: K+L, or K with a cyclic prefix."""
        return self.block_len + (0 if self.cyclic else self.guard)

    @property
    def bandwidth_efficiency(self) -> float:
        """Symbols of all users for each chip, MK/P."""
        return self.users * self.block_len / self.chips_per_block

    @property
    def latency(self) -> int:
        """Chips that the receiver waits for before it can decode a block."""
        return self.chips_per_block

    def noise_covariance(self, user: int = 0) -> Coefficients:
        """E[n n^H] over a despread block, for white noise of unit variance per chip."""
        noise = self._noise(check_user(self, user))
        return (np.diag(noise) if noise.ndim == 1 else noise).astype(np.complex128)

    def spread(self, symbols: ArrayLike, user: int) -> Samples:
        """Turns each K symbols into P chips. Zeros fill a last partial block."""
        blocks = _checks.padded_blocks(_checks.stream("symbols", symbols), self.block_len)
        chips = np.empty((len(blocks), self.chips_per_block), np.complex64)
        self._spread(blocks, check_user(self, user), chips)
        return chips.ravel()

    def despread(self, received: ArrayLike, user: int) -> Samples:
        """Turns each P chips into `convolve(block, taps)` of one user, plus noise.

        Up to L chips after the last block are the channel's tail. More are dropped
        with a warning.
        """
        chips = _checks.whole_blocks("received", received, self.chips_per_block, self.guard)
        return self._despreader([check_user(self, user)])(chips).ravel()

    # A new scheme sets chips_per_block and defines these three.

    @abstractmethod
    def _spread(self, blocks: Samples, user: int, chips: Samples) -> None:
        """Fills chips[block, chip] from blocks[block, symbol]."""

    @abstractmethod
    def _despreader(self, users: Sequence[int]) -> _kernels.Despreader:
        """The kernel, with an output for each of `users`."""

    @abstractmethod
    def _noise(self, user: int) -> np.ndarray[Any, Any]:
        """The noise covariance; just its diagonal if that is all there is."""

    def _shape(self, stride: int) -> _kernels.BlockShape:
        return _kernels.BlockShape(self.chips_per_block, self.samples_per_block, stride)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a scheme is immutable; make a new one to change {name}")
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
        super().__setattr__(name, value)

    def __str__(self) -> str:
        """Short, as GRC draws it on every block."""
        return f"{type(self).__name__}({self.users}, {self.block_len}, {self.guard})"

    def __repr__(self) -> str:
        sizes = f"users={self.users}, block_len={self.block_len}, guard={self.guard}"
        return f"<{type(self).__name__} {sizes}, chips_per_block={self.chips_per_block}>"


def check_scheme(value: object) -> Scheme:
    if not isinstance(value, Scheme):
        raise TypeError(
            f"scheme is {value!r:.60}; it must be a Cibs, Amour, VlAmour or ShiftOrthogonal"
            ", or a DsCdma, Ofdma, McCdma or GeneralAmour"
        )
    return value


def check_user(scheme: Scheme, user: object) -> int:
    return _checks.whole_number("user", user, 0, scheme.users - 1)


def repeat_by_code(blocks: Samples, code: Coefficients, chips: Samples) -> None:
    """Fills each row of `chips` with copies of its block, one for each chip of the code."""
    _kernels.repeat_by_code(blocks, code, chips)
