# SPDX-License-Identifier: GPL-3.0-or-later
"""Headers of two-channel WAV files, I on the left.

Python's `wave` knows neither floats nor RF64, SciPy reads a pipe whole into memory, and libsndfile
stops where the header says, though a crashed recorder has left more.
"""

import io
import math
import re
import struct
from collections.abc import Iterator

from .contents import Contents, chunks
from .encoding import RAW, Encoding

ENCODING = RAW["cs16"]
"""Of the files that are written."""

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 24): "<i3",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
}
_KINDS = b"RIFF", b"RF64", b"BW64"
_UNKNOWN = 0xFFFFFFFF
_LARGEST_CHUNK = 2**24  # bytes, of anything but the samples


def is_header(start: bytes) -> bool:
    return start[:4] in _KINDS and start[8:12] == b"WAVE"


def read(file: io.BufferedReader, name: str, faults: list[str]) -> Contents:
    """It never seeks, so a pipe will do."""

    def take(count: int) -> bytes:
        data = file.read(count)
        if len(data) < count:
            raise ValueError(f"{name} is truncated: it ends within its WAV header")
        return data

    if file.read(4) not in _KINDS or take(8)[4:] != b"WAVE":
        raise ValueError(f"{name} is not a WAV file; if it holds bare samples, give --format")
    layout = long_size = b""
    frequency = 0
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
        elif kind == b"auxi" and b"<" not in chunk[:4]:  # some programs put XML there
            frequency = int.from_bytes(chunk[32:36], "little")  # after two times of day

    if len(layout) < 16:
        raise ValueError(f"{name} has a damaged WAV header, which gives no sample format")
    code, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    if code == _EXTENSIBLE:
        code = int.from_bytes(layout[24:26], "little")
    if channels != 2:
        what = "one channel, so it is real-valued" if channels == 1 else f"{channels} channels"
        raise ValueError(f"{name} has {what}; it must have two, I and Q")
    bits += -bits % 8  # 12 bits lie at the top of 16
    if (code, bits) not in _PARTS:
        raise ValueError(
            f"{name} has {bits}-bit samples of WAV format {code}; they must be PCM of 8, 16, 24 "
            "or 32 bits, or floats"
        )
    stated: float = size
    if size == _UNKNOWN and long_size:
        stated = int.from_bytes(long_size, "little")
    elif size == _UNKNOWN or (not size and not file.seekable()):  # as from a writer to a pipe
        stated = math.inf
    encoding = Encoding(_PARTS[code, bits])
    return Contents(
        encoding,
        _samples(file, stated, name, faults),
        fewest_samples=int(stated) // encoding.size if stated < math.inf else 0,
        rate=float(rate) or None,
        frequency=float(frequency) or None,
    )


def _samples(
    file: io.BufferedReader, stated: float, name: str, faults: list[str]
) -> Iterator[bytes]:
    """What follows the stated size is more samples, unless it starts as a chunk does."""
    done = yield from chunks(file, stated)
    yield from [b""] * (not file.seekable())  # the pipe may stay open with nothing more in it
    after = file.read(8)
    is_chunk = re.match(rb"\w[\w ]{3}...\0|ID3", after, re.DOTALL)
    if len(after) == 8 and not is_chunk:
        yield after
        done += len(after) + (yield from chunks(file))
        faults.append(
            f"{name} has a wrong header, which states {stated} bytes of samples where there are "
            f"{done}, as when a recorder crashes; all were read"
        )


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
