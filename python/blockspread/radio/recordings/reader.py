# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a recording piece by piece."""

import contextlib
import hashlib
import io
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._checks import Samples
from . import sigmf_files, wav
from .encoding import RAW, Contents
from .formats import ARCHIVE, PAIR, STANDARD_STREAM, format_of

PIECE = 2**18
"""The most samples that are held at once."""


class Reader:
    """Iterating gives the samples. What is unusable raises; what is damaged is read anyway.

    Attributes:
        paths: The files that are read.
        faults: The damage that was found, as sentences. It is known after the last sample.
    """

    def __init__(
        self, file: io.BufferedReader, name: str, contents: Contents, paths: list[Path]
    ) -> None:
        self.name, self.paths = name, paths
        self.rate, self.frequency = contents.rate, contents.frequency
        self.faults: list[str] = []
        self._file, self._contents = file, contents

    def __iter__(self) -> Iterator[Samples]:
        silent = real = True
        broken = 0
        for data in self._whole_samples():
            samples = self._contents.encoding.decode(data)
            with np.errstate(invalid="ignore"):  # bytes of another format make signalling NaNs
                silent = silent and not samples.any()
                real = real and not (samples.imag.any() and (samples.imag != samples.real).any())
            if not np.isfinite(samples.view(np.float32)).all():
                broken += np.count_nonzero(~np.isfinite(samples))
            yield samples
        if silent:
            self.faults.append(f"{self.name} holds only zeros")
        elif real:
            self.faults.append(f"{self.name} is real-valued: Q is zero, or equals I, throughout")
        if broken:
            self.faults.append(f"{self.name} has {broken} samples of NaN or Inf")

    def _whole_samples(self) -> Iterator[bytes]:
        contents, width = self._contents, self._contents.encoding.size
        size = math.inf if contents.size is None else contents.size
        digest, done, rest = hashlib.sha512(), 0, b""
        # `read1` returns what a slow pipe has, without waiting for a whole piece.
        while data := self._file.read1(int(min(PIECE * width, size - done))):
            done += len(data)
            if contents.sha512:
                digest.update(data)
            data = rest + data
            whole = len(data) - len(data) % width
            rest = data[whole:]
            if whole:
                yield data[:whole]

        if done < width:
            cause = f"is truncated: {done} bytes are less than a sample" if done else "is empty"
            raise ValueError(f"{self.name} {cause}")
        expected = max(contents.fewest_samples, (contents.size or 0) // width)
        if done // width < expected:
            fault = f"is truncated: it has {done // width} samples of at least {expected}"
        elif rest:
            fault = f"is truncated, or of another format: its last sample has {len(rest)} bytes"
            fault += f" of {width}"
        elif contents.sha512 and digest.hexdigest() != str(contents.sha512).lower():
            fault = "is truncated or altered: its samples do not match core:sha512"
        else:
            return
        self.faults.append(f"{self.name} {fault}")


@contextlib.contextmanager
def read_recording(path: Path, given_format: str | None = None) -> Iterator[Reader]:
    """The path "-" is standard input."""
    piped = path == STANDARD_STREAM
    name = "standard input" if piped else str(path)
    if not piped:
        if path.is_dir():
            raise ValueError(f"{name} is a folder; it must be a recording")
        if not path.stat().st_size and path.is_file():
            raise ValueError(f"{name} is empty")
    kind = format_of(path, given_format)
    data, start = path, 0
    if kind in (PAIR, ARCHIVE):
        data, start, contents = sigmf_files.locate(path, archive=kind == ARCHIVE)
    if piped and (sys.stdin is None or sys.stdin.isatty()):
        raise ValueError("standard input is closed or a terminal; pipe samples into it")

    with open(0 if piped else data, "rb", closefd=not piped) as file:
        if start:
            file.seek(start)
        if not file.peek(1):
            raise ValueError(f"{name if piped else data} is empty")
        if kind == "wav":
            contents = wav.read_header(file, name)
        elif kind in RAW:
            contents = Contents(RAW[kind])
        metadata = [path.with_suffix(sigmf_files.META)] * (kind == PAIR)
        paths = [Path("/dev/stdin")] if piped else [path, data, *metadata]  # `<` gives it a file
        yield Reader(file, name, contents, list(filter(Path.exists, paths)))
