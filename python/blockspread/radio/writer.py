# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording piece by piece."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from .._checks import Samples
from . import sigmf_files, wav
from .encoding import RAW, Contents, Encoding
from .formats import ARCHIVE, PAIR, format_of


class Writer:
    def __init__(self, file: IO[bytes], encoding: Encoding, notes: IO[str] | None = None) -> None:
        self.samples = 0
        self.digest = hashlib.sha512()
        self._file, self._encoding, self._notes = file, encoding, notes

    def write(self, samples: Samples) -> None:
        data = self._encoding.encode(samples)
        self._file.write(data)
        self.samples += len(samples)
        if self._notes:
            self.digest.update(data)

    def annotate(self, start: int, count: int, comment: str) -> None:
        """Marks a frame, if the format can. Frames must come in order."""
        if self._notes:
            first = min(max(start, 0), self.samples)
            end = min(max(start + count, first), self.samples)
            self._notes.write(sigmf_files.annotation(first, end - first, comment))


@contextlib.contextmanager
def write_recording(
    path: Path,
    given_format: str | None = None,
    *,
    rate: float,
    frequency: float | None = None,
    description: str = "",
    inputs: Sequence[Path] = (),
) -> Iterator[Writer]:
    """The recording gets its name once it is whole, and never that of one of `inputs`."""
    kind = format_of(path, given_format)
    targets = [path]
    if kind == PAIR:
        targets = [path.with_suffix(sigmf_files.DATA), path.with_suffix(sigmf_files.META)]
    for target in filter(Path.exists, targets):
        if target.is_dir():
            raise ValueError(f"{target} is a folder; the recording needs the name of a file")
        if any(map(target.samefile, inputs)):
            raise ValueError(f"{target} is an input, and would be overwritten")
    if not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written: there is no folder {path.parent}")

    if kind not in (PAIR, ARCHIVE) and path.exists() and not path.is_file():  # a pipe or device
        with path.open("wb") as file, write_stream(file, kind, rate) as writer:
            yield writer
        return

    targets = [target.resolve() for target in targets]  # so that a link stays a link
    with _scratch_folder(targets[0]) as folder:
        data, meta, archive = folder / "data", folder / "meta", folder / "archive"
        if kind in (PAIR, ARCHIVE):
            sigmf_files.package()
            with data.open("wb") as file, (folder / "notes").open("w+") as notes:
                writer = Writer(file, sigmf_files.ENCODING, notes)
                yield writer
                sha512 = writer.digest.hexdigest()
                notes.seek(0)
                contents = Contents(sigmf_files.ENCODING, None, 0, rate, frequency, sha512)
                sigmf_files.write_metadata(meta, contents, description, notes)
        else:
            with data.open("wb") as file, write_stream(file, kind, rate) as writer:
                yield writer
                if kind == "wav":
                    file.seek(0)
                    file.write(wav.header(rate, writer.samples * wav.ENCODING.size))
        if kind == ARCHIVE:
            sigmf_files.write_archive(archive, path.stem, meta, data)
        for written, target in zip(
            [archive if kind == ARCHIVE else data, meta], targets, strict=False
        ):
            written.replace(target)


@contextlib.contextmanager
def write_stream(file: IO[bytes], kind: str, rate: float) -> Iterator[Writer]:
    """Bare samples, or WAV of unknown length, to an open file."""
    if kind == "wav":
        file.write(wav.header(rate, None))
    yield Writer(file, wav.ENCODING if kind == "wav" else RAW[kind])


@contextlib.contextmanager
def _scratch_folder(beside: Path) -> Iterator[Path]:
    try:
        scratch = tempfile.TemporaryDirectory(".part", ".blockspread-", beside.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(beside)) from None
    with scratch as folder:
        yield Path(folder)
