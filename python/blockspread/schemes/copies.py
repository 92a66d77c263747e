# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme gains by sending copies of a block, each multiplied by one chip of a code."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._checks import Coefficients, Samples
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


def sent_copies(scheme: Scheme, users: Sequence[int]) -> tuple[int, Samples] | None:
    """The stride and codes[copy, user], if a block is only copies of the symbols and a prefix.

    It reads the codes off a block's first symbol, and keeps them if they explain all chips.
    """
    size, prefix = scheme.block_len, scheme.guard * scheme.cyclic
    stride, _ = received_copies(scheme) or (0, None)
    if stride < prefix + size:
        return None
    turns = np.random.default_rng(0).random(size)
    block = np.exp(2j * np.pi * (turns - turns[0]))
    copy = np.concatenate([block[size - prefix :], block, np.zeros(stride - prefix - size)])
    codes = []
    for user in users:
        chips = scheme.spread(block, user)
        codes.append(chips[prefix : len(chips) // stride * stride : stride].copy())
        chips[: len(codes[-1]) * stride] -= np.outer(codes[-1], copy).ravel()
        if np.abs(chips).max() > 1e-5 * np.abs(codes[-1]).max():  # beyond rounding
            return None
    return stride, np.array(codes).T.copy()
