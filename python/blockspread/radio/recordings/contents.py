# SPDX-License-Identifier: GPL-3.0-or-later
"""What the reader of each format hands on."""

import io
import math
import select
from collections.abc import Generator, Iterable
from dataclasses import dataclass

from .encoding import Encoding

_CHUNK = 2**19  # bytes
_IDLE = 0.1  # seconds


@dataclass(frozen=True)
class Contents:
    """None is for what the header or metadata does not say."""

    encoding: Encoding
    data: Iterable[bytes]
    """The bytes of the samples and no others, read as they are asked for."""
    channels: int = 1
    fewest_samples: int = 0
    rate: float | None = None
    frequency: float | None = None
    sha512: str | None = None


def chunks(file: io.BufferedReader, size: float = math.inf) -> Generator[bytes, None, int]:
    """The next `size` bytes, or as many as there are, whose count it returns.

    An empty chunk means that a pipe has nothing more for now.
    """
    done, is_pipe = 0, not file.seekable()
    while done < size:
        if is_pipe and not select.select([file], [], [], _IDLE)[0]:
            yield b""
        # `read1` returns what a slow pipe has, without waiting for a whole chunk.
        if not (data := file.read1(int(min(_CHUNK, size - done)))):
            break
        done += len(data)
        yield data
    return done
