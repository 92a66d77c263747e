# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a blind estimate has found anything.

An estimator fits taps to noise as readily as to a signal. Each estimate is therefore weighed
by a likelihood ratio: how much better its channel explains the samples than noise alone does.
"""

import math
import warnings

NOTHING_FOUND = (
    "the estimate explains the samples no better than noise does, so its taps mean nothing: "
    "the user is silent or too weak, or there are too few samples"
)


def confidence(evidence: float, unknowns: int) -> float:
    """0 for a log-likelihood ratio that noise could reach, and nearly 1 for one far beyond.

    Args:
        unknowns: Complex numbers that were fitted, each of which lets noise reach further.
    """
    by_chance = 10 + 2 * unknowns
    return 1 - by_chance / evidence if evidence > by_chance else 0.0


def excess_power(inside: float, dimensions: int, outside: float, others: int, count: int) -> float:
    """The log-likelihood ratio that some dimensions hold more power than the others.

    Args:
        inside, outside: The mean power in a dimension of each kind, over `count` observations.
    """
    if not inside > outside:
        return 0.0
    ratio, total = max(outside / inside, 1e-15), dimensions + others
    return count * (
        total * math.log((dimensions + others * ratio) / total) - others * math.log(ratio)
    )


def warn_if_nothing(found: float) -> None:
    if not found:
        warnings.warn(NOTHING_FOUND, RuntimeWarning, stacklevel=3)
