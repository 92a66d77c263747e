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
from .encoding import RAW, Encoding
from .formats import ARCHIVE, PAIR, format_of
from .full_disk import writing_to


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


def stream_writer(file: IO[bytes], kind: str, rate: float) -> Writer:
    """Of bare samples, or of WAV of unknown length."""
    if kind == "wav":
        file.write(wav.header(rate, None))
    return Writer(file, wav.ENCODING if kind == "wav" else RAW[kind])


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
    targets = _targets(path, kind, inputs)
    if kind not in (PAIR, ARCHIVE) and path.exists() and not path.is_file():  # a pipe or device
        with writing_to(path), path.open("wb") as file:
            yield stream_writer(file, kind, rate)
        return

    with writing_to(path), _scratch_folder(targets[0]) as folder:
        data, meta, archive = folder / "data", folder / "meta", folder / "archive"
        if kind in (PAIR, ARCHIVE):
            sigmf_files.package()  # now, and not after the last sample
            with data.open("wb") as file, (folder / "notes").open("w+") as notes:
                writer = Writer(file, sigmf_files.ENCODING, notes)
                yield writer
                notes.seek(0)
                sha512 = writer.digest.hexdigest()
                sigmf_files.write_metadata(meta, rate, frequency, sha512, description, notes)
        else:
            with data.open("wb") as file:
                writer = stream_writer(file, kind, rate)
                yield writer
                if kind == "wav":
                    file.seek(0)
                    file.write(wav.header(rate, writer.samples * wav.ENCODING.size))
        if kind == ARCHIVE:
            sigmf_files.write_archive(archive, path.stem, meta, data)
        (archive if kind == ARCHIVE else data).replace(targets[0])
        if kind == PAIR:
            meta.replace(targets[1])


def _targets(path: Path, kind: str, inputs: Sequence[Path]) -> list[Path]:
    """The files to write, samples first. Links are followed, so that they stay links."""
    targets = [path]
    if kind == PAIR:
        targets = [path.with_suffix(sigmf_files.DATA), path.with_suffix(sigmf_files.META)]
    for target in filter(Path.exists, targets):
        if target.is_dir():
            raise ValueError(f"{target} is a folder; the recording needs the name of a file")
        if kind in (PAIR, ARCHIVE) and not target.is_file():
            raise ValueError(f"{target} is a pipe or device; SigMF needs a regular file")
        if any(map(target.samefile, inputs)):
            raise ValueError(f"{target} is an input, and would be overwritten")
    if not path.parent.is_dir():
        raise ValueError(f"{path} cannot be written: there is no folder {path.parent}")
    resolved = [target.resolve() for target in targets]
    if len(set(resolved)) < len(resolved):
        raise ValueError(f"{targets[0]} and {targets[1]} are links to one file; SigMF needs two")
    return resolved


@contextlib.contextmanager
def _scratch_folder(beside: Path) -> Iterator[Path]:
    try:
        scratch = tempfile.TemporaryDirectory(".part", ".blockspread-", beside.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(beside)) from None
    with scratch as folder:
        yield Path(folder)
