# SPDX-License-Identifier: GPL-3.0-or-later
"""What an experiment is, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..engine.curve import Curve, Panel
from ..engine.trial import Stop, Trial
from .claims import Claim


class Bench(Protocol):
    """The engine's bench, or a control's. A control finds a curve by its label."""

    def curves(self, trials: Mapping[str, Mapping[float, Trial]], stop: Stop) -> list[Curve]: ...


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
    """What is asked, the parameters, and what was chosen where the paper is silent."""
    run: Procedure


def experiment(
    name: str, *, title: str, source: str, setting: str
) -> Callable[[Procedure], Experiment]:
    """Makes a function an `Experiment`. The catalogue finds it in any module of this package."""
    return lambda run: Experiment(name, title, source, setting, run)
