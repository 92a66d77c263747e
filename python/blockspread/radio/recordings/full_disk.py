# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing to a disk that may fill."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path
from typing import IO


def is_no_room(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def writing_to(place: Path | str) -> Iterator[None]:
    """Says which file had no room: the error of a failed write has no name in it."""
    try:
        yield
    except OSError as error:
        if is_no_room(error) and error.filename is None:
            error.filename = str(place)
        raise


def write_all(file: IO[bytes], data: bytes) -> None:
    """An unbuffered file on a disk that is filling takes a part, and refuses the rest."""
    while data:
        data = data[file.write(data) :]
