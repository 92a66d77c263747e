# SPDX-License-Identifier: GPL-3.0-or-later
"""The formats of recordings, and which one a path has."""

from pathlib import Path

from .encoding import RAW

PAIR, ARCHIVE = "sigmf-meta", "sigmf"
FORMATS = (*RAW, "wav", PAIR, ARCHIVE)

STANDARD_STREAM = Path("-")

_OTHER_NAMES = {
    "sigmf-data": PAIR,
    "cfile": "cf32",
    "fc32": "cf32",
    "sc16": "cs16",
    "sc8": "cs8",
}


def format_of(path: Path, given: str | None) -> str:
    """The given format, or else the one that the extension names."""
    extension = path.suffix[1:].lower()
    named = _OTHER_NAMES.get(extension, extension)
    if path == STANDARD_STREAM:
        if given is None or given in (PAIR, ARCHIVE):
            raise ValueError(f"a pipe needs --format, with one of {', '.join(RAW)}, wav")
        return given
    if given in (PAIR, ARCHIVE):
        if named not in (PAIR, ARCHIVE):
            raise ValueError(f"{path} must end in .{PAIR} or .{ARCHIVE} to be SigMF")
        return named
    if given is None and named not in FORMATS:
        raise ValueError(
            f"{path} has an unknown format; its extension, or --format, must be one of "
            f"{', '.join(FORMATS)}"
        )
    return given or named
