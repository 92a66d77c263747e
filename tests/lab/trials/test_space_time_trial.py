# SPDX-License-Identifier: GPL-3.0-or-later
"""Against the figures of an independent NumPy model: five users and one receive antenna."""

import pytest

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.trials.space_time import (
    Downlink,
    SpaceTimeBound,
    SpaceTimeErrors,
    SpaceTimeNmse,
)

ESTIMATION, DETECTION = Downlink(5, 1, 25, 500), Downlink(5, 1, 10, 1000)


@pytest.mark.parametrize(
    ("trial", "count", "expected", "tolerance"),
    [
        (SpaceTimeNmse(ESTIMATION, all_codes=False), 30, 9.0e-4, 0.2),
        (SpaceTimeNmse(ESTIMATION, all_codes=True), 30, 7.4e-5, 0.2),
        (SpaceTimeBound(ESTIMATION), 8, 6.4e-5, 0.2),
        (SpaceTimeErrors(DETECTION, "mf"), 40_000, 0.054, 0.35),
        (SpaceTimeErrors(DETECTION, "sample_mmse"), 40_000, 0.010, 0.35),
    ],
    ids=["one code", "all codes", "bound", "mf", "sample_mmse"],
)
def test_the_papers_setting(trial, count, expected, tolerance):
    with Bench(workers=1) as bench:
        (found,) = bench.measure([trial], Stop(10**6, count))
    assert found.value == pytest.approx(expected, rel=tolerance)


def test_a_failed_estimate_counts_as_the_worst(rng):
    too_short = Downlink(5, 1, 25, 40)
    assert SpaceTimeNmse(too_short, all_codes=True).run(rng).totals.tolist() == [1]
    assert SpaceTimeErrors(too_short, "zf").run(rng).totals[0] > 20
