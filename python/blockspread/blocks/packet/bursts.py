# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames as a radio's sink wants them."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._checks import Samples
from ...link.link import MAX_FRAME_LEN
from ..runtime.chunked import Chunk, Tag
from ..runtime.timestamp import excerpt, whole_and_fraction

LEAD_SECONDS = 0.1
"""The least time between stamping a slot and its start."""

SLOT_GAP = 32
"""Samples by which a timed burst ends before its slot does, as a USRP needs a moment between
two bursts. A frame's last 64 samples are silent anyway."""

_SOB, _EOB, TX_TIME = (pmt.intern(key) for key in ("tx_sob", "tx_eob", "tx_time"))


class Bursts:
    """Has the arguments of `burst_shaper_cc`."""

    def __init__(self, mode: str, length_tag: str, slot_len: int) -> None:
        self._mode = _checks.one_of("mode", mode, ["bursts", "length", "continuous"])
        if not (isinstance(length_tag, str) and length_tag):
            raise ValueError(f"length_tag is {length_tag!r}; it must be a name")
        self._length_tag = pmt.intern(length_tag)
        self._slot_len = _checks.whole_number("slot_len", slot_len, 0, MAX_FRAME_LEN)
        self._last_slot = 0
        self.longest = self._slot_len or MAX_FRAME_LEN
        self.is_continuous = mode == "continuous"

    def silence(self, room: int) -> Chunk | None:
        """What to send between frames."""
        if not self.is_continuous:
            return None
        return Chunk(np.zeros((1, self._slot_len or room), np.complex64), [])

    def frame(self, samples: Samples, tx_time: Any, sample_rate: float) -> Chunk:
        """`tx_time` is a tag's value, or None."""
        if self._slot_len:
            length = self._slot_len - (0 if self.is_continuous else SLOT_GAP)
            samples = np.pad(samples[:length], (0, max(length - len(samples), 0)))
        if self.is_continuous:
            return Chunk(samples[None], [])
        if tx_time is None and self._slot_len:
            tx_time = self._next_slot(sample_rate)
        tags = [] if tx_time is None else [Tag(0, TX_TIME, tx_time)]
        if self._mode == "length":
            tags.insert(0, Tag(0, self._length_tag, pmt.from_long(len(samples))))
        else:
            tags = [Tag(0, _SOB, pmt.PMT_T), *tags, Tag(len(samples) - 1, _EOB, pmt.PMT_T)]
        return Chunk(samples[None], tags)

    def _next_slot(self, sample_rate: float) -> Any:
        # In whole numbers: a float holds the time since 1970 to no better than a sample.
        samples, seconds = sample_rate.as_integer_ratio()
        soonest = (time.time() + LEAD_SECONDS) * sample_rate / self._slot_len
        self._last_slot = max(math.ceil(soonest), self._last_slot + 1)
        whole, rest = divmod(self._last_slot * self._slot_len * seconds, samples)
        return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(rest / samples))


def tx_time_in(entries: Any, ignore: Callable[[str], None]) -> Any:
    """A PMT dictionary's "tx_time" as a radio wants it, or None. It may be in plain seconds."""
    try:
        given = pmt.dict_ref(entries, TX_TIME, pmt.PMT_NIL)
    except (TypeError, ValueError, RuntimeError):  # a PDU's metadata may be anything
        return None
    if pmt.is_null(given):
        return None
    with contextlib.suppress(TypeError, ValueError, OverflowError, RuntimeError):
        value = pmt.to_python(given)
        seconds, fraction = whole_and_fraction(*(value if isinstance(value, tuple) else (0, value)))
        if 0 <= seconds < 1 << 64:
            return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
    allowed = "seconds from 0 up, as a number or as whole and fractional seconds"
    ignore(f"a tx_time of {excerpt(given)}; it must be {allowed}")
    return None
