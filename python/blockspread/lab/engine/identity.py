# SPDX-License-Identifier: GPL-3.0-or-later
"""Names for trials and for the code that runs them, the same on every machine."""

import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

OMIT_DEFAULT = {"omit_default": True}
"""The metadata of a field that older journals lack. At its default it changes no trial's name."""


def omit(*values: Any) -> dict[str, Any]:
    """Likewise, for a field that changes no name at any of these values."""
    return {"omit": values}


def plain(value: Any) -> Any:
    """Settings as JSON can hold them. Equal numbers come out alike, whatever their types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if dataclasses.is_dataclass(value):
        fields = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if (field.metadata != OMIT_DEFAULT or getattr(value, field.name) != field.default)
            and getattr(value, field.name) not in field.metadata.get("omit", ())
        }
        return [type(value).__name__, plain(fields)]
    if isinstance(value, Mapping):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, tuple | list):
        return [plain(each) for each in value]
    if isinstance(value, complex):
        return str(value).strip("()") if value.imag else plain(value.real)
    if isinstance(value, float):
        return int(value) if value.is_integer() else value if math.isfinite(value) else str(value)
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int):
        return value
    raise TypeError(f"{value!r:.60} is not a plain setting")


def digest(settings: Any) -> str:
    return hashlib.sha256(json.dumps(plain(settings), sort_keys=True).encode()).hexdigest()[:24]


@functools.cache
def source_digest() -> str:
    """Of the Python that simulates. Compiled files differ from one machine to the next."""
    package = Path(__file__).parents[2]
    total = hashlib.sha256()
    for folder in "schemes", "receivers", "channels", "link", "lab":
        for path in sorted((package / folder).rglob("[a-z]*.py")):
            total.update(path.read_bytes())
    return total.hexdigest()[:12]
