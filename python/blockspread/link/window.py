# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent part of an endless stream."""

import numpy as np

from .. import _link
from .._checks import Samples


class Window:
    """Holds at least the last `history` samples before those appended last.

    Silence comes before the stream, and in place of NaN and Inf.

    Attributes:
        start: The index in the stream of `samples[0]`.
        end: The index of the next sample.
    """

    def __init__(self, history: int, largest_append: int, end: int = 0) -> None:
        self._history = history
        self._buffer = np.zeros(4 * history + largest_append, np.complex64)
        self.start, self.end = end - history, end

    @property
    def samples(self) -> Samples:
        return self._buffer[: self.end - self.start]

    def between(self, first: int, end: int) -> Samples:
        return self.samples[first - self.start : end - self.start]

    def append(self, samples: Samples) -> None:
        if self.end - self.start + len(samples) > len(self._buffer):
            self._buffer[: self._history] = self.samples[-self._history :]
            self.start = self.end - self._history
        _link.copy_finite(samples, self._buffer[self.end - self.start :][: len(samples)])
        self.end += len(samples)
