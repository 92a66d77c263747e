# SPDX-License-Identifier: GPL-3.0-or-later
"""Against the figures of an independent NumPy model."""

import pytest

from gnuradio.blockspread.lab.engine.bench import Bench
from gnuradio.blockspread.lab.engine.trial import Stop
from gnuradio.blockspread.lab.trials.projection import ProjectionLoss, ProjectionTrial, coded_users

from support.projection import DELAYS, encode, spread


def measure(trial, count):
    with Bench(workers=1) as bench:
        return bench.measure([trial], Stop(10**6, count))[0].value


@pytest.mark.parametrize(
    ("users", "metric", "ebn0_db", "expected"),
    [(1, "algebraic", 3, 3.4e-3), (4, "algebraic", 3, 1.4e-2), (8, "rls", 4, 4.5e-2)],
)
def test_error_rates_with_random_codes(users, metric, ebn0_db, expected):
    trial = ProjectionTrial(15, tuple(DELAYS[:users]), ebn0_db, metric)
    assert measure(trial, max(400_000 // users, 150_000)) == pytest.approx(expected, rel=0.15)


def test_strong_users_drown_the_correlator_and_not_the_projection():
    rates = [
        measure(ProjectionTrial(15, (0, 3), 4, metric, near_far_db=30), 10_000)
        for metric in ("correlator", "rls")
    ]
    assert rates[0] > 0.4
    assert rates[1] < 0.005


def test_user_0_is_encoded_and_spread_as_the_paper_has_it(rng):
    signatures = rng.choice([-0.5, 0.5], (1, 7, 4))
    bits, chips = coded_users(signatures, [3], 20, rng)
    assert chips == pytest.approx(spread(signatures, [3], [encode(bits)]))


@pytest.mark.parametrize("synchronous", [True, False])
def test_eight_users_of_15_chips_lose_2_73_db(synchronous):
    assert measure(ProjectionLoss(8, 15, synchronous), 40) == pytest.approx(2.73, abs=0.06)
