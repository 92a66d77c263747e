# SPDX-License-Identifier: GPL-3.0-or-later
"""The time at each sample of a received stream."""

import bisect
from collections.abc import Callable, Iterable
from typing import Any

import pmt

from ...link.link import MAX_FRAME_LEN
from ..runtime.timestamp import excerpt, whole_and_fraction

_RX_TIME = pmt.intern("rx_time")


class StreamClock:
    """Counts a block's samples over all its runs, and remembers their "rx_time" tags."""

    def __init__(self, ignore: Callable[[str], None]) -> None:
        self._ignore = ignore
        self._times: list[tuple[int, int, float]] = []  # sample, seconds, fraction
        self.index = 0

    def advance(self, count: int, tags: Iterable[Any], first_offset: int) -> None:
        """Over the next samples, which have these tags and start at that offset."""
        for tag in tags:
            if pmt.eq(tag.key, _RX_TIME):
                self._note(self.index + tag.offset - first_offset, tag.value)
        self.index += count

    def stamp(self, facts: dict[str, Any], sample_rate: float) -> dict[str, Any]:
        """With "rx_time" at their "sample_index", if the stream has a time."""
        if not self._times:
            return facts
        latest = bisect.bisect(self._times, (facts["sample_index"] + 1,)) - 1
        index, seconds, fraction = self._times[max(latest, 0)]
        carry, fraction = divmod(fraction + (facts["sample_index"] - index) / sample_rate, 1)
        whole = min(max(seconds + int(carry), 0), (1 << 64) - 1)
        time = pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(fraction))
        return facts | {"rx_time": time}

    def _note(self, index: int, value: Any) -> None:
        try:
            entry = index, *whole_and_fraction(*pmt.to_python(value))
        except (TypeError, ValueError, OverflowError):
            self._ignore(f"an rx_time of {excerpt(value)}; it must be whole and fractional seconds")
            return
        # The newest tag before the longest frame is the oldest that can matter.
        stale = bisect.bisect(self._times, (index - 2 * MAX_FRAME_LEN,)) - 1
        del self._times[: max(stale, 0)]
        self._times.append(entry)
