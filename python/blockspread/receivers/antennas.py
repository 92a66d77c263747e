# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks on the taps and samples of receivers that combine several antennas."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples

MAX_ANTENNAS = 4


def antenna_count(value: Any, name: str = "antennas") -> int:
    return _checks.whole_number(name, value, 1, MAX_ANTENNAS)


def depth(value: Any) -> int:
    """How deeply lists are nested, judged by their first entries, so they may be ragged."""
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return 1 + (depth(value[0]) if len(value) else 0)
    return int(getattr(value, "ndim", 0))


def taps_by_antenna(value: Any, name: str = "taps") -> list[Coefficients]:
    """The rows of taps[antenna, tap], which may differ in length. A flat list is one row."""
    if depth(value) < 2:
        return [_checks.channel_taps(value, name)]
    antenna_count(len(value), f"the number of antennas in {name}[antenna, tap]")
    rows = [_checks.complex_array(f"{name}[{i}]", row, ["tap"]) for i, row in enumerate(value)]
    _checks.channel_taps(np.concatenate(rows), name)
    return rows


def each_users_taps(value: Any, users: int) -> list[list[Coefficients]]:
    """[user][antenna][tap] from taps_by_user[user, tap] or [antenna, user, tap]."""
    if depth(value) < 3:
        return [[taps] for taps in _checks.taps_for_each_user(value, users)]
    antenna_count(len(value), "the number of antennas in taps_by_user[antenna, user, tap]")
    rows = [
        _checks.one_for_each_user(f"taps_by_user[{i}]", row, users) for i, row in enumerate(value)
    ]
    return [
        taps_by_antenna([row[user] for row in rows], f"user {user}'s taps") for user in range(users)
    ]


def antenna_samples(name: str, value: ArrayLike, antennas: int) -> Samples:
    """The samples as [antenna, time]. Those of a single antenna may be flat."""
    samples = np.asarray(value, np.complex64)
    if antennas == 1 and samples.ndim == 1:
        return samples[None]
    if samples.ndim != 2 or len(samples) != antennas:
        layout = "one dimension" if antennas == 1 else f"a row for each of {antennas} antennas"
        raise ValueError(f"{name} has shape {samples.shape}; it must have {layout}")
    return samples
