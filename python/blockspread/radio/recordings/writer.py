# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording piece by piece."""

import contextlib
import hashlib
import itertools
import json
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from ... import _checks
from ..._checks import Samples
from . import sigmf_files, wav
from .encoding import RAW
from .formats import ARCHIVE, PAIR, format_of
from .full_disk import is_no_room, write_all, writing_to
from .sigmf_files import Frame

Describe = Callable[[IO[bytes], str | None, Iterable[Frame]], None]
"""Writes SigMF metadata to a file, given the checksum and the frames."""


class Writer:
    """Of bare samples, or of WAV of unknown length.

    Attributes:
        may_end_early: Whether a full disk ends the recording, in place of raising an error.
        no_room: The error that did.
    """

    def __init__(self, file: IO[bytes], kind: str, rate: float, channels: int = 1) -> None:
        self.samples, self.channels = 0, channels
        self.may_end_early = False
        self.no_room: OSError | None = None
        self._file, self._kind, self._rate = file, kind, rate
        self._encoding = wav.ENCODING if kind == "wav" else RAW.get(kind, sigmf_files.ENCODING)
        self._width = channels * self._encoding.size
        write_all(file, self._header(None))

    def write(self, samples: Samples) -> None:
        """With several channels, they are [channel, time]."""
        if samples.size != self.channels * samples.shape[-1]:
            raise ValueError(f"samples has shape {samples.shape}, for {self.channels} channels")
        if not self.no_room:
            with self._noting_no_room():
                self._store(self._encoding.encode(samples.T))
                self.samples += samples.shape[-1]

    def annotate(self, start: int, count: int, comment: str) -> None:
        """Marks a frame, if the format can. Frames must come in order."""

    def _header(self, size: int | None) -> bytes:
        return wav.header(self._rate, size) if self._kind == "wav" else b""

    def _store(self, data: bytes) -> None:
        write_all(self._file, data)

    @contextlib.contextmanager
    def _noting_no_room(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not (self.may_end_early and is_no_room(error)):
                raise
            self.no_room = error


class _FileWriter(Writer):
    """Of an unbuffered file, which can be cut short and given its length."""

    _spare = 0
    """Bytes of samples that may be given up to make room for the rest."""

    def finish(self) -> None:
        start, width = len(self._header(0)), self._width
        written = self.samples = (self._file.tell() - start) // width
        given_up = 0
        while self.samples or not self.no_room:
            try:
                self._file.truncate(start + self.samples * width)
                self._file.seek(0)
                write_all(self._file, self._header(self.samples * width))
                self._file.seek(start + self.samples * width)
                self._end()
                return
            except OSError as error:
                given_up = max(2 * given_up, 4096)
                # On some disks, such as those with snapshots, cutting a file frees nothing.
                hopeless = given_up > min(self._spare, written * width // 2)
                if hopeless or not (self.may_end_early and is_no_room(error)):
                    raise
                self.no_room, self.samples = error, written - given_up // width

    def _end(self) -> None:
        """Writes what follows the samples."""


class _SigmfWriter(_FileWriter):
    """Of a pair if there is a file `meta`, or else of an archive whose members are `stem`."""

    def __init__(
        self,
        file: IO[bytes],
        meta: IO[bytes] | None,
        notes: IO[bytes],
        stem: str,
        describe: Describe,
        channels: int,
    ) -> None:
        self._meta, self._notes, self._stem, self._describe = meta, notes, stem, describe
        self._digest = hashlib.sha512()
        self._late: list[Frame] = []  # were still in the receiver when the disk filled
        self._spare = 2**20
        super().__init__(file, PAIR if meta else ARCHIVE, 0, channels)

    def annotate(self, start: int, count: int, comment: str) -> None:
        frame = start, count, comment
        if not self.no_room:
            with self._noting_no_room():
                write_all(self._notes, f"{json.dumps(frame)}\n".encode())
        if self.no_room:
            if start * self._width >= self._file.tell():
                return
            self._late.append(frame)
        self._spare += 2 * (128 + len(comment))  # twice its annotation, as the cuts double

    def _header(self, size: int | None) -> bytes:
        if self._meta:
            return b""
        return sigmf_files.member_header(self._stem, sigmf_files.DATA, size or 0)

    def _store(self, data: bytes) -> None:
        super()._store(data)
        self._digest.update(data)

    def _end(self) -> None:
        # The sum of fewer samples would mean reading them all again, and SigMF does not need it.
        sha512 = None if self.no_room else self._digest.hexdigest()
        if self._meta:
            self._meta.truncate(self._meta.seek(0))
            self._describe(self._meta, sha512, self._frames())
        else:
            with sigmf_files.last_member(self._file, self._stem):
                self._describe(self._file, sha512, self._frames())

    def _frames(self) -> Iterator[Frame]:
        """As far as they lie within the samples."""
        with Path(self._notes.name).open("rb") as lines:
            noted = (json.loads(line) for line in lines if line.endswith(b"\n"))
            for start, count, comment in itertools.chain(noted, self._late):
                first, end = max(start, 0), min(start + count, self.samples)
                if first < end:
                    yield first, end - first, comment


@contextlib.contextmanager
def write_recording(
    path: Path,
    given_format: str | None = None,
    *,
    rate: float,
    frequency: float | None = None,
    channels: int = 1,
    description: str = "",
    inputs: Sequence[Path] = (),
    if_short: Callable[[str], None] | None = None,
) -> Iterator[Writer]:
    """The recording gets its name once it is finished, and never that of one of `inputs`.

    Args:
        if_short: For samples that cannot be had again. A full disk, or an error in the caller,
            then leaves a shorter recording in place of none, and this is told so.
    """
    kind = format_of(path, given_format)
    _checks.whole_number("channels", channels, 1, sigmf_files.MOST_CHANNELS)
    if channels > 1 and kind not in (PAIR, ARCHIVE):
        raise ValueError(f"{path} cannot hold {channels} channels; only SigMF can")
    targets = _targets(path, kind, inputs)
    if kind not in (PAIR, ARCHIVE) and path.exists() and not path.is_file():  # a pipe or device
        with writing_to(path), path.open("wb", buffering=0) as file:
            stream = Writer(file, kind, rate)
            stream.may_end_early = bool(if_short)
            yield stream
        if if_short and stream.no_room:
            if_short(_shortfall(path, stream, rate))
        return

    folder = _scratch_folder(targets[0])
    with writing_to(path), contextlib.ExitStack() as removal, contextlib.ExitStack() as files:
        removal.callback(shutil.rmtree, folder, ignore_errors=True)

        def create(name: str) -> IO[bytes]:
            return files.enter_context((folder / name).open("wb", buffering=0))

        def describe(file: IO[bytes], sha512: str | None, frames: Iterable[Frame]) -> None:
            sigmf_files.write_metadata(file, rate, frequency, description, sha512, frames, channels)

        def keep() -> None:
            try:
                writer.finish()
                if writer.samples or not writer.no_room:
                    for name, target in zip(("data", "meta"), targets, strict=False):
                        (folder / name).replace(target)
            except OSError:
                if if_short and writer.samples:
                    removal.pop_all()
                    if_short(f"{path} could not be finished; its samples are in {folder / 'data'}")
                raise

        if kind in (PAIR, ARCHIVE):
            sigmf_files.package()  # now, and not after the last sample
            meta = create("meta") if kind == PAIR else None
            writer: _FileWriter = _SigmfWriter(
                create("data"), meta, create("notes"), path.stem, describe, channels
            )
        else:
            writer = _FileWriter(create("data"), kind, rate)
        writer.may_end_early = bool(if_short)
        try:
            yield writer
        except Exception:
            if if_short and (writer.samples or writer.no_room):
                keep()
                if_short(_shortfall(path, writer, rate))
            raise
        keep()
        if if_short and writer.no_room:
            if_short(_shortfall(path, writer, rate))


def _shortfall(path: Path, writer: Writer, rate: float) -> str:
    cause = f"{writer.no_room.strerror}; " if writer.no_room else ""
    if not writer.samples:
        return f"{path}: {cause}nothing was recorded"
    length = f"{writer.samples} samples, {writer.samples / rate:.3g} s"
    return f"{path}: {cause}the recording is kept, but ends after {length}"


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


def _scratch_folder(beside: Path) -> Path:
    try:
        return Path(tempfile.mkdtemp(".part", ".blockspread-", beside.parent))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(beside)) from None
