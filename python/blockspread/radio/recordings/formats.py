# SPDX-License-Identifier: GPL-3.0-or-later
"""The formats of recordings, and which one a path has."""

import re
from pathlib import Path

from .encoding import RAW
from .names import GQRX

PAIR, ARCHIVE, SDRIQ, META_SINK = "sigmf-meta", "sigmf", "sdriq", "gr-meta"
FORMATS = (*RAW, "wav", PAIR, ARCHIVE)
"""Those that are both read and written."""
READABLE = (*FORMATS, SDRIQ, META_SINK)

COMPRESSED = (".gz", ".xz", ".bz2")
STANDARD_STREAM = Path("-")

_OTHER_NAMES = {
    "sigmf-data": PAIR,
    "cfile": "cf32",
    "fc32": "cf32",
    "fc64": "cf64",
    "sc16": "cs16",
    "sc8": "cs8",
    # URH counts the bits of I and Q together.
    "complex": "cf32",
    "complex16s": "cs8",
    "complex16u": "cu8",
    "complex32s": "cs16",
    "complex32u": "cu16",
}
_ONLY_READ = {"zip": ARCHIVE, "tar": ARCHIVE, "tgz": ARCHIVE, "hdr": META_SINK}


def format_of(path: Path, given: str | None) -> str:
    """For writing: the given format, or else the one that the extension names."""
    kind = _choose(path, given, _by_extension(path), FORMATS)
    if kind not in FORMATS:
        raise ValueError(f"{kind} is only read; the formats to write are {', '.join(FORMATS)}")
    return kind


def format_to_read(path: Path, given: str | None, by_content: str | None) -> str:
    """A header counts for more than a name."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    named = _by_extension(inner)
    named = _ONLY_READ.get(named, named)
    if named not in READABLE:
        words = (_OTHER_NAMES.get(word, word) for word in re.split(r"[\W_]", inner.name.lower()))
        named = "cf32" if GQRX.search(inner.name) else next((w for w in words if w in RAW), "")
    if by_content and named not in (PAIR, ARCHIVE):
        named = by_content
    return _choose(path, given, named, READABLE)


def _by_extension(path: Path) -> str:
    extension = path.suffix[1:].lower()
    return _OTHER_NAMES.get(extension, extension)


def _choose(path: Path, given: str | None, named: str, allowed: tuple[str, ...]) -> str:
    if path == STANDARD_STREAM:
        if (given or named) not in set(allowed) - {PAIR, ARCHIVE}:
            raise ValueError(f"a pipe needs --format, with one of {', '.join(RAW)}, wav")
    elif given in (PAIR, ARCHIVE):
        if named not in (PAIR, ARCHIVE):
            raise ValueError(f"{path} must end in .{PAIR} or .{ARCHIVE} to be SigMF")
        return named
    elif given is None and named not in allowed:
        raise ValueError(
            f"{path} has an unknown format; its extension, or --format, must be one of "
            f"{', '.join(allowed)}"
        )
    return given or named
