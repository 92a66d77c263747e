# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as numbered packets. docs/guide/files.md gives the format."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

VERSION = 1

_MAGIC = b"BF"
_HEADER = struct.Struct(">2sBHHQ8sI")
HEADER_SIZE = _HEADER.size
MAX_PACKETS = 2**32


@dataclass(frozen=True)
class Label:
    """What every packet says of its file, so that any one of them tells what is missing."""

    files: int
    """How many are sent together, as users 0 and up."""
    piece: int
    """Bytes of the file in each packet but the last."""
    size: int
    digest: bytes

    @property
    def packets(self) -> int:
        """An empty file has one."""
        return max(1, -(-self.size // self.piece))

    def bytes_of(self, first: int, end: int) -> range:
        """Those of the file that packets `first` to `end - 1` hold."""
        return range(first * self.piece, min(end * self.piece, self.size))


class OtherVersionError(ValueError):
    """A file packet of a format that is not this one."""


def digest_of(file: BinaryIO) -> bytes:
    digest = hashlib.sha256()
    while data := file.read(2**20):
        digest.update(data)
    return digest.digest()[:8]


def label_for(path: Path, files: int, piece: int) -> Label:
    with path.open("rb") as file:
        digest = digest_of(file)
        label = Label(files, piece, file.tell(), digest)
    if label.packets > MAX_PACKETS:
        raise ValueError(f"{path} needs {label.packets} packets; the most is {MAX_PACKETS}")
    return label


def pack(label: Label, number: int, data: bytes) -> bytes:
    fields = label.files, label.piece, label.size, label.digest, number
    return _HEADER.pack(_MAGIC, VERSION, *fields) + data


def packets_of(path: Path, label: Label) -> Iterator[bytes]:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for number in range(label.packets):
            data = file.read(len(label.bytes_of(number, number + 1)))
            digest.update(data)
            yield pack(label, number, data)
    if not digest.digest().startswith(label.digest):
        raise ValueError(f"{path} changed while it was being sent")


def unpack(packet: bytes) -> tuple[Label, int, bytes]:
    """The label, the packet's number and its data. ValueError unless all of them agree."""
    if len(packet) <= len(_MAGIC) or not packet.startswith(_MAGIC):
        raise ValueError("not a file packet")
    if packet[len(_MAGIC)] != VERSION:
        raise OtherVersionError(f"version {packet[len(_MAGIC)]}")
    if len(packet) < HEADER_SIZE:
        raise ValueError("shorter than its header")
    _, _, files, piece, size, digest, number = _HEADER.unpack_from(packet)
    label, data = Label(files, piece, size, digest), packet[HEADER_SIZE:]
    if not piece or not number < label.packets <= MAX_PACKETS:
        raise ValueError("a number outside its file")
    if len(data) != len(label.bytes_of(number, number + 1)):
        raise ValueError("a length at odds with its header")
    return label, number, data
