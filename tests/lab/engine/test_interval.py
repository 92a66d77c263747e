# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from scipy import stats

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.interval import along_curve, estimate
from gnuradio.blockspread.lab.engine.tally import Tally
from gnuradio.blockspread.lab.engine.trial import Draws, Stop

from support.toy_trials import BlockFading, Bursts, Exponential, Independent


def tally(totals, size):
    return Tally.of(Draws(np.array(totals), size))


@pytest.mark.parametrize(("errors", "count"), [(0, 1), (1, 1), (0, 50), (1, 50), (20, 50), (9, 9)])
def test_single_packets_get_the_clopper_pearson_interval(errors, count):
    found = estimate(tally([1] * errors + [0] * (count - errors), 1))
    expected = stats.binomtest(errors, count).proportion_ci(0.95, "exact")
    assert (found.low, found.high) == pytest.approx(tuple(expected), rel=1e-6)


@pytest.mark.parametrize(
    ("trial", "stop", "widest"),
    [
        (Independent(1e-2), Stop(), 0.32),
        (Independent(1e-2), Stop(errors=5), 0.5),
        (Bursts(1e-2), Stop(), 0.6),
        (Bursts(1e-3), Stop(max_count=10**6), 4.5),  # an exact interval on two events: 3.5
        (BlockFading(30), Stop(), 0.7),
        (BlockFading(1000), Stop(max_count=2 * 10**6), 4),
    ],
    ids=str,
)
def test_intervals_cover_the_truth_and_are_not_needlessly_wide(trial, stop, widest):
    found = [Bench(seed, workers=1).measure([trial], stop)[0] for seed in range(300)]
    # Two standard errors below 95 %.
    assert np.mean([each.low <= trial.rate <= each.high for each in found]) > 0.925
    assert np.median([each.high - each.low for each in found]) < widest * trial.rate
    assert np.mean([each.value for each in found]) == pytest.approx(trial.rate, rel=0.1)


def test_intervals_cover_a_skewed_mean():
    stop = Stop(max_count=30)
    found = [Bench(seed, workers=1).measure([Exponential()], stop)[0] for seed in range(400)]
    assert 0.93 < np.mean([each.low <= 1 <= each.high for each in found]) < 0.995
    assert {(each.errors, each.count) for each in found} == {(None, 30)}


def test_no_errors_bound_the_rate_as_if_a_whole_draw_could_fail():
    found = estimate(tally([0] * 1000, 500))
    assert (found.errors, found.low) == (0, 0)
    assert found.high == pytest.approx(1 - 0.025 ** (1 / 1000))


@pytest.mark.parametrize("burst", [1, 40])
def test_on_a_curve_the_bound_takes_the_bursts_of_the_nearest_point(burst):
    far, near = tally([250] * 100, 500), tally([burst] * 30 + [0] * 970, 500)
    *_, bound = along_curve({0: far, 1: near, 2: tally([0] * 1000, 500)})
    assert bound.high == pytest.approx(-np.log(0.025) * burst / 500_000, rel=0.01)


def test_independent_errors_in_large_draws_are_not_taken_for_bursts(rng):
    near = tally(rng.binomial(50_000, 2e-3, 100), 50_000)
    *_, bound = along_curve({0: near, 1: tally([0] * 200, 50_000)})
    assert 3.69 < bound.high * bound.count < 15


def test_tallies_add_up_without_losing_a_small_spread(rng):
    values = 1e9 + rng.normal(size=300)
    total = sum((tally(part, None) for part in np.split(values, [7, 100])), Tally())
    assert (total.batches, total.draws, total.largest) == (3, 300, values.max())
    assert total.spread == pytest.approx(300 * values.var(), rel=1e-6)


def test_one_burst_does_not_end_a_point():
    assert tally([500] + [0] * 999, 1000).progress(Stop()) < 0.1
    assert tally([4] * 50 + [0] * 950, 1000).progress(Stop()) == 1
    assert tally([4] * 50 + [0] * 950, 1000).progress(Stop(min_draws=2000)) == 0.5
