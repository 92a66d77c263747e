# SPDX-License-Identifier: GPL-3.0-or-later
import math

import pytest

from gnuradio.blockspread.lab.engine.curve import Curve, Estimate
from gnuradio.blockspread.lab.papers.claims import (
    Control,
    Verdict,
    alike,
    below,
    claim,
    falls,
    flat,
    grows,
    within,
)
from gnuradio.blockspread.lab.papers.readings import Reading, at, crossing, gap

HOLDS, FAILS, UNDECIDED = Verdict
CONTROL = Control("It is wrong.")


def curve(*values, spread=1.1):
    """At x = 0, 10, 20... A zero is a point without errors."""
    estimates = tuple(
        Estimate(value, value / spread, value * spread or 1e-6, 100 if value else 0, 10**6, 100)
        for value in values
    )
    return Curve("curve", tuple(range(0, 10 * len(values), 10)), values, estimates)


def test_a_crossing_is_exact_for_an_exponential_and_its_range_follows_the_intervals():
    found = crossing(curve(1e-1, 1e-3, 1e-5, spread=10**0.2), 1e-2)
    assert (found.value, found.low, found.high) == pytest.approx((5, 4, 6))
    theory = Curve("theory", (0, 10), (1e-1, 1e-5))
    assert crossing(theory, 1e-2) == Reading.exact(2.5)
    assert str(gap(curve(1e-1, 1e-3, spread=10**0.2), theory, 1e-2)) == "2.5 [1.5, 3.5]"


def test_a_crossing_off_either_end_is_only_a_bound():
    assert str(crossing(curve(1e-1, 1e-2), 1e-3)) == "over 10"
    assert str(crossing(curve(1e-4, 1e-5), 1e-3)) == "under 0"
    floors = gap(curve(1e-1, 1e-2), curve(1e-1, 1e-2), 1e-3)
    assert str(floors) == "unknown"
    assert within("gap", floors, most=1).verdict is UNDECIDED


def test_a_point_without_errors_is_an_upper_bound():
    assert str(at(curve(1e-2, 0), 10)) == "under 1.0e-6"
    assert (at(curve(1e-2), 0) / at(curve(0), 0)).high == math.inf


@pytest.mark.parametrize(
    ("finding", "verdict"),
    [
        (within("gap", Reading(2, 1, 3), 0.5, 4), HOLDS),
        (within("gap", Reading(2, 1, 3), least=2.5), UNDECIDED),
        (within("gap", Reading(2, 1, 3), least=3.5), FAILS),
        (within("gap", Reading(2, 1, 3), most=0.5), FAILS),
        (below(curve(0.1, 0.01, 0), curve(0.1, 0.02, 0.001)), HOLDS),
        (below(curve(0.2, 0.01, 0), curve(0.1, 0.02, 0.001)), FAILS),
        (below(curve(0.2, 0.01, 0), curve(0.1, 0.02, 0.001), start=10), HOLDS),
        (below(curve(0.1, 0.01), curve(0.11, 0.011)), UNDECIDED),
        (below(curve(0, 0), curve(0, 0)), UNDECIDED),
        (alike(curve(0.1, 0.01, 0), curve(0.11, 0.012, 0), 1.5), HOLDS),
        (alike(curve(0.1, 0.01), curve(0.1, 0.03), 1.5), FAILS),
        (alike(curve(0.1, 0.03), curve(0.1, 0.01), 1.5), FAILS),
        (alike(curve(0.1, 0.01, spread=2), curve(0.1, 0.01), 1.5), UNDECIDED),
        (flat(curve(0.01, 0.011, 0.009), 1.5), HOLDS),
        (flat(curve(0.01, 0.03, 0.01), 1.5), FAILS),
        (flat(curve(0.01, 0.015), 1.5), UNDECIDED),
        (grows(curve(0.01, 0.1), 5), HOLDS),
        (grows(curve(0.01, 0.02), 5), FAILS),
        (falls(curve(0.01, 0), 100), HOLDS),
        (falls(curve(0.01, 0.02)), FAILS),
    ],
)
def test_every_check_can_hold_fail_or_be_undecided(finding, verdict):
    assert finding.verdict is verdict, finding.measured


def test_a_claim_is_as_good_as_its_worst_finding():
    good, open_, bad = (within("x", Reading(1, 0, 2), most=most) for most in (3, 1, -1))
    assert claim("", good, good, CONTROL).verdict is HOLDS
    assert claim("", good, open_, CONTROL).verdict is UNDECIDED
    assert claim("", good, open_, bad, CONTROL, caveat=None).verdict is FAILS
    assert claim("", CONTROL).verdict is UNDECIDED


@pytest.mark.parametrize(
    ("most", "notes", "expected"),
    [
        (0, {"caveat": None}, ("does not hold", FAILS, None)),
        (0, {"caveat": "Ours."}, ("differs", UNDECIDED, "Ours.")),
        (0, {"misprint": "It is 2."}, ("misprint", FAILS, "It is 2.")),
        (2, {"caveat": None}, ("undecided", UNDECIDED, None)),
        (4, {"caveat": "Ours.", "misprint": "It is 2."}, ("holds", HOLDS, None)),
    ],
)
def test_only_a_claim_without_a_caveat_is_refuted(most, notes, expected):
    judged = claim("", within("x", Reading(2, 1, 3), most=most), CONTROL, **notes)
    assert (judged.standing, judged.verdict, judged.explanation) == expected


def test_a_claim_needs_a_control():
    with pytest.raises(ValueError, match="has no control"):
        claim("It is small.", within("x", Reading.exact(0), most=1))
