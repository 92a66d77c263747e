# SPDX-License-Identifier: GPL-3.0-or-later
"""Zero padding and cyclic prefixes, on arrays indexed [block, sample]."""

import numpy as np

from .. import _checks
from .._checks import Samples


def is_cyclic(padding: str) -> bool:
    return _checks.one_of("padding", padding, ["zeros", "cyclic"]) == "cyclic"


def add_guard(blocks: Samples, guard: int, cyclic: bool, out: Samples | None = None) -> Samples:
    """Zeros after each block, or its last samples before it."""
    if cyclic:
        parts = blocks[:, blocks.shape[1] - guard :], blocks
    else:
        parts = blocks, np.zeros((len(blocks), guard), np.complex64)
    return np.concatenate(parts, axis=1, out=out)


def remove_guard(blocks: Samples, guard: int, cyclic: bool) -> Samples:
    return blocks[:, guard:] if cyclic else blocks[:, : blocks.shape[1] - guard]
