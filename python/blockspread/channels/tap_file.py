# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a row of taps for each user, from text or from NumPy's .npy."""

import codecs
import io
from pathlib import Path

import numpy as np

from .. import _checks
from .._checks import Coefficients
from .tap_table import parse_table

MAX_BYTES = 8 << 20


def read_taps(path: Path) -> list[Coefficients]:
    """Raises ValueError, naming the file and the place, for what is wrong or ambiguous."""
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    try:
        if len(content) > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES} bytes, the limit for a file of taps")
        if content.startswith(np.lib.format.MAGIC_PREFIX):
            rows = _parse_npy(content)
        else:
            rows = parse_table(_decode(content))
        if not rows:
            raise ValueError("it holds no taps; it needs a row of them for each user")
        return [_checks.channel_taps(row, f"user {user}'s taps") for user, row in enumerate(rows)]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _parse_npy(content: bytes) -> list[list[complex]]:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # NumPy's parser of the header raises many kinds
        raise ValueError(f"it is not a whole .npy array of numbers ({error})") from None
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise ValueError(
            f"it holds {array.dtype} of shape {array.shape}; it must hold numbers, [user, tap]"
        )
    if not array.size:  # it may still claim any number of rows
        return []
    return [list(map(complex, row)) for row in np.atleast_2d(array)]


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", errors="replace")
    if "\0" in text or text.startswith("MATLAB 5"):
        raise ValueError("it is neither text nor .npy; save the taps as CSV or with numpy.save")
    return text
