# SPDX-License-Identifier: GPL-3.0-or-later
"""What the front end has met, on its way to the packets' measurements."""

import bisect
from typing import NamedTuple

from .framer import Facts


class Note(NamedTuple):
    """What a "front_end" tag says.

    Attributes:
        sample_index: Where the front end last looked at the stream.
        tones: How many it cancels from there on.
        bursts: How many it has blanked since the last note.
        clipping: The share of I and Q values that were at full scale just before.
    """

    sample_index: int
    tones: int
    bursts: int
    clipping: float


class Notes:
    """The latest ones, which cover more than the longest frame."""

    _MOST = 4096

    def __init__(self) -> None:
        self._notes: list[Note] = []

    def add(self, note: Note) -> None:
        bisect.insort(self._notes, note)
        del self._notes[: -self._MOST]

    def between(self, first: float, end: float) -> Facts:
        """Of a frame. If it is too short to have a note of its own, the last one stands."""
        start = bisect.bisect(self._notes, first, key=lambda note: note.sample_index)
        stop = bisect.bisect(self._notes, end, key=lambda note: note.sample_index)
        own = self._notes[start:stop]
        holding = own or self._notes[max(stop - 1, 0) : stop]
        return {
            "tones": max((note.tones for note in holding), default=0),
            "bursts": sum(note.bursts for note in own),
            "clipping": max((note.clipping for note in holding), default=0.0),
        }
