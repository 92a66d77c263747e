# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes seen as copies of a block, each multiplied by one chip of a code."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Coefficients, Samples
from .amour import Amour
from .cibs import Cibs
from .kernels import spread_into
from .scheme import Scheme
from .shift_orthogonal import ShiftOrthogonal
from .vl_amour import VlAmour


class Copies(NamedTuple):
    """Some of the samples that `despread` yields, as they lie in the received chips:

        chips[first_chip + r * stride + j] = sum_u codes[u, r] * samples[u, first_sample + j]

    for j < width. `overlaps` are the codes of other samples that lie in the same chips.
    """

    first_chip: int
    first_sample: int
    width: int
    codes: Coefficients
    overlaps: Coefficients | None = None


def received_copies(scheme: Scheme) -> tuple[int, list[Copies]] | None:
    """The stride, and copies that cover a block. None if the scheme does not repeat blocks."""
    size, guard, samples = scheme.block_len, scheme.guard, scheme.samples_per_block
    if isinstance(scheme, Cibs):
        codes = scheme._amplitude * scheme.codes
        return size + guard, [Copies(guard if scheme.cyclic else scheme._lead, 0, samples, codes)]
    if isinstance(scheme, ShiftOrthogonal):
        own, spilt = scheme.codes[:, 1:], scheme.codes[:, :-1]
        return size, [
            Copies(size, 0, guard, own, spilt),
            Copies(size + guard, guard, size - guard, own),
            Copies(size, size, guard, spilt, own),
        ]
    if isinstance(scheme, Amour) and scheme._uses_fft:
        return samples, [Copies(0, 0, samples, scheme._dft_codes)]
    if isinstance(scheme, VlAmour) and scheme._uses_fft:
        codes = scheme._dft_codes / np.sqrt(scheme._regular_energy())
        return samples, [
            Copies(guard + samples - 1, 0, 1, np.roll(codes, -1, axis=1)),
            Copies(guard, 1, samples - 1, codes),
        ]
    return None


class JointSpreader:
    """The sum of `spread` over some users, as one matrix product where the scheme allows."""

    def __init__(self, scheme: Scheme, users: Sequence[int]) -> None:
        self._scheme, self._users = scheme, users
        self._responses: Samples | None = None
        is_filled = isinstance(scheme, Cibs) and scheme._lead
        if received_copies(scheme) and not is_filled and not isinstance(scheme, VlAmour):
            self._responses = self._probe()

    def __call__(self, symbols: Samples) -> Samples:
        """Chips from symbols[user, block, symbol]."""
        scheme = self._scheme
        chips = np.zeros((symbols.shape[1], scheme.chips_per_block), np.complex64)
        if self._responses is None:
            own = np.empty_like(chips)
            for user, blocks in zip(self._users, symbols, strict=True):
                spread_into(scheme, blocks, user, own)
                chips += own
        else:
            prefix, copies = scheme.guard if scheme.cyclic else 0, len(self._responses)
            grid = chips[:, : copies * self._stride].reshape(len(chips), copies, -1)  # a view
            grid[:, :, prefix : prefix + scheme.block_len] = self._responses @ symbols.swapaxes(
                0, 1
            )
            grid[:, :, :prefix] = grid[:, :, scheme.block_len : scheme.block_len + prefix]
        return chips.ravel()

    def _probe(self) -> Samples:
        """[copy, user]: what becomes of a block's first symbol."""
        scheme = self._scheme
        has_guard = not isinstance(scheme, ShiftOrthogonal)
        self._stride = stride = scheme.block_len + has_guard * scheme.guard
        first, end = scheme.guard if scheme.cyclic else 0, scheme.chips_per_block // stride * stride
        return np.array(
            [scheme.spread([1], user)[first:end:stride] for user in self._users]
        ).T.copy()
