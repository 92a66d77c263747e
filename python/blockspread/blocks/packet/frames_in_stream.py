# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a stream into the frames that its tags announce."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checks import Samples


class Gathering:
    """One frame's items, as they come.

    Attributes:
        start: Its offset in the stream.
        facts: What its owner has read from the tag.
    """

    def __init__(self, start: int, length: int, facts: Any) -> None:
        self.start, self.facts = start, facts
        self.items = np.empty(length, np.complex64)
        self.count = 0

    @property
    def is_whole(self) -> bool:
        return self.count >= len(self.items)


class FramesInStream:
    """Hands each frame to `on_whole` as soon as its items have come.

    Args:
        on_cut: Is told of a frame that was cut short, by the next or by the stream's end.
        on_stray: Is told of each stretch of items that no tag has announced.
    """

    def __init__(
        self,
        on_whole: Callable[[Gathering], None],
        on_cut: Callable[[], None],
        on_stray: Callable[[], None],
    ) -> None:
        self._on_whole, self._on_cut, self._on_stray = on_whole, on_cut, on_stray
        self.current: Gathering | None = None
        self._is_straying = False

    def begin(self, frame: Gathering) -> None:
        self.end()
        self.current, self._is_straying = frame, False

    def end(self) -> None:
        if self.current and not self.current.is_whole:
            self._on_cut()
        self.current = None

    def take(self, items: Samples) -> None:
        """The next items, up to the next frame's tag."""
        if (frame := self.current) and not frame.is_whole:
            own, items = np.split(items, [len(frame.items) - frame.count])
            frame.items[frame.count : frame.count + len(own)] = own
            frame.count += len(own)
            if frame.is_whole:
                self._on_whole(frame)
        if len(items) and not self._is_straying:
            self._is_straying = True
            self._on_stray()


STRAY = (
    'items that no "frame" tag announces. Each block before this one must keep its tags in place, '
    "and one that changes the rate must call set_relative_rate()"
)
