# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of GNU Radio's File Meta Sink: segments of samples, each with a header.

A header is two serialised PMT dictionaries. GNU Radio's `parse_file_metadata` ends the process
when one is damaged, and PMT's deserialiser trusts any length that it reads. So the few numbers
that matter are picked out by their keys.
"""

import io
import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .contents import Contents, chunks
from .encoding import Encoding

_FIXED = 149  # bytes of the first dictionary
_LARGEST_HEADER = 2**24
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}  # by PMT's tag for the type
_PARTS = {0: "i1", 1: "<i2", 2: "<i4", 3: "<i4", 5: "<f4", 6: "<f8"}  # by gr_file_types


class _Header(NamedTuple):
    part: str
    item_size: float
    size: int
    rate: float | None
    frequency: float | None


def detached_header(path: Path) -> Path:
    return Path(f"{path}.hdr")


def is_header(start: bytes) -> bool:
    fixed = start[:_FIXED]
    return fixed[1:3] == b"\7\2" and _key("strt") in fixed and _key("rx_rate") in fixed


def read(
    file: io.BufferedReader, name: str, faults: list[str], detached: io.BufferedReader | None = None
) -> Contents:
    headers = _headers(detached or file, name, faults)
    if not (first := next(headers, None)):
        raise ValueError(f"{name} has no whole header of a File Meta Sink")
    if first.part.startswith("<f") and first.item_size == int(first.part[-1]):
        raise ValueError(f"{name} is real-valued; it must hold I and Q")

    def data() -> Iterator[bytes]:
        header: _Header | None = first
        changed = False
        while header:
            if not changed and (header.rate, header.frequency) != (first.rate, first.frequency):
                # A header may well lack the frequency until the radio's first tag has come.
                changed = header.rate != first.rate or first.frequency is not None
                if changed:
                    faults.append(f"{name} changes its rate or centre; the first ones are used")
            if not header.size and not is_header(file.peek(_FIXED)):
                break
            if (done := (yield from chunks(file, header.size))) < header.size:
                faults.append(f"{name} is truncated: a segment has {done} bytes of {header.size}")
                return
            header = next(headers, None)
        # The sink gives a segment its size only once that is finished.
        if rest := (yield from chunks(file)):
            faults.append(
                f"{name} has {rest} bytes more than its headers state, as when a recorder "
                "crashes; they were read too"
            )

    return Contents(Encoding(first.part), data(), rate=first.rate, frequency=first.frequency)


def _headers(file: io.BufferedReader, name: str, faults: list[str]) -> Iterator[_Header]:
    while fixed := file.read(_FIXED):
        length, size, kind, item = (
            _number(fixed, key) for key in ("strt", "bytes", "type", "size")
        )
        if not (_FIXED <= length <= _LARGEST_HEADER and 0 <= size < 2**64 and kind in _PARTS):
            faults.append(f"{name} has a header that is truncated or damaged")
            return
        rate = _number(fixed, "rx_rate")
        frequency = _number(file.read(int(length) - _FIXED), "rx_freq")
        yield _Header(
            _PARTS[int(kind)],
            item,
            int(size),
            rate if 1 < rate <= 1e12 else None,
            frequency if abs(frequency) <= 1e12 else None,
        )


def _key(name: str) -> bytes:
    return struct.pack(">BH", 2, len(name)) + name.encode()


def _number(dictionary: bytes, key: str) -> float:
    """NaN if there is none."""
    value = dictionary.partition(_key(key))[2]
    try:
        return float(struct.unpack_from(_NUMBERS[value[0]], value, 1)[0])
    except (LookupError, struct.error):
        return math.nan
