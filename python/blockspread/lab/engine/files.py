# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are either whole or as they were."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ...radio.recordings.full_disk import writing_to


def partial_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.part")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` if all goes well."""
    partial = partial_path(path)
    with writing_to(path):
        partial.unlink(missing_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
