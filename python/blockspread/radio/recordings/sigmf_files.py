# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes SigMF metadata, through the `sigmf` package, and archives."""

import contextlib
import json
import sys
import tarfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .encoding import RAW
from .full_disk import write_all

ENCODING = RAW["cf32"]
"""Of the files that are written."""

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

Frame = tuple[int, int, str]
"""Its first sample, its length, and a comment."""

MOST_CHANNELS = 4


def package() -> Any:
    try:
        import sigmf
    except ImportError as error:
        beside = Path(__file__).parents[4]  # where the command finds its own package
        raise RuntimeError(
            f"writing SigMF needs the packages sigmf and jsonschema ({error}). This installs the "
            f"first and leaves NumPy alone: {sys.executable} -m pip install --no-deps sigmf "
            f"--target {beside}"
        ) from None
    return sigmf


def write_metadata(
    file: IO[bytes],
    rate: float,
    frequency: float | None,
    description: str,
    sha512: str | None,
    frames: Iterable[Frame],
    channels: int = 1,
) -> None:
    """The annotations are written one by one, since the package would hold them all."""
    recording = package().SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": rate,
            "core:num_channels": channels,
            "core:recorder": "gr-blockspread",
            "core:description": description,
        }
        | ({"core:sha512": sha512} if sha512 else {})
    )
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    recording.validate()
    before, _, after = recording.dumps().rpartition("[]")
    write_all(file, f"{before}[".encode())
    for number, (start, count, comment) in enumerate(frames):
        note = {"sample_start": start, "sample_count": count, "label": "frame", "comment": comment}
        line = json.dumps({f"core:{key}": value for key, value in note.items()})
        write_all(file, f"{',' * bool(number)}\n        {line}".encode())
    write_all(file, f"\n    ]{after}\n".encode())


def member_header(stem: str, suffix: str, size: int) -> bytes:
    """Of a file in an archive. It is always of one length, to be rewritten once `size` is known."""
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    # From 8 GiB the size needs a record of its own. Below, a comment takes the same room.
    member.pax_headers = {"size": f"{size:020}"} if size >= 2**33 else {"comment": " " * 17}
    return member.tobuf(tarfile.PAX_FORMAT)


@contextlib.contextmanager
def last_member(file: IO[bytes], stem: str) -> Iterator[None]:
    """What is written meanwhile becomes the metadata of the archive whose samples end here.

    So the samples are never copied, as the package would, and need no room twice.
    """
    write_all(file, bytes(-file.tell() % tarfile.BLOCKSIZE))
    place = file.tell()
    write_all(file, member_header(stem, META, 0))
    start = file.tell()
    yield
    size = file.tell() - start
    write_all(file, bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    file.seek(place)
    write_all(file, member_header(stem, META, size))
