# SPDX-License-Identifier: GPL-3.0-or-later
"""Says which file had no room: the error of a failed write has no name in it."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

_NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG


@contextlib.contextmanager
def writing_to(place: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM and error.filename is None:
            error.filename = str(place)
        raise
