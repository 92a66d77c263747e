# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks whose errors name the value and what is allowed."""

import math
import numbers
import warnings
from collections.abc import Collection, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[np.complex64]
"""Anything that streams: symbols, chips, despread samples."""

Coefficients = NDArray[np.complex128]
"""Anything that is designed: codes, taps, matrices."""


def _is_between(value: Any, low: float, high: float) -> bool:
    is_real = isinstance(value, (int, float, numbers.Real))  # the last is slow to check
    return is_real and bool(low <= value <= high)


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Accepts 3.0 as well as 3, since GRC's sliders yield floats."""
    if _is_between(value, low, high) and value % 1 == 0:
        return int(value)
    raise ValueError(f"{name} is {value!r:.60}; it must be a whole number from {low} to {high}")


def real_number(name: str, value: Any, low: float, high: float) -> float:
    if _is_between(value, low, high):
        return float(value)
    raise ValueError(f"{name} is {value!r:.60}; it must be a number from {low:g} to {high:g}")


def noise_variance(value: Any) -> float:
    return real_number("noise_var", value, 0, 1e30)


def one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, allowed))}")


def complex_array(name: str, value: Any, axes: Sequence[str]) -> Coefficients:
    """A finite, read-only copy with one dimension for each name in `axes`."""
    layout = f"an array of numbers indexed [{', '.join(axes)}]"
    try:
        array = np.array(value, np.complex128)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} is {value!r:.60}; it must be {layout}") from None
    if array.ndim != len(axes) or array.size == 0:
        raise ValueError(f"{name} has shape {array.shape}; it must be {layout}, and not empty")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name}{where} is {array[tuple(where)]}; NaN and Inf are not allowed")
    array.flags.writeable = False
    return array


def channel_taps(value: ArrayLike, name: str = "taps") -> Coefficients:
    taps = complex_array(name, [value] if np.isscalar(value) else value, ["tap"])
    if not taps.any():
        raise ValueError(f"{name} are all zero; at least one must not be")
    return taps


def one_for_each_user(name: str, value: Any, users: int) -> list[Any]:
    if not isinstance(value, Sized) or isinstance(value, str) or getattr(value, "ndim", 1) == 0:
        raise ValueError(f"{name} is {value!r:.60}; it must be a list with an entry for each user")
    if len(value) != users:
        raise ValueError(f"{name} has {len(value)} entries; it needs one for each of {users} users")
    return [value[user] for user in range(users)]  # type: ignore[index]


def taps_for_each_user(value: Any, users: int, name: str = "taps_by_user") -> list[Coefficients]:
    rows = one_for_each_user(name, value, users)
    if any(np.isscalar(row) for row in rows):
        raise ValueError(f"{name} is a list of numbers; it must hold a list of taps for each user")
    return [channel_taps(row, f"{name}[{user}]") for user, row in enumerate(rows)]


def stream(name: str, value: ArrayLike) -> Samples:
    samples = np.asarray(value, np.complex64)
    if samples.ndim != 1:
        raise ValueError(f"{name} has shape {samples.shape}; it must have one dimension")
    return samples


def whole_blocks(name: str, value: ArrayLike, block: int, tail: int = 0) -> Samples:
    """The stream, with a warning if it ends more than `tail` items into a block."""
    samples = stream(name, value)
    left = len(samples) % block
    if left > tail:
        message = f"{name} ends {left} items into a block of {block}; they are dropped"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return samples[: len(samples) - left]


def padded_blocks(samples: Samples, block: int) -> Samples:
    """The stream as [block, item], with zeros to fill the last block."""
    size = math.ceil(len(samples) / block) * block
    whole = samples if size == len(samples) else np.pad(samples, (0, size - len(samples)))
    return whole.reshape(-1, block)
