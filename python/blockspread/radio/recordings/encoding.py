# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples lie in a recording: I, then Q, as floats or as whole numbers."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Samples


@dataclass(frozen=True)
class Encoding:
    """Full scale is 1, whatever the type.

    Attributes:
        part: NumPy's name for the type of I and of Q, or "<i3", which NumPy lacks.
        bits: Those that are used, if they are fewer than the type has.
    """

    part: str
    bits: int | None = None

    @property
    def is_float(self) -> bool:
        return "f" in self.part

    @property
    def may_be_misread(self) -> bool:
        """Whether recorders write this width both with and without a sign."""
        return self.size <= 4

    @property
    def size(self) -> int:
        """Bytes a sample."""
        return 2 * int(self.part[-1])

    def decode(self, data: bytes) -> Samples:
        zero, scale = self._zero_and_scale()
        if self.part == "<i3":  # each with the byte before it, which the shift drops
            stored = np.ndarray(len(data) // 3, "<i4", b"\0" + data, strides=(3,)) >> 8
        else:
            stored = np.frombuffer(data, self.part)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = stored.astype(np.float32)
        if zero:
            parts -= zero
        if scale != 1:
            parts *= 1 / scale
        return parts.view(np.complex64)

    def is_misread(self, data: bytes) -> bool | None:
        """Whether signed numbers are taken for unsigned ones, or the reverse. None if unclear.

        Samples crowd around zero, and the wrong reading puts them around full scale. Silence in
        one reading is clipping in the other, so those values have no say.
        """
        zero, scale = self._zero_and_scale()
        sizes = np.abs(np.frombuffer(data, self.part).astype(np.float32) + (0.5 - zero))
        inner = np.count_nonzero((sizes > 1) & (sizes < scale / 8))
        outer = np.count_nonzero((sizes < scale - 1) & (sizes > scale * 7 / 8))
        return None if inner + outer < 100 else bool(outer > 6 * inner)

    def with_other_sign(self) -> "Encoding":
        return Encoding(self.part.translate(str.maketrans("iu", "ui")))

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
        scale = 1 if self.is_float else 1 << (self.bits or 4 * self.size) - 1
        return scale * ("u" in self.part), scale


RAW = {
    "cf32": Encoding("<f4"),
    "cs16": Encoding("<i2"),
    "cs8": Encoding("i1"),
    "cu8": Encoding("u1"),
    "cu16": Encoding("<u2"),
    "cf64": Encoding("<f8"),
}
"""The formats that have no header."""
