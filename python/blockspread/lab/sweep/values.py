# SPDX-License-Identifier: GPL-3.0-or-later
"""One value, a list of them or a range, from text or from Python."""

import math
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ...channels.tap_file import read_taps
from ...receivers.antennas import depth
from ...schemes.scheme import Scheme
from ..trials.codes import CODES
from ..trials.own import Own

MAX_POINTS = 2000

_MAY_BE_OWN = ("scheme", "equalizer")
_MATRICES = {"codes": CODES, "signature_points": (), "precoder": ("none", "ifft", "loading")}
"""What may be a matrix or its file, with the names that it takes besides."""


def parse_values(name: str, given: Any, numeric: bool) -> list[Any]:
    """In the order given, without repeats.

    >>> parse_values("snr", ["-0.2:0.1:0.1,5", 0], numeric=True)
    [-0.2, -0.1, 0, 0.1, 5]
    """
    values: list[Any] = []
    is_one = (
        isinstance(given, str)
        or not np.iterable(given)
        or (name in _MATRICES and depth(given) == 2)
    )
    for item in [given] if is_one else given:
        if name in _MATRICES:
            values += [
                _matrix(name, each)
                for each in (item.split(",") if isinstance(item, str) else [item])
            ]
        elif name == "differential" and isinstance(item, bool):
            values.append("on" if item else "off")
        elif isinstance(item, str):
            for word in map(str.strip, item.split(",")):
                values += _numbers(name, word) if numeric else [word]
        elif numeric and isinstance(item, int | float | np.integer | np.floating):
            values.append(float(item))
        elif name in _MAY_BE_OWN and (callable(item) or isinstance(item, Scheme)):
            values.append(Own.of(item))
        else:
            takes = "numbers" if numeric else "names" + ", or classes" * (name in _MAY_BE_OWN)
            raise ValueError(f"{name} holds {item!r:.60}; it takes {takes}")
        if len(values) > MAX_POINTS:
            raise ValueError(f"{name} has over {MAX_POINTS} values, which is the most")
    if not values:
        raise ValueError(f"{name} is empty; it needs at least one value")
    return [_tidy(each) if numeric else each for each in dict.fromkeys(values)]


def _matrix(name: str, given: Any) -> str | tuple[tuple[complex, ...], ...]:
    """A name as it is, or the rows of an array or a file."""
    if isinstance(given, str | Path):
        if (word := str(given).strip()) in _MATRICES[name]:
            return word
        if not Path(word).exists():
            names = "".join(f"{each!r}, " for each in _MATRICES[name])
            raise ValueError(f"{name} is {word!r:.60}; it must be {names}a file or a matrix")
        given = read_taps(Path(word))
    return tuple(map(tuple, _checks.complex_array(name, given, ["row", "column"]).tolist()))


def _tidy(number: float) -> float:
    """5 for 5.0, but 1e300 stays short."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _numbers(name: str, word: str) -> list[float]:
    try:
        numbers = [float(part) for part in word.split(":")]
    except ValueError:
        numbers = []
    if not (1 <= len(numbers) <= 3 and all(map(math.isfinite, numbers))):
        raise ValueError(
            f"{name} has {word!r:.60}; it takes finite numbers, as in 5 or 0,5,10 or "
            "FIRST:LAST:STEP"
        )
    if len(numbers) == 1:
        return numbers
    # In binary, three steps of 0.1 would miss 0.3.
    first, last, step, *_ = (Decimal(repr(number)) for number in [*numbers, 1])
    if not step or (first != last and (last - first) / step < 1):
        raise ValueError(
            f"{name} has {word!r}, whose step does not fit between its ends; "
            "a range is FIRST:LAST:STEP, as in 0:20:2"
        )
    steps = min(int((last - first) / step), MAX_POINTS)
    return [float(first + index * step) for index in range(steps + 1)]
