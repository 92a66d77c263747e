# SPDX-License-Identifier: GPL-3.0-or-later
"""One value, a list of them or a range, from text or from Python."""

import math
from decimal import Decimal
from typing import Any

import numpy as np

from ...schemes.scheme import Scheme
from ..trials.own import Own

MAX_POINTS = 2000

_MAY_BE_OWN = ("scheme", "equalizer")


def parse_values(name: str, given: Any, numeric: bool) -> list[Any]:
    """In the order given, without repeats.

    >>> parse_values("snr", ["-0.2:0.1:0.1,5", 0], numeric=True)
    [-0.2, -0.1, 0, 0.1, 5]
    """
    values: list[Any] = []
    for item in [given] if isinstance(given, str) or not np.iterable(given) else given:
        if isinstance(item, str):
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
