# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.linalg

from gnuradio import blockspread as bs
from gnuradio.blockspread.receivers.multiuser.joint_least_squares import JointLeastSquares
from gnuradio.blockspread.schemes.pilots import pilot_symbols

from support.signals import TABLE_I, gaussian, qpsk
from support.systems import SYSTEMS, add_noise, arriving, misfit, random_chips

LEUS = bs.DsCdma(8, 1, 3, codes="shift", padding="none")


@pytest.mark.parametrize("make", SYSTEMS.values(), ids=SYSTEMS)
def test_the_pilot_fit_is_literal_least_squares(make, rng):
    scheme = make(3, 5, 3)
    chips = [scheme.spread(pilot_symbols(scheme, user, 6).ravel(), user) for user in range(3)]
    design = np.hstack([scipy.linalg.convolution_matrix(own, 4, "valid") for own in chips])
    received = gaussian(rng, len(chips[0])).astype(np.complex64)
    expected, residual = np.linalg.lstsq(design.astype(complex), received[3:], rcond=None)[:2]
    taps, noise_var = JointLeastSquares(scheme, 6)(received)
    np.testing.assert_allclose(taps.ravel(), expected, atol=1e-6)
    assert noise_var == pytest.approx(residual[0] / (len(design) - 12))


@pytest.mark.parametrize("scheme", [LEUS, bs.DsCdma(8, 5, 3, codes=random_chips(8, 12))], ids=str)
def test_liu_and_xu_are_exact_without_noise(scheme, rng):
    received = arriving(scheme, qpsk(rng, 8, 20), TABLE_I)
    estimates = bs.blind_multiuser_channels(scheme, received)
    assert misfit(estimates, TABLE_I).max() < 1e-9
    np.testing.assert_allclose(np.linalg.norm(estimates, axis=1), 1)


def test_liu_and_xus_error_is_that_of_first_order_perturbation(rng):
    """noise_var / symbols * |pinv(U^H C)|^2, with U the true noise subspace."""
    codes = [scipy.linalg.convolution_matrix(code, 4, "valid") for code in LEUS.codes]
    responses = np.array([own @ taps for own, taps in zip(codes, TABLE_I, strict=True)])
    outside = scipy.linalg.null_space(responses.conj()).conj().T
    gains = [np.linalg.norm(np.linalg.pinv(outside @ own, 1e-9)) ** 2 for own in codes]
    errors = []
    for _ in range(200):
        received = add_noise(rng, arriving(LEUS, qpsk(rng, 8, 200), TABLE_I), 0.01)
        errors.append(misfit(bs.blind_multiuser_channels(LEUS, received), TABLE_I))
    assert np.mean(errors) == pytest.approx(0.01 / 200 * np.mean(gains), rel=0.15)


@pytest.mark.parametrize(
    ("scheme", "received", "message"),
    [
        (bs.Cibs(), [], "needs the repeating codes of a DsCdma"),
        (bs.DsCdma(2, 3, 1, codes=random_chips(2, 3, 8)), [], "the codes are long"),
        (bs.DsCdma(8, 1, 3, padding="none"), [], "has 5 chips .* need 11"),
        (bs.DsCdma(2, 1, 2, codes=np.ones((2, 8))), [], "hide the channel of user"),
        (LEUS, np.ones(7 * 17), "holds 7 symbols; 8 users"),
        (LEUS, np.ones(50 * 17), "rank 1, and blind estimation needs rank 8"),
        (LEUS, np.zeros(50 * 17), "have rank 0"),
        (LEUS, np.full(50 * 17, np.nan), "NaN"),
    ],
)
def test_liu_and_xu_name_what_is_missing(scheme, received, message):
    with pytest.raises(ValueError, match=message):
        bs.blind_multiuser_channels(scheme, received)
