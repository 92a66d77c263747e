# SPDX-License-Identifier: GPL-3.0-or-later
"""Every claim's check fails on its wrong system, and by that system's fault alone."""

from dataclasses import replace

import numpy as np
import pytest

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.papers.catalogue import catalogue, select
from gnuradio.blockspread.lab.papers.claims import Control, Verdict
from gnuradio.blockspread.lab.papers.controls import Rigged, run_controls
from gnuradio.blockspread.lab.trials.projection import ProjectionTrial


def unmeasured(experiment):
    return experiment.run(Rigged(None, Control("Nothing is measured.")), True).claims


@pytest.mark.parametrize("experiment", catalogue(), ids=lambda each: each.name)
def test_every_control_fails_a_check_that_does_not_fail_by_itself(experiment, tmp_path):
    with Bench(workers=1, journal=tmp_path / "shared points") as bench:
        for place, claim in enumerate(unmeasured(experiment)):
            for control in run_controls(experiment, place, claim, bench).controls:
                assert control.verdict is Verdict.FAILS, (claim.statement, control.system)
                if control.curves:
                    assert Verdict.FAILS not in {each.verdict for each in claim.findings}


@pytest.mark.parametrize("name", ["projection-1", "projection-8", "shift-8"])
def test_a_control_without_its_fault_does_not_fail(name):
    (experiment,) = select([name])
    claim = unmeasured(experiment)[-1]
    sound = [replace(each, curves={label: {} for label in each.curves}) for each in claim.controls]
    with Bench(workers=1) as bench:
        judged = run_controls(experiment, -1, replace(claim, controls=sound), bench)
    assert Verdict.FAILS not in {each.verdict for each in judged.controls}


def test_any_user_is_the_mean_over_the_users():
    """User 0 is orthogonal to two that are nearly alike, so only they make errors."""
    codes = ((1, -1) * 8, (1,) * 16, (1,) * 14 + (-1, -1))
    first = ProjectionTrial(codes, (0, 0, 0), 6, "algebraic")
    rng = np.random.default_rng(0)
    assert first.run(rng).totals.sum() < 5
    frames = np.concatenate([replace(first, any_user=True).run(rng).totals for _ in range(3)])
    assert frames.mean() > 2
    assert np.count_nonzero(frames == 0) >= 5
