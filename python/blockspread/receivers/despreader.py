# SPDX-License-Identifier: GPL-3.0-or-later
"""The despreader of many users, whose carriers may differ."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._checks import Samples
from .._native import _link
from ..schemes.copies import received_copies
from ..schemes.kernels import despreader_kernel
from ..schemes.scheme import Scheme, check_scheme, check_user


class Carriers(NamedTuple):
    """What a "carriers" tag says, from `block` on.

    Attributes:
        offsets: Each of the scheme's users', in radians a chip.
        gains: [block, user], the carrier at each block's first chip. After the last row the
            offsets go on. A user with 0 is off the air: it costs no noise, and yields zeros.
    """

    block: int
    offsets: NDArray[np.float64]
    gains: Samples


class Despreader:
    """Turns chips into each user's own samples: `scheme.despread` for many users at once.

    An offset of w radians a chip makes a user's code `code[r] * exp(j w r stride)`. Given the
    users' carriers, it despreads with the pseudo-inverse of the codes so turned, and users are
    apart again, exactly. A scheme that has no `Copies`, such as AMOUR with other points than the
    regular ones, only has each user's carrier removed.

    Args:
        users: A list; by default all of them.
    """

    def __init__(self, scheme: Scheme, users: Iterable[int] | None = None) -> None:
        self._scheme = check_scheme(scheme)
        self._kernel = offset_kernel(scheme, listed_users(scheme, users))

    def __call__(
        self, chips: ArrayLike, carriers: Iterable[tuple[int, ArrayLike, ArrayLike]] = ()
    ) -> Samples:
        """[user, sample]. `carriers` are (block, offsets, gains), as `FrameSync` gives them."""
        size = self._scheme.chips_per_block
        whole = _checks.whole_blocks("chips", chips, size, self._scheme.guard)
        changes = list(carriers)
        starts = [size * block for block, _, _ in changes] + [len(whole)]
        if starts != sorted(starts) or starts[0] < 0:
            raise ValueError(
                f"carriers are given for the blocks {[block for block, _, _ in changes]}; they "
                f"must be in order, from 0 to {len(whole) // size}"
            )
        parts = [self._kernel.plain(whole[: starts[0]])]
        for (first, end), (_, offsets, gains) in zip(
            itertools.pairwise(starts), changes, strict=True
        ):
            parts.append(self._kernel(whole[first:end], offsets, gains))
        filled = [part for part in parts if part.size] or parts
        return filled[0] if len(filled) == 1 else np.hstack(filled)


def listed_users(scheme: Scheme, users: Iterable[int] | None) -> list[int]:
    """None means all."""
    if users is None:
        return list(range(scheme.users))
    if not isinstance(users, Iterable) or not (listed := list(users)):
        raise ValueError(f"users is {users!r}; it must be a list of at least one user, such as [0]")
    return [check_user(scheme, user) for user in listed]


def offset_kernel(scheme: Scheme, users: Sequence[int]) -> _link.OffsetDespreader:
    plain = despreader_kernel(scheme, users)
    stride, copies = received_copies(scheme) or (0, [])
    # Where each despread sample first lies in its block.
    places = np.full(scheme.samples_per_block, scheme.chips_per_block / 2)
    turned = []
    for first_chip, first_sample, width, codes, overlaps in copies:
        places[first_sample:][:width] = first_chip + np.arange(width)
        if width:
            rows = codes if overlaps is None else np.vstack([codes, overlaps])
            turned.append(_link.Copies(first_chip, first_sample, width, rows.tolist()))
    return _link.OffsetDespreader(plain, scheme.users, list(users), stride, turned, places)
