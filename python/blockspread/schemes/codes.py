# SPDX-License-Identifier: GPL-3.0-or-later
"""Orthogonal spreading codes, as rows of unit energy: [user, chip]."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients

MAX_CODE_LEN = 512
MAX_CORRELATION = 1e-6
"""Between two users' codes: -120 dB, and more than the rounding of complex64."""


def next_power_of_two(count: int) -> int:
    return 1 << (count - 1).bit_length()


def walsh_codes(users: int) -> Coefficients:
    """Rows of the smallest Sylvester-Hadamard matrix that has enough."""
    length = next_power_of_two(users)
    return np.array(scipy.linalg.hadamard(length)[:users] / np.sqrt(length), np.complex128)


def dft_codes(users: int) -> Coefficients:
    """exp(2j pi user chip / users)"""
    turns = np.outer(range(users), range(users)) % users / users
    return np.array(np.exp(2j * np.pi * turns) / np.sqrt(users), np.complex128)


def orthogonal_codes(codes: str | ArrayLike | None, users: int) -> Coefficients:
    """The family of that name, or the caller's own codes once they are checked."""
    if codes is None:
        codes = "walsh" if users == next_power_of_two(users) else "dft"
    if isinstance(codes, str):
        families = {"walsh": walsh_codes, "dft": dft_codes}
        return families[_checks.one_of("codes", codes, families)](users)

    rows = _checks.complex_array("codes", codes, ["user", "chip"])
    if len(rows) != users or not users <= rows.shape[1] <= MAX_CODE_LEN:
        raise ValueError(
            f"codes has shape {rows.shape}; users={users} needs {users} rows "
            f"of {users} to {MAX_CODE_LEN} chips"
        )
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    if not peaks.all():
        raise ValueError(f"code {peaks.argmin()} is all zero; at least one chip must not be")
    rows = rows / peaks
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    correlation = np.triu(np.abs(rows @ rows.conj().T), 1)
    if correlation.max() > MAX_CORRELATION:
        first, second = divmod(int(correlation.argmax()), users)
        raise ValueError(
            f"codes {first} and {second} are not orthogonal: their correlation is "
            f"{correlation.max():.3g} and the limit {MAX_CORRELATION:g}"
        )
    return np.asarray(rows)
