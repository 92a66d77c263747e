# SPDX-License-Identifier: GPL-3.0-or-later
"""Zero padding and cyclic prefixes, on arrays indexed [block, sample]."""

import numpy as np

from .. import _checks
from .._checks import Samples


def is_cyclic(padding: str) -> bool:
    return _checks.one_of("padding", padding, ["zeros", "cyclic"]) == "cyclic"


def add_guard(blocks: Samples, guard: int, cyclic: bool) -> Samples:
    """Zeros after each block, or its last samples before it."""
    if cyclic:
        return np.concatenate([blocks[:, blocks.shape[1] - guard :], blocks], axis=1)
    return np.concatenate([blocks, np.zeros((len(blocks), guard), np.complex64)], axis=1)


def remove_guard(blocks: Samples, guard: int, cyclic: bool) -> Samples:
    return blocks[:, guard:] if cyclic else blocks[:, : blocks.shape[1] - guard]
