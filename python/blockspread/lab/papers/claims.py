# SPDX-License-Identifier: GPL-3.0-or-later
"""Judges a claim by measured curves. What their intervals cannot settle is undecided."""

import enum
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..engine.curve import Curve
from .readings import Reading, readings

OUR_TOLERANCE = "The paper gives no number, so the tolerance is ours."

STANDINGS = ("holds", "undecided", "differs", "misprint", "does not hold")


class Verdict(enum.Enum):
    HOLDS = "holds"
    FAILS = "does not hold"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Finding:
    """One check of a claim."""

    verdict: Verdict
    measured: str
    """The numbers that decided it, in words."""
    numbers: Mapping[str, Reading]


@dataclass(frozen=True)
class Control:
    """A system that is wrong on purpose, on which a claim's check must fail."""

    system: str
    """What is wrong with it."""
    curves: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By label, the curves to measure, and each one's changes: a setting's new value, or a
    function of its old one. The setting may be of a part of the trial, such as its channel."""
    at: Collection[float] = ()
    """The x at which to measure them."""
    effort: float = 0.25
    """The share of a quick run's errors and draws."""
    findings: tuple[Finding, ...] = ()
    """Given at once by a claim that simulates nothing, and otherwise by `run_controls`."""

    @property
    def verdict(self) -> Verdict:
        return _all(finding.verdict for finding in self.findings)


@dataclass(frozen=True)
class Claim:
    statement: str
    findings: tuple[Finding, ...]
    controls: tuple[Control, ...]
    caveat: str | None
    """How our system or our reading may differ from the paper's. None if neither can."""
    misprint: str | None
    """What the paper should have printed, where its own formulas show that."""

    @property
    def standing(self) -> str:
        """One of `STANDINGS`. A failed check refutes only a claim that has no caveat."""
        found = _all(finding.verdict for finding in self.findings)
        if found is Verdict.FAILS and (self.misprint or self.caveat):
            return "misprint" if self.misprint else "differs"
        return found.value

    @property
    def verdict(self) -> Verdict:
        """A result that differs leaves the paper's own claim undecided."""
        coarser = {"differs": Verdict.UNDECIDED, "misprint": Verdict.FAILS}
        return coarser.get(self.standing) or Verdict(self.standing)

    @property
    def explanation(self) -> str | None:
        return {"differs": self.caveat, "misprint": self.misprint}.get(self.standing)


def claim(
    statement: str,
    *parts: Finding | Control,
    caveat: str | None = OUR_TOLERANCE,
    misprint: str | None = None,
) -> Claim:
    """It holds if every finding does."""
    findings = tuple(part for part in parts if isinstance(part, Finding))
    controls = tuple(part for part in parts if isinstance(part, Control))
    if not controls:
        raise ValueError(f"the claim {statement!r} has no control; it needs at least one")
    return Claim(statement, findings, controls, caveat, misprint)


def within(
    name: str, reading: Reading, least: float = -math.inf, most: float = math.inf
) -> Finding:
    """Whether a number, such as a `gap` or a ratio, lies in a range. `name` gives its unit."""
    if least == -math.inf or most == math.inf:
        allowed = f"at most {most:.3g}" if least == -math.inf else f"at least {least:.3g}"
    else:
        allowed = f"{least:.3g} to {most:.3g}"
    measured = f"{name}: {reading} (to hold: {allowed})"
    return Finding(_inside(reading, least, most), measured, {name: reading})


def below(lower: Curve, upper: Curve, start: float = -math.inf, stop: float = math.inf) -> Finding:
    """Whether one curve lies under another, at the x from `start` to `stop` that they share.

    It must be clearly under at half of the points or more, and clearly over at none.
    """
    ratios = _ratios(lower, upper, start, stop)
    under = [x for x, ratio in ratios.items() if ratio.high < 1]
    over = [x for x, ratio in ratios.items() if ratio.low >= 1]
    if over:
        verdict, shown = Verdict.FAILS, max(over, key=lambda x: ratios[x].low)
    else:
        verdict = Verdict.HOLDS if 2 * len(under) >= len(ratios) else Verdict.UNDECIDED
        shown = max(under or ratios)
    one, other = readings(lower)[shown], readings(upper)[shown]
    return Finding(
        verdict,
        f"{lower.label} is under {upper.label} at {len(under)} of {len(ratios)} points and over "
        f"it at {len(over)}; at {shown:g}, {one} against {other}",
        {f"{lower.label} at {shown:g}": one, f"{upper.label} at {shown:g}": other},
    )


def alike(
    one: Curve, other: Curve, factor: float, start: float = -math.inf, stop: float = math.inf
) -> Finding:
    """Whether two curves are within `factor` of each other, from `start` to `stop`.

    They must be clearly so at half of the points or more, and clearly not at none.
    """
    ratios = _ratios(one, other, start, stop)
    verdicts = {x: _inside(ratio, 1 / factor, factor) for x, ratio in ratios.items()}
    close = [x for x, verdict in verdicts.items() if verdict is Verdict.HOLDS]
    apart = [x for x, verdict in verdicts.items() if verdict is Verdict.FAILS]
    verdict = Verdict.HOLDS if 2 * len(close) >= len(ratios) else Verdict.UNDECIDED
    shown = max(apart or close or ratios, key=lambda x: _distance(ratios[x]))
    return Finding(
        Verdict.FAILS if apart else verdict,
        f"{one.label} is within a factor of {factor:g} of {other.label} at {len(close)} of "
        f"{len(ratios)} points and outside it at {len(apart)}; at {shown:g} the ratio is "
        f"{ratios[shown]}",
        {f"{one.label} over {other.label} at {shown:g}": ratios[shown]},
    )


def flat(curve: Curve, factor: float) -> Finding:
    """Whether a curve stays within `factor` of its first point."""
    points = list(readings(curve).values())
    ratios = [each / points[0] for each in points[1:]]
    name = f"{curve.label}, furthest ratio to its first point"
    furthest = within(name, max(ratios, key=_distance), 1 / factor, factor)
    verdict = _all(_inside(ratio, 1 / factor, factor) for ratio in ratios)
    return Finding(verdict, furthest.measured, furthest.numbers)


def grows(curve: Curve, factor: float = 1) -> Finding:
    """Whether a curve ends at least `factor` times as high as it starts."""
    return within(*_change(curve), least=factor)


def falls(curve: Curve, factor: float = 1) -> Finding:
    """Whether a curve starts at least `factor` times as high as it ends."""
    return within(*_change(curve), most=1 / factor)


def _change(curve: Curve) -> tuple[str, Reading]:
    points, first, last = readings(curve), curve.x[0], curve.x[-1]
    return f"{curve.label}, at {last:g} over at {first:g}", points[last] / points[first]


def _ratios(one: Curve, other: Curve, start: float, stop: float) -> dict[float, Reading]:
    """Without the points at which neither has an error, unless there are no others."""
    ones, others = readings(one), readings(other)
    shared = [x for x in ones if x in others and start <= x <= stop]
    if not shared:
        raise ValueError(f"{one.label} and {other.label} share no point from {start} to {stop}")
    telling = [x for x in shared if ones[x].value + others[x].value > 0]
    return {x: ones[x] / others[x] for x in telling or shared}


def _distance(ratio: Reading) -> float:
    """By what factor it is certain to differ from 1; less than 1 if it may not."""
    return max(ratio.low, 1 / ratio.high if ratio.high else math.inf)


def _inside(reading: Reading, least: float, most: float) -> Verdict:
    if reading.high < least or reading.low > most:
        return Verdict.FAILS
    return Verdict.HOLDS if least <= reading.low and reading.high <= most else Verdict.UNDECIDED


def _all(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    if Verdict.FAILS in found:
        return Verdict.FAILS
    return Verdict.HOLDS if found == {Verdict.HOLDS} else Verdict.UNDECIDED
