# SPDX-License-Identifier: GPL-3.0-or-later
"""What a subcommand has to say, as text and as JSON."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Report:
    text: str
    fields: dict[str, Any]
    complete: bool
    """Whether no data was lost."""
    to_stderr: bool = False
    """Whether standard output has been used for something else."""

    def as_json(self) -> str:
        return json.dumps(_portable(self.fields), indent=2, allow_nan=False)


def _portable(value: Any) -> Any:
    """JSON has no infinity or NaN, which become null, and no bytes that are not UTF-8."""
    if isinstance(value, dict):
        return {key: _portable(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_portable(each) for each in value]
    if isinstance(value, str):
        return re.sub("[\ud800-\udfff]", "\ufffd", value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def printable(name: str) -> str:
    """A file's name may hold anything, terminal codes included."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns set flush right, but for the last."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]) - 1)]
    return "\n".join("  ".join([*map(str.rjust, row, widths), row[-1]]).rstrip() for row in rows)
