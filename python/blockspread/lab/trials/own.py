# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own scheme or equalizer, as a setting of a trial."""

import hashlib
import importlib
import pickle
import types
import uuid
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...schemes.scheme import Scheme

_MODULE = __name__.partition(".lab.")[0] + "."


class Own(str):
    """Stands where the name of a built-in would, and carries the user's object.

    Its text ends in a hash of the object's code, so that a journal notices a change.

    Attributes:
        label: For a legend.
    """

    label: str
    _token: uuid.UUID
    """Caches go by this, as a hash cannot see all that an object depends on."""
    _pickled: bytes

    @classmethod
    def of(cls, value: Any) -> "Own":
        source = value.func if isinstance(value, partial) else value
        home = getattr(source, "__module__", None)
        code = hashlib.sha256(repr(list(_parts(value, home, {}))).encode()).hexdigest()[:12]
        own = cls(f"{_label(value)} #{code}")
        vars(own).update(label=_label(value), value=value, _token=uuid.uuid4())
        return own

    @cached_property
    def value(self) -> Any:
        """A worker unpickles it only in a trial, so that a failure is reported as that trial's."""
        try:
            return pickle.loads(self._pickled)
        except Exception as error:
            raise RuntimeError(
                f"a worker cannot load {self.label}: {error!r}. Install what it needs there, "
                "or run it in this process with workers=1"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        if not hasattr(self, "_pickled"):
            try:
                # Unlike pickle, it sends the code, which a worker cannot import from a script.
                self._pickled = importlib.import_module("cloudpickle").dumps(self.value)
            except Exception as error:
                raise ValueError(
                    f"{self.label} cannot be sent to a worker by cloudpickle: {error}. "
                    "Run it in this process with workers=1"
                ) from None
        state = {name: each for name, each in vars(self).items() if name != "value"}
        return Own, (str(self),), state

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Own) and self._token == other._token

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(str(self))


def _label(value: Any) -> str:
    if isinstance(value, partial):
        given = [*(f"{each!r:.20}" for each in value.args)]
        given += [f"{name}={each!r:.20}" for name, each in value.keywords.items()]
        return f"{_label(value.func)}({', '.join(given)})"
    if isinstance(value, Scheme):
        return str(value)
    return str(getattr(value, "__name__", type(value).__name__))


def _parts(value: Any, home: str | None, seen: dict[int, Any]) -> Iterator[Any]:
    """What a value's behaviour depends on, in terms that are the same in every process.

    Args:
        home: The module whose functions and classes count by their code. Others count by name.
    """
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif id(value) not in seen:
        seen[id(value)] = value  # alive, so that no other object gets its id
        for each in _members(value, home):
            yield from _parts(each, home, seen)


def _members(value: Any, home: str | None) -> list[Any]:
    if isinstance(value, list | tuple):
        return [len(value), *value]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, type | types.FunctionType | types.ModuleType | np.ufunc):
        if getattr(value, "__module__", "") != home or str(home).startswith(_MODULE):
            return [value.__name__]
    elif hasattr(value, "__wrapped__"):  # static methods, and caches
        return [value.__wrapped__]
    if isinstance(value, types.FunctionType):
        used = [value.__globals__.get(name) for name in _names(value.__code__)]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, enclosed]
    # What Python notes in a class, and what an object has cached, comes and goes.
    attributes = {
        name: each
        for name, each in getattr(value, "__dict__", {}).items()
        if (callable(each) or not name.startswith("__"))
        and not isinstance(getattr(type(value), name, None), cached_property)
    }
    return [value.__bases__ if isinstance(value, type) else type(value), attributes]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _names(inner)
