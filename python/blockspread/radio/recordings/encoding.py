# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples lie in a recording: I, then Q, as floats or as whole numbers."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Samples


@dataclass(frozen=True)
class Encoding:
    """Full scale is 1, whatever the type.

    Attributes:
        part: NumPy's name for the type of I and of Q.
    """

    part: str

    @property
    def size(self) -> int:
        """Bytes a sample."""
        return 2 * np.dtype(self.part).itemsize

    def decode(self, data: bytes) -> Samples:
        zero, scale = self._zero_and_scale()
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self.part).astype(np.float32)
        if scale != 1:
            parts -= zero
            parts /= scale
        return parts.view(np.complex64)

    def encode(self, samples: Samples) -> bytes:
        """Whole numbers saturate, and NaN becomes silence."""
        zero, scale = self._zero_and_scale()
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if scale != 1:
            parts = parts.clip(-1, 1 - 1 / scale)
            parts[np.isnan(parts)] = 0
            parts *= scale
            np.rint(parts, out=parts)
            parts += zero
        return parts.astype(self.part).tobytes()

    def _zero_and_scale(self) -> tuple[int, int]:
        part = np.dtype(self.part)
        scale = 1 if part.kind == "f" else 2 ** (8 * part.itemsize - 1)
        return scale * (part.kind == "u"), scale


RAW = {
    "cf32": Encoding("<f4"),
    "cs16": Encoding("<i2"),
    "cs8": Encoding("i1"),
    "cu8": Encoding("u1"),
}
"""The formats that have no header."""


@dataclass(frozen=True)
class Contents:
    """What a recording's header or metadata says. None is for what it does not say."""

    encoding: Encoding
    size: int | None = None
    """Bytes of samples."""
    fewest_samples: int = 0
    rate: float | None = None
    frequency: float | None = None
    sha512: str | None = None
