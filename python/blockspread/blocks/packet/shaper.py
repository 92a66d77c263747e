# SPDX-License-Identifier: GPL-3.0-or-later
"""The users' summed chips to a radio's samples."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import pmt

from ... import _checks
from ..._native import _blocks
from ...link.link import MAX_FRAME_LEN, Link, check_link
from ...link.shaper import BurstShaper
from ..runtime.base import WORK_DONE, Streams, check_same_sizes
from ..runtime.chunked import Chunk, ChunkedBlock
from ..runtime.tags import FRAME
from .bursts import Bursts, tx_time_in
from .frames_in_stream import STRAY, FramesInStream, Gathering

_USER = pmt.intern("user")


class burst_shaper_cc(ChunkedBlock):
    """Turns the sum of the spreaders' chips into samples: `BurstShaper` as a block.

    Reads the tag "frame", and waits for a whole frame before it sends any of it. Writes the tags
    of the radio's mode, and "tx_time" if the frame has one.

    Args:
        mode: "bursts" tags each frame with tx_sob and tx_eob. "length" tags it with its
            length instead. "continuous" has no tags, and sends zeros between frames.
        length_tag: The key for "length".
        slot_len: If not 0, each frame takes a slot of so many samples. Continuous frames then
            start on multiples of it. Others are timed for the next such multiple since 1970, so
            the radio's time must be this computer's.
    """

    def __init__(
        self,
        link: Link,
        *,
        amplitude: float = 0.25,
        mode: str = "bursts",
        length_tag: str = "packet_len",
        slot_len: int = 0,
    ) -> None:
        self._bursts = Bursts(mode, length_tag, slot_len)
        self._shaper = BurstShaper(link, amplitude=amplitude)
        link.max_payload(modulation="16qam", coded=False, within=self._bursts.longest)
        self._link, self._amplitude = link, amplitude
        super().__init__(1, 1)
        self._whole: deque[Gathering] = deque()
        self._frames = FramesInStream(
            self._whole.append,
            lambda: self._drop("a frame that was cut short"),
            lambda: self._drop(STRAY),
        )
        self._read, self._is_ending = 0, False
        self._wait_for_input(not self._bursts.is_continuous)

    def dropped(self) -> int:
        """Frames that were cut short or too long for their slot, and stretches without a tag."""
        return self._dropped

    def set_link(self, link: Link) -> None:
        """Its scheme's sizes must stay the same."""
        with self._lock:
            check_same_sizes(self._link.scheme, check_link(link).scheme)
            self._shaper, self._link = BurstShaper(link, amplitude=self._amplitude), link

    def set_amplitude(self, amplitude: float) -> None:
        with self._lock:
            self._shaper, self._amplitude = BurstShaper(self._link, amplitude=amplitude), amplitude

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        if self._read != self.nitems_read(0):
            self._frames.end()
        taken = 0 if self._whole else self._take(inputs[0], ends[0])
        self._read = self.nitems_read(0) + taken
        self.consume(0, taken)
        self._is_ending = ends[0] and taken == len(inputs[0])
        done = self._give(outputs)
        is_busy = bool(self._chunk or self._whole)
        self._wait_for_input(not (is_busy or self._bursts.is_continuous))
        if done or is_busy or not self._is_ending:
            return done
        self._frames.end()
        return WORK_DONE

    def _take(self, chips: Any, ends: bool) -> int:
        # Whole blocks, since a cyclic prefix puts the tag some way into its block.
        size, read, done = self._link.scheme.chips_per_block, self.nitems_read(0), 0
        count = len(chips) if ends else len(chips) - len(chips) % size
        for tag in self._tags(0, 0, count):
            if pmt.eq(tag.key, FRAME):
                first = (tag.offset - read) // size * size
                self._frames.take(chips[done:first])
                done = first
                self._announce(read + first, tag.value)
        self._frames.take(chips[done:count])
        return count

    def _announce(self, start: int, value: Any) -> None:
        """Each user's branch brings the same tag, with its own number."""
        current, size = self._frames.current, self._link.scheme.chips_per_block
        try:
            user = pmt.to_long(pmt.dict_ref(value, _USER, pmt.PMT_NIL))
            if current and current.start == start:
                current.facts[1].add(user)
                return
            frame = _blocks.from_pmt(value) | {"tx_time": tx_time_in(value, self._ignore)}
            most = MAX_FRAME_LEN // (size * self._link.samples_per_chip)
            length = size * _checks.whole_number("blocks", frame["blocks"], 1, most)
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            self._drop(f'a "frame" tag that is not a framer\'s: {error!r:.100}')
        else:
            self._frames.begin(Gathering(start, length, (frame, {user})))

    def _next_chunk(self, room: int) -> Chunk | None:
        while self._whole:
            gathered = self._whole.popleft()
            frame, users = gathered.facts
            try:
                samples = self._shaper(gathered.items, frame, sorted(users))
            except (KeyError, TypeError, ValueError) as error:
                self._drop(f"a frame that does not fit the link: {error!r:.200}")
                continue
            if len(samples) <= self._bursts.longest:
                return self._bursts.frame(samples, frame["tx_time"], self._link.sample_rate)
            self._drop(f"a frame of {len(samples)} samples; a slot has {self._bursts.longest}")
        return None if self._is_ending else self._bursts.silence(room)

    def _wait_for_input(self, waits: bool) -> None:
        self._set_lengths(waits * self._link.scheme.chips_per_block, 1, self._buffer)
