# SPDX-License-Identifier: GPL-3.0-or-later
"""What an experiment is, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..engine.bench import Bench
from ..engine.curve import Panel
from .claims import Claim


@dataclass(frozen=True)
class Outcome:
    panels: Sequence[Panel]
    claims: Sequence[Claim]


Procedure = Callable[[Bench, bool], Outcome]
"""Takes the bench, and whether to be quick: fewer points and fewer errors at each."""


@dataclass(frozen=True)
class Experiment:
    name: str
    """The paper's prefix, a hyphen, and the number of its figure or test case."""
    title: str
    source: str
    """Author, year and figure."""
    setting: str
    """The parameters, and what was chosen where the paper is silent."""
    run: Procedure


def experiment(
    name: str, *, title: str, source: str, setting: str
) -> Callable[[Procedure], Experiment]:
    """Makes a function an `Experiment`. The catalogue finds it in any module of this package."""
    return lambda run: Experiment(name, title, source, setting, run)
