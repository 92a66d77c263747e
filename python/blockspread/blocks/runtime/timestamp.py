# SPDX-License-Identifier: GPL-3.0-or-later
"""The values of "tx_time" and "rx_time"."""

import numbers
from typing import Any


def whole_and_fraction(whole: Any, fraction: Any) -> tuple[int, float]:
    """With the fraction's carry. ValueError or OverflowError unless both are real and finite."""
    if not all(isinstance(part, numbers.Real) for part in (whole, fraction)):
        raise ValueError("a time is made of real numbers")
    carry, rest = divmod(fraction, 1)
    return int(whole) + int(carry), float(rest)


def excerpt(value: Any) -> str:
    """The start of a PMT, for a warning."""
    try:
        text = str(value)
    except UnicodeDecodeError:
        return "bytes that are no text"
    return text if len(text) <= 60 else f"{text[:60]}..."
