# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers read off curves, each with the range that the curves' confidence intervals allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..engine.curve import Curve


@dataclass(frozen=True)
class Reading:
    """Differences and ratios take the worst case of both ranges, which errs on the wide side."""

    value: float
    """NaN if only a bound is known."""
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Reading":
        return cls(value, value, value)

    def __sub__(self, other: "Reading") -> "Reading":
        return Reading(self.value - other.value, self.low - other.high, self.high - other.low)

    def __truediv__(self, other: "Reading") -> "Reading":
        """Of readings that are not negative."""
        return Reading(
            self.value / other.value if other.value else math.nan,
            self.low / other.high if other.high else 0.0,
            self.high / other.low if other.low else math.inf,
        )

    def __str__(self) -> str:
        low, high = _short(self.low), _short(self.high)
        if low == high:
            return low
        if math.isfinite(self.value) and not self.value == self.low == 0:
            return f"{_short(self.value)} [{low}, {high}]"
        if self.high == math.inf:
            return "unknown" if self.low == -math.inf else f"over {low}"
        return f"under {high}" if self.low in (0, -math.inf) else f"{low} to {high}"


def readings(curve: Curve) -> dict[float, Reading]:
    """By x. Theory is exact."""
    if curve.estimates is None:
        return {x: Reading.exact(y) for x, y in zip(curve.x, curve.y, strict=True)}
    pairs = zip(curve.x, curve.estimates, strict=True)
    return {x: Reading(each.value, each.low, each.high) for x, each in pairs}


def at(curve: Curve, x: float) -> Reading:
    return readings(curve)[x]


def crossing(curve: Curve, level: float) -> Reading:
    """The x at which a falling curve first reaches `level`, with log y linear between points."""
    measured = {x: each for x, each in readings(curve).items() if not math.isnan(each.value)}
    if not measured:
        return Reading(math.nan, -math.inf, math.inf)
    x, points = list(measured), measured.values()
    value = _reaches(x, [each.value for each in points], level)
    low = _reaches(x, [each.low for each in points], level)
    high = _reaches(x, [each.high for each in points], level)
    return Reading(value if math.isfinite(value) else math.nan, min(low, x[-1]), max(high, x[0]))


def gap(worse: Curve, better: Curve, level: float) -> Reading:
    """How much further along x, as a rule in dB, `worse` reaches `level`."""
    return crossing(worse, level) - crossing(better, level)


def _reaches(x: Sequence[float], y: Sequence[float], level: float) -> float:
    """Infinite if that is off either end."""
    after = next((index for index, each in enumerate(y) if each <= level), None)
    if after is None:
        return math.inf
    if after == 0:
        return -math.inf
    above, below = y[after - 1], y[after]
    share = math.log(above / level) / math.log(above / below) if below > 0 else 0
    return x[after - 1] + share * (x[after] - x[after - 1])


def _short(number: float) -> str:
    if number and abs(number) < 0.01:
        mantissa, exponent = f"{number:.1e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{number:.3g}" if abs(number) < 100 else f"{number:.0f}"
