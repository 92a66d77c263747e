# SPDX-License-Identifier: GPL-3.0-or-later
"""Headers of two-channel WAV files, I on the left.

Python's `wave` knows neither floats nor RF64, and SciPy reads a pipe whole into memory.
"""

import struct
from typing import BinaryIO

from .encoding import RAW, Contents, Encoding

ENCODING = RAW["cs16"]
"""Of the files that are written."""

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
}
_UNKNOWN = 0xFFFFFFFF
_LARGEST_CHUNK = 2**24  # bytes, of anything but the samples


def read_header(file: BinaryIO, name: str) -> Contents:
    """Leaves the file at the first sample. It never seeks, so a pipe will do."""

    def take(count: int) -> bytes:
        data = file.read(count)
        if len(data) < count:
            raise ValueError(f"{name} is truncated: it ends within its WAV header")
        return data

    if file.read(4) not in (b"RIFF", b"RF64") or take(8)[4:] != b"WAVE":
        raise ValueError(f"{name} is not a WAV file; if it holds bare samples, give --format")
    layout = long_size = b""
    while True:
        kind, size = struct.unpack("<4sI", take(8))
        if kind == b"data":
            break
        if size > _LARGEST_CHUNK:
            raise ValueError(f"{name} has a damaged WAV header, with a chunk of {size} bytes")
        chunk = take(size + size % 2)
        if kind == b"fmt ":
            layout = chunk
        elif kind == b"ds64":
            long_size = chunk[8:16]

    if len(layout) < 16:
        raise ValueError(f"{name} has a damaged WAV header, which gives no sample format")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if code == _EXTENSIBLE:
        code = int.from_bytes(layout[24:26], "little")
    if channels != 2:
        what = "one channel, so it is real-valued" if channels == 1 else f"{channels} channels"
        raise ValueError(f"{name} has {what}; it must have two, I and Q")
    if (code, bits) not in _PARTS:
        raise ValueError(
            f"{name} has {bits}-bit samples of WAV format {code}; they must be PCM of 8, 16 or "
            "32 bits, or floats"
        )
    if size == _UNKNOWN:
        size = int.from_bytes(long_size, "little")
    # A recorder that was cut off, or wrote to a pipe, leaves the size at zero or unknown.
    return Contents(Encoding(_PARTS[code, bits]), size or None, rate=float(rate) or None)


def header(rate: float, size: int | None) -> bytes:
    """Always of one length, so that it can be rewritten once `size` is known.

    From 4 GiB it is RF64 (EBU Tech 3306).
    """
    if not 1 <= rate < 2**30:
        raise ValueError(f"the rate is {rate:g}; a WAV file allows 1 to {2**30}")
    hertz = round(rate)
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, _PCM, 2, hertz, 4 * hertz, 4, 16)
    kind, spare, sizes = b"RIFF", struct.pack("<4sI28x", b"JUNK", 28), (_UNKNOWN, _UNKNOWN)
    if size is not None:
        total = size + 12 + len(spare) + len(layout)
        if total < _UNKNOWN:
            sizes = total, size
        else:
            kind, spare = b"RF64", struct.pack("<4sIQQQI", b"ds64", 28, total, size, size // 4, 0)
    start = struct.pack("<4sI4s", kind, sizes[0], b"WAVE")
    return start + spare + layout + struct.pack("<4sI", b"data", sizes[1])
