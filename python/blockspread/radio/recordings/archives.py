# SPDX-License-Identifier: GPL-3.0-or-later
"""The files within a tar or zip archive, read in place."""

import io
import itertools
import struct
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from . import compression

_MOST_MEMBERS = 10_000
_DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, struct.error, OSError),
    *(ValueError, IndexError, OverflowError, MemoryError, RuntimeError),
)


class Member(NamedTuple):
    size: int
    open: Callable[[], io.BufferedReader]
    """Gives a file that stands at the member's first byte, and may go on past its last."""


def members(file: io.BufferedReader, path: Path, faults: list[str]) -> dict[PurePosixPath, Member]:
    """The regular files, each of which lies whole within the archive."""
    is_zip = file.peek(4).startswith(b"PK\3\4")
    try:
        found = (_in_zip if is_zip else _in_tar)(file, path, faults)
    except compression.TooLargeError:
        raise
    except _DAMAGE:
        raise ValueError(
            f"{path} is truncated, or is not a plain tar archive, a compressed one or a zip"
        ) from None
    # macOS keeps a file's attributes beside it.
    return {name: member for name, member in found.items() if not name.name.startswith("._")}


def _in_tar(plain: io.BufferedReader, path: Path, faults: list[str]) -> dict[PurePosixPath, Member]:
    file, found = compression.expanded(plain, path, faults), {}

    def at(place: int) -> io.BufferedReader:
        file.seek(place)
        return file

    with tarfile.open(fileobj=file, mode="r:") as tar:
        for each in itertools.islice(tar, _MOST_MEMBERS):
            end = each.offset_data + each.size
            # A negative size would lead tarfile round in circles.
            if each.issparse() or each.size < 0 or (file is plain and end > path.stat().st_size):
                raise tarfile.ReadError
            if file is not plain:  # now, and not after expanding that much
                compression.check_size(path, end)
            if each.isfile():
                found[PurePosixPath(each.name)] = Member(each.size, partial(at, each.offset_data))
    return found


def _in_zip(file: io.BufferedReader, path: Path, faults: list[str]) -> dict[PurePosixPath, Member]:
    archive = zipfile.ZipFile(file)
    files = [each for each in archive.infolist() if not each.is_dir()]
    compression.check_size(path, sum(each.file_size for each in files))

    def opened(each: zipfile.ZipInfo) -> io.BufferedReader:
        try:
            return compression.guarded(archive.open(each), path, faults)
        except _DAMAGE as error:
            raise ValueError(f"{path} is damaged or encrypted: {error!s:.200}") from None

    return {PurePosixPath(x.filename): Member(x.file_size, partial(opened, x)) for x in files}
