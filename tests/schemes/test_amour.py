# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs

from support.signals import jittered_points, mixture, qpsk, random_channels

both = pytest.mark.parametrize("kind", [bs.Amour, bs.VlAmour])


def test_the_design_example():
    """Giannakis et al. (2000), Section IV, whose codes are 1/sqrt(3) of ours."""
    scheme = bs.Amour(users=3, block_len=2, guard=1)
    symbols, taps = [[1, 1], [1, -1], [-1, -1]], [[1, 1j], [1, 0.5], [1, 0.7]]
    received = mixture(scheme, symbols, taps)
    printed = [0.333, -0.4 + 0.333j, -0.4 + 0.333j, 0.333 + 0.577j, 0.7 + 0.68j, 0.2 + 0.391j]
    printed += [0.333 - 0.577j, 0.7 - 0.013j, 0.2 + 0.276j, 0]
    assert_allclose(received / np.sqrt(3), printed, atol=1e-3)
    assert_allclose(scheme.despread(received, 1), [1, -0.5, -0.5], atol=1e-6)
    assert_allclose(bs.Receiver(scheme, "zf", taps)(received), symbols, atol=1e-6)


def test_folding_adds_noise_to_the_first_samples():
    assert_allclose(bs.Amour(4, 3, 2).noise_covariance(), np.diag([1.25, 1.25, 1, 1, 1]))


@both
def test_the_general_route_agrees_with_the_fft_route(kind, rng):
    fast = kind(4, 5, 2)
    general = kind(4, 5, 2, fast.points * np.exp(1e-9j))
    assert fast._uses_fft
    assert not general._uses_fft
    symbols, chips = qpsk(rng, 10), qpsk(rng, 2 * fast.chips_per_block)
    assert_allclose(general.spread(symbols, 3), fast.spread(symbols, 3), atol=1e-6)
    assert_allclose(general.despread(chips, 3), fast.despread(chips, 3), atol=1e-6)


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_moving_one_users_points_changes_no_other_vl_amour_transmitter(jitter, rng):
    before = jittered_points(4, 7, jitter)
    after = before * np.exp([[0], [0.03j], [0], [0]])
    symbols = qpsk(rng, 10)

    def chips(kind, points, user):
        return kind(4, 5, 2, points).spread(symbols, user)

    for user in 0, 2, 3:
        assert_array_equal(chips(bs.VlAmour, before, user), chips(bs.VlAmour, after, user))
        assert np.abs(chips(bs.Amour, before, user) - chips(bs.Amour, after, user)).max() > 1e-2
    assert np.abs(chips(bs.VlAmour, before, 1) - chips(bs.VlAmour, after, 1)).max() > 1e-2


@both
def test_every_design_that_is_accepted_keeps_users_100_db_apart(kind, rng):
    refused = 0
    for seed in range(400):
        points = jittered_points(4, 6, rng.uniform(0.3, 2.5), seed) * rng.uniform(0.85, 1.15)
        try:
            scheme = kind(4, 4, 2, points)
        except ValueError:
            refused += 1
            continue
        symbols = qpsk(rng, 4, 40) * [[0], [1], [1], [1]]
        leaked = scheme.despread(mixture(scheme, symbols, random_channels(rng, 4, 2)), 0)
        assert np.sum(np.abs(leaked) ** 2) / 40 < 1e-10
    assert 40 < refused < 360  # so the designs lie on both sides of the limit


ARCS = np.exp(2j * np.pi * np.arange(272).reshape(16, 17) / 272)
RANDOM = np.exp(2j * np.pi * np.random.default_rng(0).random((16, 17)))


@both
@pytest.mark.parametrize(
    ("points", "message"),
    [
        (ARCS, "user 0 are ill-conditioned: they crowd.* limit 100"),
        (RANDOM, "ill-conditioned.* limit 100"),
        (1.2 * jittered_points(16, 17), "radius of 1.2"),
        (1e-200 * jittered_points(16, 17), "radius of 1e-200"),
        (np.ones((16, 17)), "repeats"),
        (np.zeros((16, 17)), "is 0"),
        (np.full((16, 17), np.inf), "NaN and Inf"),
        (ARCS[:3], r"shape \(3, 17\).* \(16, 17\)"),
    ],
)
def test_bad_points_are_refused_with_the_cause(kind, points, message):
    with pytest.raises(ValueError, match=message):
        kind(16, 16, 1, points)


def test_too_many_irregular_points_are_refused():
    with pytest.raises(ValueError, match="16384 signature points; the limit is 4096"):
        bs.Amour(256, 56, 8, jittered_points(256, 64))
