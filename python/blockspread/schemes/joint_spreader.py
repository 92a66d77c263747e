# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreads several users at once, and adds up their chips."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from .._checks import Coefficients, Samples
from .._native import _kernels
from .kernels import spread_into
from .multicarrier import Ofdm
from .scheme import Scheme

_Spread = Callable[[Samples, int, Samples], None]
"""As `Scheme.spread_blocks`."""

_ROUNDING = 1e-6
"""A few roundings of complex64, as a share of the largest value."""
_MOST_WASTE = 4
"""Values that the kernel may mix for each chip that it sends."""
_FEW_USERS = 4
"""For so few, a product with their codes costs less than a transform."""


class JointSpreader:
    """The sum of `spread` over some users, by one transform where the scheme allows.

    It learns the scheme by spreading test blocks, so a user's own class need declare nothing. If
    each chip carries the same symbol of every user, the chips are a product of codes and symbols,
    put in some order. OFDMA and MC-CDMA have that form ahead of their one inverse FFT. Any other
    scheme is spread a user at a time.

    Args:
        users: No user may be listed twice.
    """

    def __init__(self, scheme: Scheme, users: Sequence[int]) -> None:
        self._scheme, self._users = scheme, users
        self._kernel: _kernels.JointSpreader | None = None
        if users and isinstance(scheme, Ofdm):
            self._keep_if_right(_find_kernel(scheme, users, scheme._place, scheme._subcarriers))
        elif users:
            self._keep_if_right(_find_kernel(scheme, users, scheme._spread, scheme.chips_per_block))

    @property
    def is_joint(self) -> bool:
        """False if it spreads a user at a time."""
        return self._kernel is not None

    def __call__(self, symbols: Samples) -> Samples:
        """Chips from symbols[user, block, symbol]."""
        chips = np.empty((symbols.shape[1], self._scheme.chips_per_block), np.complex64)
        self.into(list(symbols), chips)
        return chips.ravel()

    def into(self, symbols: Sequence[Samples], chips: Samples) -> None:
        """Fills chips[block, chip] from symbols[user][block, symbol]."""
        scheme = self._scheme
        if self._kernel is None:
            own, chips[:] = np.empty_like(chips), 0
            for user, blocks in zip(self._users, symbols, strict=True):
                spread_into(scheme, blocks, user, own)
                chips += own
        elif isinstance(scheme, Ofdm):
            spectra = np.empty((len(chips), scheme._subcarriers), np.complex64)
            self._kernel(symbols, spectra)
            scheme._modulate(spectra, chips)
        else:
            self._kernel(symbols, chips)

    def _keep_if_right(self, kernel: _kernels.JointSpreader | None) -> None:
        """Tries it on two blocks of random symbols, against the scheme's own spreader."""
        if kernel is None:
            return
        shape = len(self._users), 2, 2 * self._scheme.block_len
        symbols = np.random.default_rng(0).standard_normal(shape, np.float32).view(np.complex64)
        expected = self(symbols)
        self._kernel = kernel
        if not np.abs(self(symbols) - expected).max() <= 10 * _ROUNDING * np.abs(expected).max():
            self._kernel = None


def _find_kernel(
    scheme: Scheme, users: Sequence[int], spread: _Spread, size: int
) -> _kernels.JointSpreader | None:
    """A guess, which supposes that each of a block's `size` chips carries one symbol or none."""
    block_len = scheme.block_len
    # Silence shows the known chips, ones show the codes, and a ramp shows which symbol is where.
    tests = np.outer([0, 1, 1], np.ones(block_len)).astype(np.complex64)
    tests[2] += np.arange(block_len)

    def responses(user: int, count: int) -> Samples:
        chips = np.zeros((count, size), np.complex64)
        spread(tests[:count].copy(), user, chips)
        chips[1:] -= chips[0]
        return chips

    # A random mixture of the users' codes tells one copy from another, in little memory.
    weights = np.exp(2j * np.pi * np.random.default_rng(0).random(len(users)))
    fill, mixture = np.zeros(size, np.complex64), np.zeros((2, size), np.complex128)
    for user, weight in zip(users, weights, strict=True):
        chips = responses(user, 3)
        fill += chips[0]
        mixture += weight * chips[1:]
    if not (np.isfinite(mixture).all() and mixture[0].any()):
        return None
    used = np.flatnonzero(mixture[0])
    names, ramp = mixture[:, used]
    symbols = np.rint((ramp / names).real - 1).clip(0, block_len - 1).astype(np.intp)
    rounded = np.round(names / np.abs(names).max(), 5)
    _, firsts, copies = np.unique(rounded, return_index=True, return_inverse=True)
    if len(firsts) * block_len > _MOST_WASTE * size:
        return None

    order = np.argsort(firsts)  # as they are sent, which saves the transform a sorting
    sources = np.full(size, -1)
    sources[used] = np.argsort(order)[copies] * block_len + symbols
    codes = np.array([responses(user, 2)[1, used[firsts[order]]] for user in users]).T
    return _kernels.JointSpreader(
        block_len, *_as_transform(codes, np.array(users), scheme.users), sources, fill
    )


def _as_transform(
    codes: Coefficients, users: NDArray[np.intp], everyone: int
) -> tuple[Coefficients, NDArray[np.intp]]:
    """Completes codes[copy, user] to rows of a Walsh or DFT matrix, which the kernel recognises.

    It also returns each user's column. Filled guards leave the first column unused.
    """
    for unused in range(2 if len(users) > _FEW_USERS else 0):
        count, slots = everyone + unused, users + unused
        for matrix in scipy.linalg.hadamard(1 << (count - 1).bit_length()), scipy.linalg.dft(count):
            fits = np.einsum("cu,bu->cb", codes, matrix[:, slots].conj()) / len(users)
            rows = np.abs(fits).argmax(axis=1)
            completed = fits[np.arange(len(codes)), rows, None] * matrix[rows]
            if np.abs(completed[:, slots] - codes).max() <= _ROUNDING * np.abs(codes).max():
                return completed, slots
    return codes, np.arange(len(users))
