# SPDX-License-Identifier: GPL-3.0-or-later
"""What the three papers on block spreading share: curves of symbol trials, and tolerances."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from ..engine.curve import Curve, Estimate, Panel
from ..engine.trial import Stop
from ..trials.symbols import SymbolTrial
from .claims import Finding, within
from .experiment import Bench
from .readings import gap

# The papers' claims are in words. One scale turns them into numbers for every experiment.
VIRTUALLY_DB = 0.5
"""Curves that are nearer than this are virtually the same."""
COMPARABLE_DB = 1.0
"""Nearer than this they are comparable, and further apart one is considerably better."""
SAME = 1.25
"""The factor within which two error rates are the same, or a formula predicts one well."""

SNR, EBN0, BER = "SNR (dB)", "Eb/N0 (dB)", "Bit error rate"

Cases = Mapping[str, SymbolTrial]

MATCHED = {"equalizer": "rake"}
"""A control's change: the matched filter, which leaves the echoes in."""
ADRIFT = {"offset_hz": 3000}
"""Another: carriers so far apart that the users leak into one another."""


def simulate(
    bench: Bench,
    stop: Stop,
    cases: Mapping[str, Any],
    setting: str,
    values: Sequence[float],
    floor: float = 0,
) -> list[Curve]:
    """A curve for each case against one of its settings. Each ends once it is under `floor`."""
    found: dict[str, list[Estimate]] = {label: [] for label in cases}
    for value in values:
        ended = {label for label, own in found.items() if own and own[-1].value < floor}
        trials = {
            label: {value: _with(trial, setting, value)}
            for label, trial in cases.items()
            if label not in ended
        }
        for curve in bench.curves(trials, stop):
            found[curve.label] += curve.estimates or ()
    return [
        Curve(label, tuple(values[: len(own)]), tuple(each.value for each in own), tuple(own))
        for label, own in found.items()
    ]


def predict(cases: Cases, setting: str, values: Sequence[float]) -> list[Curve]:
    """Each case's theory, as far as it has one."""
    return [_theory(label, trial, setting, values) for label, trial in cases.items()]


def predict_fading(
    cases: Cases, setting: str, simulated: Iterable[Curve], quick: bool
) -> list[Curve]:
    """The same at the simulated points. A mean over channels takes too long for a quick run."""
    wanted = [] if quick else [curve for curve in simulated if curve.label in cases]
    curves = [_theory(curve.label, cases[curve.label], setting, curve.x) for curve in wanted]
    return [curve for curve in curves if curve.x]


def panel(title: str, x_label: str, *curves: Curve) -> Panel:
    return Panel(title, x_label, BER, curves)


def behind(
    worse: Curve, better: Curve, level: float, least: float = -math.inf, most: float = math.inf
) -> Finding:
    """Whether `worse` needs from `least` to `most` dB more for the error rate `level`."""
    name = f"{worse.label}, dB behind {better.label} at {level:g}"
    return within(name, gap(worse, better, level), least, most)


def as_formula(curve: Curve) -> Curve:
    """Named apart from its simulation, for a finding that speaks of both."""
    return replace(curve, label=f"theory of {curve.label}")


def _theory(label: str, trial: SymbolTrial, setting: str, values: Sequence[float]) -> Curve:
    expected = (_expected(_with(trial, setting, value)) for value in values)
    known = tuple(y or 0.0 for y in itertools.takewhile(lambda y: y is not None, expected))
    return Curve(label, tuple(values[: len(known)]), known)


# Each control goes through its experiment again, and must not pay again for these two.
@cache
def _expected(trial: SymbolTrial) -> float | None:
    return trial.theory()


@cache
def _with(trial: Any, setting: str, value: float) -> Any:
    return replace(trial, **{setting: value})
