# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.receivers.least_squares import (
    JointEstimator,
    LeastSquaresEstimator,
    delayed_blocks,
)
from gnuradio.blockspread.schemes.joint_spreader import JointSpreader

from support.signals import SCHEMES, gaussian, qpsk, random_channels


def with_offsets(rng, scheme, cycles):
    """Chips, their carriers as the despreader takes them, and the samples that it should yield."""
    users = scheme.users
    symbols, taps = qpsk(rng, users, 3, scheme.block_len), random_channels(rng, users, scheme.guard)
    phases = rng.uniform(-9, 9, users)
    offsets = 2 * np.pi * rng.uniform(-cycles, cycles, users) / scheme.chips_per_block
    n, chips = np.arange(3 * scheme.chips_per_block), 0
    for user in range(users):
        arrived = np.convolve(scheme.spread(symbols[user].ravel(), user), taps[user])[n]
        chips = chips + arrived * np.exp(1j * (phases[user] + offsets[user] * n))
    expected = [delayed_blocks(scheme, own) @ h for own, h in zip(symbols, taps, strict=True)]
    return chips, (phases, offsets), np.array(expected)


@pytest.mark.parametrize("name", [name for name in SCHEMES if not name.endswith("points")])
@pytest.mark.parametrize("sizes", [(8, 12, 3), (3, 5, 0), (1, 4, 3)])
def test_users_are_apart_again(rng, simd_target, name, sizes):
    scheme = SCHEMES[name](*sizes)
    chips, (phases, offsets), expected = with_offsets(rng, scheme, 0.2)
    carriers, rows = [(0, offsets, np.exp(1j * phases))], expected.reshape(scheme.users, -1)
    np.testing.assert_allclose(bs.Despreader(scheme)(chips, carriers), rows, atol=1e-4)
    last = bs.Despreader(scheme, [scheme.users - 1, 0])(chips, carriers)
    np.testing.assert_allclose(last, rows[[-1, 0]], atol=1e-4)


@pytest.mark.parametrize(("cycles", "interference_db"), [(0.01, -37), (0.1, -17), (0.25, -9)])
def test_what_the_plain_despreader_leaves(rng, cycles, interference_db):
    scheme, shares = bs.Cibs(), []
    for _ in range(10):
        chips, (phases, offsets), expected = with_offsets(rng, scheme, cycles)
        n = np.arange(len(chips))
        for user in range(16):
            samples = scheme.despread(
                chips * np.exp(-1j * (phases[user] + offsets[user] * n)), user
            )
            shares.append(np.sum(np.abs(samples - expected[user].ravel()) ** 2) / (3 * 56))
    assert 10 * np.log10(np.mean(shares)) == pytest.approx(interference_db, abs=1)


@pytest.mark.parametrize(("cycles", "median_db"), [(0.01, 0), (0.1, 0.06), (0.25, 0.4)])
def test_the_noise_that_the_pseudo_inverse_costs(rng, cycles, median_db):
    despreader, costs = bs.Despreader(bs.Cibs(16, 1, 0)), []
    for _ in range(200):
        offsets = 2 * np.pi * rng.uniform(-cycles, cycles, 16) / 16
        weights = despreader(np.eye(16).ravel(), [(0, offsets, np.ones(16))])
        costs.append(10 * np.log10((np.abs(weights) ** 2).sum(axis=1)))
    assert np.median(costs) == pytest.approx(median_db, rel=0.2, abs=0.002)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("sizes", [(4, 12, 3), (3, 2, 1), (3, 5, 0)])
def test_spreading_jointly_is_the_sum_of_spreading(rng, name, sizes):
    scheme = SCHEMES[name](*sizes)
    symbols = qpsk(rng, 2, 5, scheme.block_len)
    expected = scheme.spread(symbols[0].ravel(), 2) + scheme.spread(symbols[1].ravel(), 1)
    np.testing.assert_allclose(JointSpreader(scheme, [2, 1])(symbols), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["walsh", "cyclic", "amour", "amour-points"])
def test_estimating_jointly_is_estimating_each(rng, simd_target, name):
    scheme = SCHEMES[name](3, 18, 3)
    pilots, samples = qpsk(rng, 3, 2, 18), gaussian(rng, 1, 3, 2, scheme.samples_per_block)
    taps, _ = JointEstimator(scheme, pilots, shared=False)(samples)
    for user in range(3):
        expected, _ = LeastSquaresEstimator(scheme, user, pilots[user])(samples[0, user])
        np.testing.assert_allclose(taps[0, user], expected, atol=1e-5)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("block_len", [5, 18, 37])
def test_the_joint_estimate_is_the_least_squares_fit(rng, simd_target, shared, block_len):
    scheme = bs.Cibs(4, block_len, 3)
    pilots, samples = qpsk(rng, 4, 2, block_len), gaussian(rng, 1, 4, 2, scheme.samples_per_block)
    taps, noise_var = JointEstimator(scheme, pilots, shared=shared)(samples)
    channels = 1 if shared else 4
    models = np.reshape([delayed_blocks(scheme, own) for own in pilots], (channels, -1, 4))
    for channel, heard in enumerate(samples.reshape(channels, -1)):
        expected, (residual,), *_ = np.linalg.lstsq(models[channel], heard, rcond=None)
        np.testing.assert_allclose(taps[0, channel], expected, atol=1e-5)
        assert noise_var[0, channel] == pytest.approx(residual / (len(heard) - 4), rel=1e-4)
