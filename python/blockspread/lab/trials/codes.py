# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading codes by the names that a sweep gives them."""

from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Coefficients
from ...schemes.codes import MAX_CODE_LEN, dft_codes, walsh_codes
from ...schemes.sequences import gold_codes, random_codes
from ...schemes.shift_orthogonal import shift_orthogonal_codes

CODES = ("walsh", "dft", "shift", "gold", "random", "long")
_GOLD_LENGTHS = (31, 63, 127, 511)


def named_codes(
    codes: Any, users: int, chips: int | None, usual_chips: int, period: int, seed: int = 0
) -> Coefficients:
    """[user, chip], or [user, symbol, chip] for "long" ones, which repeat after `period` symbols.

    Args:
        codes: A name, or an array that has a row for each user.
        chips: Of a code. By default the fewest that the family has, or `usual_chips` if random.
    """
    if not isinstance(codes, str):
        rows = _checks.complex_array("codes", codes, ["user", "chip"])
    elif _checks.one_of("codes", codes, CODES) in ("random", "long"):
        length = _checks.whole_number("code_len", chips or usual_chips, 1, MAX_CODE_LEN)
        drawn = random_codes(users, period if codes == "long" else 1, length, seed=seed)
        rows = np.asarray(drawn if codes == "long" else drawn[:, 0], np.complex128)
    elif codes == "gold":
        fewest = next((each for each in _GOLD_LENGTHS if users <= each + 2), _GOLD_LENGTHS[-1])
        rows = np.asarray(gold_codes(users, chips or fewest), np.complex128)
    elif codes == "shift":
        rows = shift_orthogonal_codes(users, "bpsk")
    else:
        count = _checks.whole_number("code_len", chips or users, users, MAX_CODE_LEN)
        rows = (walsh_codes if codes == "walsh" else dft_codes)(count)
    if len(rows) < users or chips not in (None, rows.shape[-1]):
        raise ValueError(
            f"there are {len(rows)} such codes of {rows.shape[-1]} chips; {users} are needed"
            + (f", of code_len={chips}" if chips else "")
        )
    return rows[:users]
