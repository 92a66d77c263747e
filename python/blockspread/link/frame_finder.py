# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the frames of any version in a stream, and has a reader follow each."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._checks import Samples
from .._native import _link
from .design import link_design, pilot_design
from .frame_reader import FrameListener, FrameReader
from .layout import VERSIONS, Layout
from .link import Link, layout_of
from .notes import Notes
from .packet import Counters
from .preamble import PreambleFinder, Sync
from .pulse import HALF_SPAN

_Item = TypeVar("_Item")

PIECE = 1 << 18
"""Samples worked on at once. They stay in the last cache, and Python takes little time."""

MAX_OPEN_FRAMES = 4
"""Whose payloads are under way. A header can claim far more than its sender goes on to send."""


@dataclass(eq=False)
class _Guess:
    """That a frame of some version starts at `sync.origin`. Its pilots will tell."""

    layout: Layout
    sync: Sync
    needs: int
    preambles: set[int]
    """When each was found that it would explain."""


class FrameFinder:
    """Its memory is bounded, and its results do not depend on how the stream is cut.

    Args:
        users: Those whose payloads are wanted.
        listen: Makes what gets one frame's payloads.
    """

    def __init__(
        self,
        link: Link,
        users: Sequence[int],
        antennas: int,
        equalizer: str,
        counters: Counters,
        listen: Callable[[Link], FrameListener],
    ) -> None:
        self._link, self._users, self._antennas, self._listen = link, users, antennas, listen
        self._design = link_design(link, equalizer)
        self.counters, self.notes = counters, Notes()
        self._readers: list[FrameReader] = []
        self._restart(0)

    def __call__(self, samples: Samples) -> None:
        """Takes samples[antenna, time], which follow those of the last call."""
        for first in range(0, samples.shape[1], PIECE):
            self._take(samples[:, first : first + PIECE])

    def room(self, count: int) -> Samples:
        """The first antenna's next samples need no copying if the front end has put them here."""
        return self._windows[0].room(count)

    def flush(self) -> None:
        """Ends the stream, and the frames that lacked only its last few samples."""
        end = self._windows[0].end
        self(np.zeros((self._antennas, self._finder.history), np.complex64))
        self._restart(end)

    def configure(self, link: Link, equalizer: str) -> None:
        """A new link loses the frames that are under way."""
        self._design = link_design(link, equalizer)
        if link != self._link:
            self._link = link
            self._restart(self._windows[0].end)

    def _restart(self, index: int) -> None:
        while self._readers:
            self._readers.pop(0).abandon()
        link = self._link
        self._layouts = [layout_of(link, version) for version in VERSIONS]
        self._pilots = {version: pilot_design(link, version) for version in VERSIONS}
        self._finder = PreambleFinder(link, self._antennas, index)
        self._guesses: list[_Guess] = []
        self._taken_until = -math.inf
        blocks = max(max(each.header_end, each.longest_run + each.group) for each in self._layouts)
        chips = blocks * link.scheme.chips_per_block + 2 * self._layouts[0].tail_chips
        history = chips * link.samples_per_chip + self._finder.history
        self._windows = [_link.Window(history, PIECE, index) for _ in range(self._antennas)]

    def _take(self, samples: Samples) -> None:
        for window, own in zip(self._windows, samples, strict=True):
            window.append(own)
        # The search never pauses, so a frame that was cut short cannot hide the next.
        found, end = self._finder(self._windows), self._windows[0].end
        # All is done in the order in which it became possible, so the stream's cuts do not matter.
        while True:
            waiting: list[Sync | _Guess | FrameReader] = [
                *found[:1],
                *self._guesses,
                *self._readers,
            ]
            due = min(waiting, key=lambda each: each.needs, default=None)
            if due is None or due.needs > end:
                break
            if isinstance(due, Sync):
                self._guess(found.pop(0))
            elif isinstance(due, _Guess):
                self._open(due)
            else:
                self._advance(due)

    def _guess(self, sync: Sync) -> None:
        """A preamble may start a frame of either version, or be the second of version 2."""
        old, new = self._layouts
        size, rate = self._link.scheme.chips_per_block, self._link.samples_per_chip
        # The window may yet move by as much as the guard, and the pulse reaches further.
        margin = self._link.scheme.guard + 2 * HALF_SPAN
        to_second = new.second_preamble.start * size + new.preamble_chips
        # Version 2 waits for its second pilots, and for its second preamble to be found.
        second_found = to_second + new.preamble_chips - self._link.scheme.guard
        chips = max(new.header_runs[-1].first * size + margin, second_found)
        self._add_guess(new, sync, chips)
        # Version 1 comes after it if its shortest frame allows, and is then mostly spared the work.
        self._add_guess(
            old, sync, min(max(chips, old.header_end * size), old.blocks(1) * size + margin) + 1
        )
        earlier = sync._replace(origin=sync.origin - to_second * rate)
        # Right after a frame's end, it has not missed the first of two.
        only_joins = earlier.origin < self._taken_until < sync.origin
        self._add_guess(new, earlier, chips, only_joins)

    def _add_guess(self, layout: Layout, sync: Sync, chips: int, only_joins: bool = False) -> None:
        """To be tried once the stream has so many chips after the guess's first preamble."""
        rate = self._link.samples_per_chip
        for other in self._guesses:
            is_near = abs(other.sync.origin - sync.origin) < layout.segment_chips * rate
            if is_near and other.layout is layout:
                other.sync = other.sync.joined_with(sync)
                other.preambles.add(sync.needs)
                return
        if not only_joins:
            needs = round(sync.origin + chips * rate)
            self._guesses.append(_Guess(layout, sync, needs, {sync.needs}))

    def _open(self, guess: _Guess) -> None:
        self._guesses.remove(guess)
        sync, pilots = guess.sync, self._pilots[guess.layout.version]
        start = sync.origin, sync.frequency, sync.dc, sync.is_inverted
        tracker = _link.Tracker(self._design, pilots, self._windows, *start)
        if not tracker.open():
            return
        if tracker.is_strong():
            self._guesses = [each for each in self._guesses if not each.preambles & guess.preambles]
        reader = FrameReader(
            self._link,
            guess.layout,
            tracker,
            self._users,
            self.counters,
            self.notes,
            self._listen(self._link),
            is_doubtful=tracker.position(0) < self._taken_until or not tracker.is_strong(),
            is_inverted=sync.is_inverted,
            found_at=max(guess.preambles),
            others=self._readers,
        )
        self._readers.append(reader)

    def _advance(self, reader: FrameReader) -> None:
        reader.advance()
        self._taken_until = max(self._taken_until, reader.end)
        if len(self._readers) > MAX_OPEN_FRAMES:
            under_way = [each for each in self._readers if each.incoming and not each.is_done]
            for oldest in under_way[:-MAX_OPEN_FRAMES]:
                oldest.abandon()
        self._readers = [each for each in self._readers if not each.is_done]


def drained(items: list[_Item]) -> list[_Item]:
    """What listeners have put in a list, which they go on using."""
    taken = items.copy()
    items.clear()
    return taken
