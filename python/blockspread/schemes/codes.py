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


def unit_energy(codes: Coefficients) -> Coefficients:
    """Scales along the last axis. The first is the user's."""
    peaks = np.abs(codes).max(axis=-1, keepdims=True)
    if not peaks.all():
        user = np.argwhere(peaks == 0)[0, 0]
        raise ValueError(f"code {user} is all zero; at least one chip must not be")
    codes = codes / peaks
    return np.asarray(codes / np.linalg.norm(codes, axis=-1, keepdims=True))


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
    rows = unit_energy(rows)
    correlation = np.triu(np.abs(rows @ rows.conj().T), 1)
    if correlation.max() > MAX_CORRELATION:
        first, second = divmod(int(correlation.argmax()), users)
        raise ValueError(
            f"codes {first} and {second} are not orthogonal: their correlation is "
            f"{correlation.max():.3g} and the limit {MAX_CORRELATION:g}"
        )
    return np.asarray(rows)


def zero_sum_codes(codes: str | ArrayLike | None, users: int) -> Coefficients:
    """As `orthogonal_codes`, but each has chips of one modulus that add up to zero."""
    if codes is None or isinstance(codes, str):
        return orthogonal_codes(codes, users + 1)[1:]  # all but the code of ones
    rows = orthogonal_codes(codes, users)
    scaled = rows * np.sqrt(rows.shape[1])
    for flaws, problem in [
        (np.abs(scaled.mean(axis=1)), "do not add up to zero, so the fill would leak in"),
        (np.abs(np.abs(scaled) - 1).max(axis=1), "differ in modulus, which no fill can mend"),
    ]:
        if flaws.max() > MAX_CORRELATION:
            raise ValueError(
                f"padding is 'filled', but the chips of code {flaws.argmax()} {problem}"
            )
    return rows
