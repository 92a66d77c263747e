# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the experiments, and picks them by name."""

import importlib
import pkgutil
import re
from collections.abc import Sequence
from pathlib import Path

from .experiment import Experiment

PAPERS = ("cibs", "amour", "shift", "projection", "spacetime")
"""The prefixes of the experiments' names, in the order in which they run."""


def catalogue() -> list[Experiment]:
    """Every experiment that a module of this package defines."""
    found = {
        value.name: value
        for module in pkgutil.iter_modules([str(Path(__file__).parent)])
        for value in vars(importlib.import_module(f".{module.name}", __package__)).values()
        if isinstance(value, Experiment)
    }
    return [found[name] for name in sorted(found, key=_place)]


def select(names: Sequence[str]) -> list[Experiment]:
    """A paper's prefix stands for all of its experiments, and no name for everything."""
    everything = catalogue()
    chosen: dict[str, Experiment] = {}
    for name in names:
        matches = [each for each in everything if f"{each.name}-".startswith(f"{name}-")]
        if not matches:
            siblings = [each.name for each in everything if _paper(each.name) == _paper(name)]
            raise ValueError(
                f"there is no experiment {name!r}; use one of {', '.join(siblings or PAPERS)}, "
                "or see --list"
            )
        chosen |= {each.name: each for each in matches}
    return list(chosen.values()) or everything


def _paper(name: str) -> str:
    return name.partition("-")[0]


def _place(name: str) -> tuple[int, str]:
    return PAPERS.index(_paper(name)), re.sub(r"\d+", lambda number: number[0].zfill(3), name)
