# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a claim's controls: the experiment's own code, on a system that is wrong on purpose."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..engine.curve import Curve, Estimate
from ..engine.trial import Stop, Trial
from .claims import Claim, Control
from .experiment import Bench, Experiment

_UNMEASURED = Estimate(math.nan, 0, math.inf, None, 0, 0)
"""Its interval allows anything, so no check can fail by it."""


def run_controls(experiment: Experiment, place: int, claim: Claim, bench: Bench) -> Claim:
    """The experiment's claim at that place, with the findings of its controls."""

    def run(control: Control) -> Control:
        if control.findings:
            return control
        outcome = experiment.run(Rigged(bench, control), True)
        return replace(control, findings=outcome.claims[place].findings)

    return replace(claim, controls=tuple(map(run, claim.controls)))


@dataclass(frozen=True)
class Rigged:
    """A bench that measures a control's points alone, with the control's changes."""

    bench: Bench
    control: Control

    def curves(self, trials: Mapping[str, Mapping[float, Trial]], stop: Stop) -> list[Curve]:
        control = self.control
        stop = Stop(*(math.ceil(control.effort * each) for each in dataclasses.astuple(stop)))
        curves = []
        for label, points in trials.items():
            found = dict.fromkeys(points, _UNMEASURED)
            if label in control.curves:
                changes = control.curves[label]
                wrong = {x: _changed(points[x], changes) for x in points if x in control.at}
                (curve,) = self.bench.curves({label: wrong}, stop)
                found.update(zip(curve.x, curve.estimates or (), strict=True))
            estimates = tuple(found.values())
            curves.append(Curve(label, tuple(found), tuple(e.value for e in estimates), estimates))
        return curves


def _changed(trial: Any, changes: Mapping[str, Any]) -> Any:
    for name, new in changes.items():
        inner = {key: each for key, each in vars(trial).items() if hasattr(each, name)}
        if hasattr(trial, name) or not inner:
            trial = replace(trial, **{name: new(getattr(trial, name)) if callable(new) else new})
        else:
            trial = replace(trial, **{k: _changed(each, {name: new}) for k, each in inner.items()})
    return trial
