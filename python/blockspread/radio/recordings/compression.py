# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads compressed files as they expand, within a limit."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

ALWAYS_ALLOWED = 2**28
"""Bytes to which any file may expand."""
LARGEST_RATIO = 100
"""Beyond that. Samples with any noise in them compress by less than 10."""

_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"BZh": bz2.open,
}
_DAMAGE = EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile


class TooLargeError(ValueError):
    """A compressed file expands past the limit."""


def check_size(path: Path, expanded: int) -> None:
    limit = max(ALWAYS_ALLOWED, LARGEST_RATIO * path.stat().st_size)
    if expanded > limit:
        raise TooLargeError(
            f"{path} expands to more than {limit} bytes; the limit is {ALWAYS_ALLOWED >> 20} MiB, "
            f"or {LARGEST_RATIO} times its size. If you trust it, unpack it first"
        )


class _Expanding(io.RawIOBase):
    """Ends where the compressed stream is damaged, and notes that among `faults`."""

    def __init__(self, stream: Any, path: Path, faults: list[str]) -> None:
        self._stream, self._path, self._faults = stream, path, faults
        self._place, self._is_broken = 0, False

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._place

    def seek(self, place: int, whence: int = io.SEEK_SET) -> int:
        self._place = place + self._place * (whence == io.SEEK_CUR)
        check_size(self._path, self._place)
        self._is_broken = False
        with self._noting_damage():
            self._stream.seek(self._place)
        return self._place

    def readinto(self, buffer: Any) -> int:
        data = b""
        if not self._is_broken:
            with self._noting_damage():
                data = self._stream.read1(min(len(buffer), 2**20))
        self._place += len(data)
        check_size(self._path, self._place)
        buffer[: len(data)] = data
        return len(data)

    @contextlib.contextmanager
    def _noting_damage(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            self._is_broken = True
            self._faults.append(f"{self._path} is truncated or damaged: {error}")


def guarded(stream: Any, path: Path, faults: list[str]) -> io.BufferedReader:
    """Of a decompressor that reads `path`."""
    return io.BufferedReader(_Expanding(stream, path, faults))


def expanded(file: io.BufferedReader, path: Path, faults: list[str]) -> io.BufferedReader:
    """The file itself, unless it starts as one of gzip, xz or bzip2 does."""
    for magic, opener in _OPENERS.items():
        if file.peek(len(magic)).startswith(magic):
            return guarded(opener(file), path, faults)
    return file
