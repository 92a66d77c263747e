# SPDX-License-Identifier: GPL-3.0-or-later
"""What all block-spreading schemes have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Coefficients, Samples
from .._native import _kernels
from . import structure
from .description import Description
from .structure import Copies

MAX_USERS = 256
MAX_BLOCK_LEN = 1024
MAX_GUARD = 128


class Scheme(ABC):
    """Spreads blocks of symbols so that users can be separated in any multipath.

    A scheme is immutable, and transmitter and receiver share it. It promises that in any channel
    of at most L+1 taps, `despread` returns `convolve(block, taps)` of one user, and nothing of
    the others.

    A scheme of your own sets `chips_per_block`, defines `spread_blocks`, and describes its
    despreader by `despreading_matrix` or by `copies`. The kernels and the noise covariance follow
    from that, and the promise is checked when the despreader is first used.

    Attributes:
        users: M, the number of users.
        block_len: K, the symbols in a block.
        guard: L, the largest channel order, delay included. A channel has L+1 taps.
        chips_per_block: P, the chips that one block is spread to.
        cyclic (bool): Whether `despread` yields circular convolutions, not linear ones.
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
        check_scheme(self)
        chips = np.empty((len(blocks), self.chips_per_block), np.complex64)
        self._spread(blocks, check_user(self, user), chips)
        return chips.ravel()

    def despread(self, received: ArrayLike, user: int) -> Samples:
        """Turns each P chips into `convolve(block, taps)` of one user, plus noise.

        Up to L chips after the last block are the channel's tail. More are dropped
        with a warning.
        """
        size = check_scheme(self).chips_per_block
        chips = _checks.whole_blocks("received", received, size, self.guard)
        return self._despreader([check_user(self, user)])(chips).ravel()

    @abstractmethod
    def spread_blocks(self, blocks: Samples, user: int, chips: Samples) -> None:
        """Fills all of chips[block, chip], which comes uninitialised, from blocks[block, symbol].

        A symbol of unit energy should be sent with unit energy, or the SNR is not Es/N0.
        """

    def despreading_matrix(self, user: int) -> ArrayLike:
        """[sample, chip]: `despread` multiplies each block of received chips by it."""
        if not (runs := self._as_described.declared_runs):
            raise TypeError(
                f"{type(self).__name__} has no despreader; define despreading_matrix or copies"
            )
        return structure.as_matrix(runs, check_user(self, user), self.chips_per_block)

    def copies(self) -> Sequence[Copies]:
        """Where the despread samples lie in the received chips, from the first to the last.

        It is empty if the scheme does not repeat its blocks, or leaves that to be recognised.
        """
        return []

    # The module calls the next three. Schemes that were written before the public methods
    # existed override them, and use `_shape`.

    def _spread(self, blocks: Samples, user: int, chips: Samples) -> None:
        returned: object = self.spread_blocks(blocks, user, chips)
        if returned is not None and returned is not chips:
            raise TypeError(
                f"{type(self).__name__}.spread_blocks returned a value; it must write its chips "
                "into the array that it is given, as in chips[:] = ..."
            )

    def _despreader(self, users: Sequence[int]) -> _kernels.Despreader:
        return self._as_described.kernel(users)

    def _noise(self, user: int) -> NDArray[Any]:
        return self._as_described.noise(user)

    def _shape(self, stride: int) -> _kernels.BlockShape:
        return _kernels.BlockShape(self.chips_per_block, self.samples_per_block, stride)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if cls.spread_blocks is Scheme.spread_blocks and cls._spread is not Scheme._spread:
            setattr(cls, "spread_blocks", cls._spread)  # noqa: B010 (mypy forbids assigning it)

    @cached_property
    def _as_described(self) -> Description:
        return Description(check_scheme(self))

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
            ", or a DsCdma, Ofdma, McCdma or GeneralAmour, or of your own subclass of Scheme"
        )
    size = getattr(value, "chips_per_block", None)
    if not (isinstance(size, int | np.integer) and size > 0):
        raise ValueError(
            f"{type(value).__name__}.chips_per_block is {size!r}; the scheme's __init__ must set "
            "it to a positive int"
        )
    return value


def check_user(scheme: Scheme, user: object) -> int:
    return _checks.whole_number("user", user, 0, scheme.users - 1)


def repeat_by_code(blocks: Samples, code: Coefficients, chips: Samples) -> None:
    """Fills each row of `chips` with copies of its block, one for each chip of the code."""
    _kernels.repeat_by_code(blocks, code, chips)
