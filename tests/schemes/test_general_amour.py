# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.signals import TABLE_I, gaussian, jittered_points, qpsk
from support.systems import arriving


def z_transform(chips, points):
    return np.polyval(np.asarray(chips)[::-1], 1 / points)


@pytest.mark.parametrize("points", [None, jittered_points(4, 8)], ids=["regular", "uneven"])
def test_by_default_it_is_amour(points, rng):
    general, amour = bs.GeneralAmour(4, 5, 3, points), bs.Amour(4, 5, 3, points)
    symbols, chips = qpsk(rng, 10), gaussian(rng, 2 * 35)
    np.testing.assert_allclose(general.spread(symbols, 2), amour.spread(symbols, 2), atol=1e-5)
    np.testing.assert_allclose(
        bs.Detector(general, "mmse", TABLE_I[:4], 0.1)(chips),
        bs.Receiver(amour, "mmse", TABLE_I[:4], 0.1)(chips),
        atol=1e-4,
    )


@pytest.mark.parametrize(
    "options",
    [{"points": 6}, {"points": jittered_points(4, 6)}, {"points": 6, "taps_by_user": TABLE_I[:4]}],
    ids=["regular", "uneven", "chosen"],
)
def test_the_codes_are_theta_at_the_users_points_and_zero_at_all_others(options, rng):
    """Giannakis et al. (2000), (6)."""
    theta, symbols = gaussian(rng, 4, 6, 5), qpsk(rng, 5)
    scheme = bs.GeneralAmour(4, 5, 3, theta=theta, **options)
    assert scheme.chips_per_block == 4 * 6 + 3
    values = z_transform(scheme.spread(symbols, 1), scheme.points)
    amplitude = abs(scheme.theta[1, 0, 0] / theta[1, 0, 0])
    np.testing.assert_allclose(values[1], amplitude * theta[1] @ symbols, atol=1e-4)
    assert np.abs(values[[0, 2, 3]]).max() < 1e-5


@pytest.mark.parametrize(("spare", "nulls"), [*itertools.product([0, 1, 2], [1, 2])])
def test_a_block_survives_as_many_nulls_as_it_has_spare_points(spare, nulls, rng):
    scheme = bs.GeneralAmour(3, 4, 3, 4 + spare)
    taps, symbols = [np.poly(scheme.points[0, :nulls])] * 3, qpsk(rng, 3, 40)
    detector = bs.Detector(scheme, "zf", taps)
    errors = np.abs(detector(arriving(scheme, symbols, taps)) - symbols).max(axis=1)
    assert (errors[0] < 1e-3) == (detector.symbol_noise_var[0].max() < 1e-6) == (nulls <= spare)
    assert errors[1:].max() < 1e-3


def test_chosen_points_avoid_the_nulls_of_a_downlink(rng):
    taps = [np.poly(bs.GeneralAmour(3, 4, 3, 4).points[0, :3])] * 3
    scheme, symbols = bs.GeneralAmour(3, 4, 3, taps_by_user=taps), qpsk(rng, 3, 40)
    assert scheme.points.shape == (3, 4)
    detected = bs.Detector(scheme, "zf", taps)(arriving(scheme, symbols, taps))
    assert np.abs(detected - symbols).max() < 1e-4


def test_no_other_share_of_the_chosen_points_has_less_noise():
    scheme = bs.GeneralAmour(3, 2, 3, taps_by_user=TABLE_I[:3] * [[1], [100], [1]])

    def noise(points):
        pairs = zip(TABLE_I[:3], np.reshape(points, (3, 2)), strict=True)
        return sum(np.sum(np.abs(z_transform(taps, own)) ** -2) for taps, own in pairs)

    least = min(map(noise, itertools.permutations(scheme.points.ravel())))
    assert noise(scheme.points) == pytest.approx(least)


def test_lv_cdma_is_one_symbol_on_one_point(rng):
    """The guard here is longer than the code."""
    scheme = bs.GeneralAmour(2, 1, 3, points=1)
    np.testing.assert_allclose(scheme.spread([2**0.5], 1), [1, -1, 0, 0, 0], atol=1e-6)
    symbols = qpsk(rng, 2, 10)
    detected = bs.Detector(scheme, "zf", TABLE_I[:2])(arriving(scheme, symbols, TABLE_I[:2]))
    np.testing.assert_allclose(detected, symbols, atol=1e-5)


def test_mc_cdma_is_codes_on_shared_points():
    """Giannakis et al. (2000), (21). One has a prefix, the other zeros."""
    mc_cdma, points = bs.McCdma(8, 1, 2), np.exp(2j * np.pi * np.arange(8) / 8)
    special = bs.GeneralAmour(8, 1, 2, points, theta=mc_cdma.codes[:, :, None])
    for user in range(8):
        body = mc_cdma.spread([1], user)[2:]
        expected = np.r_[body / np.linalg.norm(body), 0, 0]
        np.testing.assert_allclose(special.spread([1], user), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": 3}, "points is 3; it must be a whole number from 4"),
        ({"points": jittered_points(2, 3)}, r"must be \(2, J\) with J at least 4"),
        ({"points": np.ones((2, 4))}, "repeats"),
        ({"points": np.exp(0.01j * np.arange(8).reshape(2, 4))}, "ill-conditioned"),
        ({"points": jittered_points(1, 8)[0]}, "theta must hold a code"),
        ({"points": jittered_points(1, 8)[0], "theta": np.eye(8, 4)}, "of all users together"),
        ({"theta": np.ones((5, 4))}, "theta of user 0 does not keep the symbols apart"),
        ({"theta": np.eye(4)}, r"it must be \(5, 4\) or \(2, 5, 4\)"),
        ({"points": jittered_points(2, 4), "taps_by_user": [[1]] * 2}, "just their number"),
        ({"taps_by_user": [[1], [1, 1, 1]]}, "user 1 has 3 taps"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        bs.GeneralAmour(2, 4, 1, **options)
