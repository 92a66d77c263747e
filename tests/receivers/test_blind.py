# SPDX-License-Identifier: GPL-3.0-or-later
"""The subspace estimator, its gain and noise estimates, and its NMSE formula."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.theory.closed_forms import qpsk_ber
from gnuradio.blockspread.receivers.blind.subspace import solve_homogeneous

from support.equalizers import despread_blocks
from support.fading import nmse
from support.literal import channel_matrix
from support.signals import SCHEMES, TABLE_I, gaussian, mixture, qpsk, random_channels

LINEAR = [name for name in SCHEMES if name != "cyclic"]


def heard(rng, scheme, taps, noise_var, blocks, user=0):
    symbols = qpsk(rng, blocks, scheme.block_len)
    return despread_blocks(rng, scheme, symbols, taps, noise_var, user).ravel()


@pytest.mark.parametrize("name", LINEAR)
def test_without_noise_every_users_channel_is_exact(rng, name):
    scheme, taps = SCHEMES[name](3, 8, 3), random_channels(rng, 3, 3)
    received = mixture(scheme, gaussian(rng, 3, 8 * 8), taps)  # K blocks, of no constellation
    for user in range(3):
        estimate = bs.blind_channel(scheme, scheme.despread(received, user), user=user)
        assert nmse(estimate, taps[user]) < 1e-9
        assert np.linalg.norm(estimate) == pytest.approx(1)


@pytest.mark.parametrize("taps", [[1j], [1, -1], [0, 0, 0, 1, 0.5j], [1, -2, 1]], ids=repr)
def test_a_guard_longer_than_the_channel(rng, taps):
    scheme = bs.Cibs()
    assert nmse(bs.blind_channel(scheme, heard(rng, scheme, taps, 0, 80)), taps) < 1e-9
    assert nmse(bs.blind_channel(scheme, heard(rng, scheme, taps, 1e-4, 400)), taps) < 1e-3


@pytest.mark.parametrize(
    ("snr_db", "theory", "simulated"), [(10, 4.26e-3, 5.6e-3), (20, 4.26e-4, 4.6e-4)]
)
def test_nmse_reference_figures(rng, snr_db, theory, simulated):
    scheme, noise_var = bs.ShiftOrthogonal(8, 4, 3), 10 ** (-snr_db / 10)
    formula = np.mean([bs.blind_nmse(scheme, taps, noise_var, 50) for taps in TABLE_I])
    assert formula == pytest.approx(theory, rel=0.002)
    errors = [
        nmse(bs.blind_channel(scheme, heard(rng, scheme, taps, noise_var, 50)), taps)
        for taps in np.repeat(TABLE_I, 100, axis=0)
    ]
    assert np.mean(errors) == pytest.approx(simulated, rel=0.1)


@pytest.mark.parametrize("name", ["amour", "amour-points", "vl-amour-points"])
def test_coloured_noise_leaves_no_floor(rng, name):
    """With two users AMOUR's noise is far from white, and would bias a plain estimate."""
    scheme, taps = SCHEMES[name](2, 4, 3), TABLE_I[2]
    errors = [
        nmse(bs.blind_channel(scheme, heard(rng, scheme, taps, 0.05, 4000, 1), user=1), taps)
        for _ in range(80)
    ]
    assert np.mean(errors) == pytest.approx(
        bs.blind_nmse(scheme, taps, 0.05, 4000, user=1), rel=0.25
    )


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("gain", [1e-9, 1, 1e9])
def test_gain_and_noise_variance(rng, name, gain):
    scheme, noise_var = SCHEMES[name](2, 8, 3), 0.02 * gain**2
    estimates = [
        bs.blind_estimate(scheme, heard(rng, scheme, gain * TABLE_I[0], noise_var, 40))
        for _ in range(40)
    ]
    assert np.mean([np.linalg.norm(each.taps) for each in estimates]) == pytest.approx(
        gain, 0.02, 0
    )
    assert np.mean([each.noise_var for each in estimates]) == pytest.approx(noise_var, 0.06, 0)


def test_without_noise_the_gain_of_psk_is_exact(rng):
    scheme = bs.Amour(2, 8, 3)
    taps, noise_var = bs.blind_estimate(scheme, heard(rng, scheme, 3 * TABLE_I[0], 0, 12))
    assert_allclose(abs(taps), 3 * abs(TABLE_I[0]), atol=1e-5)
    assert 0 <= noise_var < 1e-10


@pytest.mark.parametrize("name", LINEAR)
def test_estimates_do_not_change_with_the_near_far_ratio(rng, name):
    scheme, symbols = SCHEMES[name](8, 4, 3), qpsk(rng, 8, 200)
    noise = 0.1 * gaussian(rng, 50 * scheme.chips_per_block)

    def estimate(near_far_db):
        levels = np.r_[1, [10 ** (near_far_db / 20)] * 7][:, None]
        received = mixture(scheme, symbols, TABLE_I * levels) + noise
        return bs.blind_estimate(scheme, scheme.despread(received, 0))

    alone = estimate(-200)
    for near_far_db in 0, 20, 40:
        assert_allclose(estimate(near_far_db).taps, alone.taps, atol=1e-4)
        assert estimate(near_far_db).noise_var == pytest.approx(alone.noise_var, rel=1e-3)


@pytest.mark.parametrize(("blocks", "most_db"), [(34, 2.0), (100, 0.7)])
@pytest.mark.filterwarnings("ignore:the estimate explains")
def test_amour_test_case_5(rng, blocks, most_db):
    """The loss with ZF near a BER of 1e-2.

    The tracker is told a quarter turn. The plain estimate is told its factor, as in the paper.
    In a fade so deep that the tracker has no estimate, half of its bits count as wrong.
    """
    scheme, noise_var = bs.Amour(4, 16, 1), 10 ** (-15 / 10)
    blind, unit_variances = [], []
    for taps in gaussian(rng, 500, 2) / np.sqrt(2):
        tracker = bs.SubspaceTracker(scheme, 0, window=4 * blocks)  # all in one stretch
        samples = heard(rng, scheme, taps, noise_var, blocks)
        found, plain = tracker(samples)[0].estimate, bs.blind_channel(scheme, samples)
        ber = 0.5
        if found:
            turn = 1j ** np.round(np.angle(np.vdot(found.taps, taps)) / (np.pi / 2))
            ber = _zf_ber(rng, scheme, found.taps * turn, taps, noise_var)
        blind.append([ber, _zf_ber(rng, scheme, plain * np.vdot(plain, taps), taps, noise_var)])
        unit_variances.append(bs.Equalizer(scheme, "zf", taps, 1).symbol_noise_var)

    def loss_db(ber):
        def excess(db):
            return qpsk_ber(np.multiply(unit_variances, noise_var * 10 ** (db / 10))) - ber

        return scipy.optimize.brentq(excess, -10, 20)

    tracked, as_in_the_paper = map(loss_db, np.mean(blind, axis=0))
    assert 0 < tracked < most_db
    assert 0 < as_in_the_paper < most_db


def _zf_ber(rng, scheme, estimate, taps, noise_var):
    """Exact in the noise, and sampled over the symbols."""
    equalizer, symbols = bs.Equalizer(scheme, "zf", estimate, noise_var), qpsk(rng, 30, 16)
    clean = equalizer((symbols @ channel_matrix(scheme, taps).T).ravel()).reshape(30, 16)
    margins = np.array([clean.real * np.sign(symbols.real), clean.imag * np.sign(symbols.imag)])
    return scipy.special.ndtr(-margins / np.sqrt(equalizer.symbol_noise_var / 2)).mean()


@pytest.mark.parametrize("noise_var", [0, 0.01])
@pytest.mark.parametrize("rank", [1, 8])
def test_data_of_too_low_a_rank_is_reported(rng, rank, noise_var):
    scheme, symbols = bs.Cibs(2, 16, 3), np.tile(qpsk(rng, rank, 16), (25 * 8 // rank, 1))
    with pytest.raises(ValueError, match="rank.*16.*scramble"):
        bs.blind_channel(
            scheme, despread_blocks(rng, scheme, symbols, TABLE_I[0], noise_var).ravel()
        )


@pytest.mark.parametrize(
    ("scheme", "samples", "message"),
    [
        (bs.Cibs(), np.ones(55 * 64), "55 blocks.* at least block_len=56"),
        (bs.Cibs(), [], "0 blocks"),
        (bs.Cibs(), np.zeros(6400), "rank 0"),
        (bs.Cibs(), np.full(6400, np.nan), "NaN"),
        (bs.Cibs(), np.full(6400, np.inf), "Inf"),
        (bs.Cibs(padding="cyclic"), np.ones(5600), "cyclic prefix.*finite-alphabet"),
    ],
)
def test_refusals_give_the_reason(scheme, samples, message):
    for estimator in bs.blind_channel, bs.blind_estimate:
        with pytest.raises(ValueError, match=message):
            estimator(scheme, samples)


def test_with_no_guard_the_channel_is_one_tap_and_the_noise_unknown(rng):
    scheme, samples = bs.Cibs(2, 4, 0), qpsk(rng, 80)
    assert bs.blind_channel(scheme, samples).tolist() == [1]
    with pytest.raises(ValueError, match="guard is 0"):
        bs.blind_estimate(scheme, samples)


def test_a_metric_changes_the_constraint(rng):
    equations, weights = gaussian(rng, 2, 6, 3)
    solution, cost = solve_homogeneous(equations.conj().T @ equations, weights.conj().T @ weights)
    assert np.linalg.norm(weights @ solution) == pytest.approx(1)
    assert np.linalg.norm(equations @ solution) ** 2 == pytest.approx(cost)
    assert cost == pytest.approx(scipy.linalg.svdvals(equations @ np.linalg.pinv(weights))[2] ** 2)
