# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that users send, and those that arrive."""

import contextlib
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from ..radio.recordings.full_disk import writing_to


def size_of_input(path: Path) -> int:
    """Also checks that the file can be read."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is a folder, pipe or device; it must be a regular file")
    with path.open("rb") as file:
        file.seek(status.st_size)
        if file.read(1):
            raise ValueError(f"{path} is longer than its size says; send a copy of it")
    return status.st_size


def output_path(folder: Path, user: int) -> Path:
    return folder / f"user-{user:02d}.bin"


def check_outputs(folder: Path, paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out is {folder}, which is a file; it must be a folder")
    for path in filter(Path.exists, paths):
        if any(map(path.samefile, inputs)):
            raise ValueError(f"{path} is an input, and would be overwritten; choose another --out")
        if path.is_dir():
            raise ValueError(f"{path} is a folder, so it cannot be written; choose another --out")


def create(path: Path) -> BinaryIO:
    """A new file. A link that was left there would lead out of the folder."""
    path.unlink(missing_ok=True)
    return path.open("x+b")


@contextlib.contextmanager
def output_files(folder: Path, count: int, inputs: Sequence[Path]) -> Iterator[list[BinaryIO]]:
    """Opens a file for each of the first users. They get their names once they are whole."""
    paths = [output_path(folder, user) for user in range(count)]
    partial = [path.with_suffix(".part") for path in paths]
    check_outputs(folder, paths + partial, inputs)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with writing_to(folder), contextlib.ExitStack() as stack:
            yield [stack.enter_context(create(path)) for path in partial]
        for written, path in zip(partial, paths, strict=True):
            written.replace(path)
    finally:
        for path in partial:
            path.unlink(missing_ok=True)
