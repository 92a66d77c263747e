# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq: a header of 32 bytes, then the samples."""

import io
import struct
import zlib

from .contents import Contents, chunks
from .encoding import RAW, Encoding

_HEADER = struct.Struct("<IQQIII")  # rate, centre, time, bits, filler, CRC-32 of the rest
_ENCODINGS = {16: RAW["cs16"], 24: Encoding("<i4", bits=24)}


def is_header(start: bytes) -> bool:
    checksum = zlib.crc32(start[: _HEADER.size - 4]).to_bytes(4, "little")
    return start[_HEADER.size - 4 : _HEADER.size] == checksum


def read(file: io.BufferedReader, name: str, faults: list[str]) -> Contents:
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise ValueError(f"{name} is truncated: it ends within its .sdriq header")
    rate, frequency, _, bits, _, _ = _HEADER.unpack(header)
    if bits not in _ENCODINGS:
        raise ValueError(
            f"{name} has no .sdriq header: its samples would have {bits} bits, not 16 or 24. If "
            "it holds bare samples, give --format"
        )
    if not is_header(header):
        faults.append(f"{name} has a header that fails its checksum, so its rate may be wrong")
    return Contents(
        _ENCODINGS[bits],
        chunks(file),
        rate=float(rate) or None,
        frequency=float(frequency) if 0 < frequency <= 1e12 else None,
    )
