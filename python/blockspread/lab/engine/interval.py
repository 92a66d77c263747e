# SPDX-License-Identifier: GPL-3.0-or-later
"""95 % confidence intervals that count draws, as the errors inside one are not independent.

Each end is that of the draws and one imagined draw more: a good one for the lower end and a bad
one for the upper, which stands for the deep fade that has not yet come. Fay and Feuer do so for
weighted Poisson counts. For draws of one bit or packet the result is Clopper and Pearson's.
"""

import math
from collections.abc import Mapping

from scipy import special

from .curve import Estimate
from .tally import ENOUGH_BURSTS, Tally

_TAIL = 0.025
_RARE = 0.01
_MARGIN = 3
"""About the worst burst over the typical one in flat Rayleigh fading."""


def estimate(tally: Tally, worst_burst: float = math.inf) -> Estimate:
    """`worst_burst` is the most errors that a draw is taken to hold, unless one has held more."""
    if tally.size is None:
        return _mean(tally)
    size, seen = tally.size, max(tally.largest, 1)
    # The imagined draws go from the extremes that are possible to those seen, as bursts come in.
    # benchmarks/engine_coverage.py shows that this pace keeps the coverage.
    doubt = 2 / (2 + tally.bursts)
    bad = min(seen * (size / seen) ** doubt, max(worst_burst, seen))
    good = math.floor(tally.smallest * (1 - doubt))
    low = _rate_quantile(_with_draw(tally, good), _TAIL) if tally.total else 0.0
    high = _rate_quantile(_with_draw(tally, bad), 1 - _TAIL)
    rate = tally.total / tally.count
    return Estimate(
        rate, min(low, rate), max(high, rate), round(tally.total), tally.count, tally.draws
    )


def along_curve(tallies: Mapping[float, Tally]) -> list[Estimate]:
    """A point with few errors takes its worst burst from the nearest that has many."""
    known = {x: tally for x, tally in tallies.items() if tally.bursts >= ENOUGH_BURSTS}
    estimates = []
    for x, tally in tallies.items():
        worst = math.inf
        if known and x not in known and tally.size:
            nearest = known[min(known, key=lambda other: (abs(other - x), other))]
            worst = _worst_burst(nearest) * max(tally.size / (nearest.size or 1), 1)
        estimates.append(estimate(tally, worst))
    return estimates


def _worst_burst(tally: Tally) -> float:
    """The errors of the worst draw, but for those that fell together by chance.

    Variance over mean is 1 for independent errors, and the size of a burst for rare bursts.
    Where errors are common, every draw may be a burst, and that ratio says nothing.
    """
    if tally.total > _RARE * tally.count:
        return tally.largest
    return min(tally.largest, _MARGIN * max(tally.spread / tally.total, 1))


def _with_draw(tally: Tally, value: float) -> Tally:
    return tally + Tally(0, 1, tally.size, value, 0.0, value, value)


def _rate_quantile(tally: Tally, probability: float) -> float:
    """Of the beta distribution with the mean and variance of the draws' Bayesian bootstrap."""
    rate = tally.total / tally.count
    if rate >= 1:
        return 1.0
    variance = tally.spread * tally.draws / tally.count**2 / (tally.draws + 1)
    # The effective sample size. Draws that happen to agree do not beat independent errors.
    count = min(rate * (1 - rate) / variance - 1, tally.count) if variance else tally.count
    return float(special.betaincinv(rate * count, (1 - rate) * count, probability))


def _mean(tally: Tally) -> Estimate:
    low, high = -math.inf, math.inf
    if tally.draws > 1:
        factor = float(special.stdtrit(tally.draws - 1, 1 - _TAIL)) / tally.draws
        good, bad = _with_draw(tally, tally.smallest), _with_draw(tally, tally.largest)
        low = good.mean - factor * math.sqrt(good.spread)
        high = bad.mean + factor * math.sqrt(bad.spread)
    return Estimate(
        tally.mean, min(low, tally.mean), max(high, tally.mean), None, tally.draws, tally.draws
    )
