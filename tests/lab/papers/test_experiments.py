# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses

import pytest

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.curve import Curve
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.papers.catalogue import select
from gnuradio.blockspread.lab.papers.claims import Verdict


class IdleBench(Bench):
    """Runs one batch of the first point, and gives every point that result."""

    found = None

    def curves(self, trials, stop):
        first = next(each for own in trials.values() for each in own.values())
        found = self.found = self.found or self.measure([first], Stop(max_count=1))[0]
        found = dataclasses.replace(found, low=0.99 * found.value, high=1.01 * found.value)
        return [
            Curve(label, tuple(points), (found.value,) * len(points), (found,) * len(points))
            for label, points in trials.items()
        ]


def names(*asked):
    return [each.name for each in select(asked)]


def test_names_and_prefixes_select_in_order_and_once():
    assert names("projection") == [f"projection-{figure}" for figure in (1, 5, 6, 7, 8)]
    assert names("spacetime-6", "spacetime") == [f"spacetime-{each}" for each in (6, 2, 3, 4, 5)]
    assert set(names()) > set(names("cibs", "projection"))


@pytest.mark.parametrize(
    ("name", "offered"),
    [("projection-2", "projection-1, projection-5"), ("proj", "cibs, amour"), ("", "cibs, amour")],
)
def test_an_unknown_name_is_refused_with_its_neighbours(name, offered):
    with pytest.raises(ValueError, match=f"no experiment '{name}'; use one of {offered}"):
        select([name])


@pytest.mark.parametrize("quick", [True, False], ids=["quick", "full"])
@pytest.mark.parametrize(
    "experiment",
    select(["projection", "spacetime", "cibs-offset", "cibs-doppler", "cibs-choice"]),
    ids=lambda each: each.name,
)
def test_every_definition_runs_and_its_verdicts_follow_the_curves(experiment, quick):
    with IdleBench(workers=1) as bench:
        outcome = experiment.run(bench, quick)
    assert all(curve.x for panel in outcome.panels for curve in panel.curves)
    assert all(claim.findings for claim in outcome.claims)
    # Curves that are all the same and flat bear out no whole figure.
    assert not all(claim.verdict is Verdict.HOLDS for claim in outcome.claims)
