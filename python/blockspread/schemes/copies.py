# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme gains by sending copies of a block, each multiplied by one chip of a code."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._checks import Coefficients, Samples
from .kernels import spread_into
from .matrix_scheme import MatrixScheme
from .scheme import Scheme

_log = logging.getLogger(__name__)


class ReceivedCopies(NamedTuple):
    """As in `Copies`."""

    first_chip: int
    first_sample: int
    width: int
    codes: Coefficients
    overlaps: Coefficients | None


def received_copies(scheme: Scheme) -> tuple[int, list[ReceivedCopies]] | None:
    """The stride, and copies that cover a block. None if the scheme does not repeat blocks."""
    runs = [] if isinstance(scheme, MatrixScheme) else scheme._as_described.coded_runs
    found: list[ReceivedCopies] = []
    for first_chip, first_sample, width, _, _, codes, overlaps in runs:
        assert codes is not None
        # Runs that differ only in their weights are one, which saves an uplink an inversion.
        if found and overlaps is None and found[-1].overlaps is None:
            last = found[-1]
            if first_chip == last.first_chip + last.width and np.array_equal(codes, last.codes):
                found[-1] = last._replace(width=last.width + width)
                continue
        found.append(ReceivedCopies(first_chip, first_sample, width, codes, overlaps))
    return (runs[0].stride, found) if runs else None


@lru_cache(maxsize=64)  # once for each scheme, however many receivers are made
def warn_of_plain_despreader(name: str) -> None:
    _log.warning(
        "%s does not send copies of a block under codes, or does not say so in copies(). An "
        "uplink therefore despreads it as if all users had one carrier, and users whose "
        "carriers differ may interfere",
        name,
    )


class JointSpreader:
    """The sum of `spread` over some users, as one matrix product where the scheme allows.

    Attributes:
        codes: [copy, user], if each block is just copies of the symbols and their prefix.
        stride: Chips from one of those copies to the next.
    """

    def __init__(self, scheme: Scheme, users: Sequence[int]) -> None:
        self._scheme, self._users = scheme, users
        self.codes: Samples | None = None
        self._prefix = scheme.guard if scheme.cyclic else 0
        self.stride, _ = received_copies(scheme) or (0, None)
        if users and self.stride >= self._prefix + scheme.block_len:
            self._find_codes()

    def __call__(self, symbols: Samples) -> Samples:
        """Chips from symbols[user, block, symbol]."""
        scheme, prefix = self._scheme, self._prefix
        chips = np.zeros((symbols.shape[1], scheme.chips_per_block), np.complex64)
        if self.codes is None:
            own = np.empty_like(chips)
            for user, blocks in zip(self._users, symbols, strict=True):
                spread_into(scheme, blocks, user, own)
                chips += own
        else:
            shape = len(chips), len(self.codes), self.stride
            grid = chips[:, : len(self.codes) * self.stride].reshape(shape)  # a view
            grid[:, :, prefix : prefix + scheme.block_len] = self.codes @ symbols.swapaxes(0, 1)
            grid[:, :, :prefix] = grid[:, :, scheme.block_len : scheme.block_len + prefix]
        return chips.ravel()

    def _find_codes(self) -> None:
        """Reads them off a block's first symbol, and keeps them if they explain all chips."""
        scheme, stride = self._scheme, self.stride
        turns = np.random.default_rng(0).random((len(self._users), 1, scheme.block_len))
        symbols = np.exp(2j * np.pi * (turns - turns[:, :, :1])).astype(np.complex64)
        total, codes = np.zeros(scheme.chips_per_block, np.complex64), []
        for user, (block,) in zip(self._users, symbols, strict=True):
            chips = scheme.spread(block, user)
            codes.append(chips[self._prefix : len(chips) // stride * stride : stride].copy())
            total += chips
        self.codes = np.array(codes).T.copy()
        if np.abs(self(symbols) - total).max() > 1e-5 * np.abs(total).max():  # beyond rounding
            self.codes = None
