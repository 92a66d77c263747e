# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a recording piece by piece."""

import contextlib
import hashlib
import io
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._checks import Samples
from . import compression, meta_sink, sdriq, sigmf_reader, wav
from .contents import Contents, chunks
from .encoding import RAW, Encoding
from .formats import ARCHIVE, COMPRESSED, META_SINK, PAIR, SDRIQ, STANDARD_STREAM, format_to_read
from .names import stated_in

_WITH_HEADERS = {"wav": wav, SDRIQ: sdriq, META_SINK: meta_sink}


class Reader:
    """Iterating gives the samples. What is unusable raises; what is damaged is read anyway.

    With several channels, a piece is [channel, time]. An empty piece means that a pipe has
    nothing more for now.

    Attributes:
        paths: The files that are read.
        rate, frequency: From the header, or else from the name; None if neither states it.
        rate_from: "header", "name" or None.
        faults: The damage that was found, as sentences. It is known after the last sample.
    """

    def __init__(self, name: str, contents: Contents, paths: list[Path], faults: list[str]) -> None:
        self.name, self.paths, self.faults, self.channels = name, paths, faults, contents.channels
        named = stated_in(Path(name).name)
        self.rate = contents.rate or named.rate
        self.rate_from = "header" if contents.rate else "name" if named.rate else None
        if (named.frequency or 0) < max((self.rate or 0) / 2, 1e6):  # an offset or a width
            named = named._replace(frequency=None)
        self.frequency = named.frequency if contents.frequency is None else contents.frequency
        if contents.frequency and named.frequency and named.frequency % 2**32 == contents.frequency:
            self.frequency = named.frequency  # a WAV header has only 32 bits for it
        self._contents = contents

    def __iter__(self) -> Iterator[Samples]:
        encoding = self._contents.encoding
        silent = real = True
        broken, sign_is_known = 0, not encoding.may_be_misread
        for data in self._whole_samples():
            if not sign_is_known and (misread := encoding.is_misread(data)) is not None:
                sign_is_known = True
                if misread:
                    encoding = encoding.with_other_sign()
                    self.faults.append(self._misread(encoding))
            samples = encoding.decode(data)
            with np.errstate(invalid="ignore"):  # bytes of another format make signalling NaNs
                silent = silent and not samples.any()
                real = real and not (samples.imag.any() and (samples.imag != samples.real).any())
            if encoding.is_float and not np.isfinite(samples.view(np.float32)).all():
                broken += np.count_nonzero(~np.isfinite(samples))
            yield samples if self.channels == 1 else samples.reshape(-1, self.channels).T.copy()
        if silent:
            self.faults.append(f"{self.name} holds only zeros")
        elif real:
            self.faults.append(f"{self.name} is real-valued: Q is zero, or equals I, throughout")
        if broken:
            self.faults.append(f"{self.name} has {broken} samples of NaN or Inf")

    def _misread(self, right: Encoding) -> str:
        signs = ("unsigned", "signed") if "u" in right.part else ("signed", "unsigned")
        names = [f" ({name})" for name, encoding in RAW.items() if encoding == right]
        return (
            f"{self.name} holds {signs[0]} samples{''.join(names)}, not {signs[1]} ones as its "
            f"format says; they were read as {signs[0]}"
        )

    def _whole_samples(self) -> Iterator[bytes]:
        contents = self._contents
        width = contents.encoding.size * contents.channels
        digest, done, rest = hashlib.sha512(), 0, b""
        for data in contents.data:
            done += len(data)
            if contents.sha512:
                digest.update(data)
            joined = rest + data
            whole = len(joined) - len(joined) % width
            rest = joined[whole:]
            if whole or not data:
                yield joined[:whole]

        if done < width:
            cause = f"is truncated: {done} bytes are less than a sample" if done else "is empty"
            raise ValueError(next(iter(self.faults), f"{self.name} {cause}"))
        if done // width < contents.fewest_samples:
            fault = f"is truncated: it has {done // width} samples of at least"
            fault += f" {contents.fewest_samples}"
        elif rest:
            fault = f"is truncated, or of another format: its last sample has {len(rest)} bytes"
            fault += f" of {width}"
        elif contents.sha512 and digest.hexdigest() != contents.sha512:
            fault = "is truncated or altered: its samples do not match core:sha512"
        else:
            return
        self.faults.append(f"{self.name} {fault}")


@contextlib.contextmanager
def read_recording(path: Path, given_format: str | None = None) -> Iterator[Reader]:
    """The path "-" is standard input."""
    piped = path == STANDARD_STREAM
    name = "standard input" if piped else str(path)
    if piped:
        format_to_read(path, given_format, None)  # now, and not once the pipe has data
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("standard input is closed or a terminal; pipe samples into it")
    elif path.is_dir():
        raise ValueError(f"{name} is a folder; it must be a recording")
    elif path.suffix == ".hdr" and path.with_suffix("").is_file():
        path = path.with_suffix("")

    faults: list[str] = []
    paths = [Path("/dev/stdin") if piped else path]  # `<` gives standard input a file
    with contextlib.ExitStack() as stack:
        file = plain = stack.enter_context(open(0 if piped else path, "rb", closefd=not piped))
        if not file.peek(1):
            raise ValueError(f"{name} is empty")
        if path.suffix.lower() in COMPRESSED:
            file = compression.expanded(plain, path, faults)
        detached = None if piped else _detached_header(path, stack)
        kind = format_to_read(path, given_format, META_SINK if detached else _by_content(file))
        if kind == PAIR:
            contents, pair = stack.enter_context(sigmf_reader.read_pair(path, faults))
            paths += pair
        elif kind == ARCHIVE:
            plain.seek(0)
            contents = sigmf_reader.read_archive(plain, path, faults)
        elif kind == META_SINK and detached:
            contents = meta_sink.read(file, name, faults, detached)
            paths.append(meta_sink.detached_header(path))
        elif kind in RAW:
            if (found := _by_content(file)) is not None:
                faults.append(
                    f"{name} has a header of the format {found}, which --format overrides"
                )
            contents = Contents(RAW[kind], chunks(file))
        else:
            contents = _WITH_HEADERS[kind].read(file, name, faults)
        yield Reader(name, contents, list(filter(Path.exists, paths)), faults)


def _by_content(file: io.BufferedReader) -> str | None:
    start = file.peek(256)
    return next((kind for kind, each in _WITH_HEADERS.items() if each.is_header(start)), None)


def _detached_header(path: Path, stack: contextlib.ExitStack) -> io.BufferedReader | None:
    with contextlib.suppress(OSError):
        if (header := meta_sink.detached_header(path)).is_file():
            file = stack.enter_context(header.open("rb"))
            return file if _by_content(file) == META_SINK else None
    return None
