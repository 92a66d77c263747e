# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' comparisons, against figures from an independent model of them."""

import numpy as np
import pytest
import scipy.linalg

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.theory.closed_forms import qpsk_ber

from support.signals import TABLE_I, bit_errors, gaussian, qpsk
from support.systems import add_noise, arriving, bpsk_ber

PRINTED = 0.005  # the figures have three digits


@pytest.mark.parametrize(
    ("snr_db", "zf", "mmse"),
    [(5, 8.42e-2, 6.97e-2), (10, 7.97e-3, 6.32e-3), (15, 1.70e-5, 1.35e-5)],
)
def test_leus_and_moonens_multiuser_detectors(snr_db, zf, mmse, rng):
    scheme, noise_var = bs.DsCdma(8, 1, 3, codes="shift", padding="none"), 10 ** (-snr_db / 10)
    symbols = qpsk(rng, 8, 1 << 15)
    received = add_noise(rng, arriving(scheme, symbols, TABLE_I), noise_var)
    for kind, ber in ("zf", zf), ("mmse", mmse):
        detector = bs.Detector(scheme, kind, TABLE_I, noise_var)
        assert qpsk_ber(detector.symbol_noise_var) == pytest.approx(ber, rel=PRINTED)
        mean = ber * 2 * symbols.size
        assert abs(bit_errors(detector(received), symbols) - mean) < 4 * mean**0.5 + PRINTED * mean


def test_mmse_goes_from_rake_to_zf_as_the_others_grow():
    scheme = bs.DsCdma(8, 1, 3, codes="shift")

    def noise(kind, gain):
        taps = TABLE_I * np.r_[1, [gain] * 7][:, None]
        return bs.Detector(scheme, kind, taps, 0.1).symbol_noise_var[0, 0]

    assert noise("mmse", 1e-3) == pytest.approx(noise("rake", 1e-3), rel=1e-4)
    assert noise("mmse", 1e3) == pytest.approx(noise("zf", 1e3), rel=1e-4)
    assert noise("zf", 1e3) == pytest.approx(noise("zf", 1), rel=1e-6)
    assert noise("rake", 10) > 10 * noise("zf", 10)


@pytest.mark.parametrize(
    ("root", "figures"),
    [
        (0.5, [3.01e-2, 3.03e-3, 1.48e-5]),
        (0.7, [5.22e-2, 1.56e-2, 1.83e-3]),
        (1, [7.66e-2, 4.58e-2, 3.30e-2]),
    ],
)
def test_ofdma_in_amour_test_case_1(root, figures, rng):
    """BPSK. The paper's Eb leaves out the prefix, which is one chip in 17."""
    scheme, taps = bs.Ofdma(16, 1, 1), [np.array([1, -root]) / np.hypot(1, root)] * 16
    symbols = rng.choice([-1, 1], (16, 10_000))
    clean = arriving(scheme, symbols, taps)
    for ebn0_db, ber in zip([5, 10, 15], figures, strict=True):
        noise_var = 10 ** (-ebn0_db / 10) * 16 / 17
        detector = bs.Detector(scheme, "zf", taps, noise_var)
        assert bpsk_ber(detector.symbol_noise_var) == pytest.approx(ber, rel=PRINTED)
        errors = np.sum((detector(add_noise(rng, clean, noise_var)).real > 0) != (symbols > 0))
        mean = ber * symbols.size
        assert abs(errors - mean) < 4 * mean**0.5 + PRINTED * mean


def over_rayleigh_draws(rng, schemes, kind, noise_var):
    """The mean BPSK error rate and its standard error, from a draw for each of `schemes`."""
    rates = []
    for scheme in schemes:
        receiver = bs.Receiver if isinstance(scheme, bs.Cibs | bs.Amour) else bs.Detector
        taps = gaussian(rng, scheme.users, scheme.guard + 1) / np.sqrt(scheme.guard + 1)
        rates.append(bpsk_ber(receiver(scheme, kind, taps, noise_var).symbol_noise_var))
    return np.mean(rates), np.std(rates) / np.sqrt(len(rates))


def assert_test_case_1(rng, schemes, ber):
    """The figures carry the error of their own 3,000 channels."""
    mean, error = over_rayleigh_draws(rng, schemes, "zf", 0.1)
    error *= np.sqrt(1 + len(schemes) * schemes[0].users / 3000)
    assert mean == pytest.approx(ber, abs=3 * error)


@pytest.mark.parametrize(("users", "block_len", "ber"), [(12, 6, 6.2e-3), (16, 16, 1.4e-2)])
def test_cibs_in_cibs_test_case_1(users, block_len, ber, rng):
    assert_test_case_1(rng, [bs.Cibs(users, block_len, 3)] * 500, ber)


@pytest.mark.parametrize(("users", "ber"), [(2, 3.9e-3), (8, 8.2e-3), (12, 1.5e-2), (16, 3.1e-2)])
def test_ds_cdma_in_cibs_test_case_1(users, ber, rng):
    """The codes are drawn too: the first two Walsh codes alone give 1.0e-2."""
    walsh = scipy.linalg.hadamard(16)
    draws = [rng.permutation(walsh)[:users] for _ in range(6000 // users)]
    assert_test_case_1(rng, [bs.DsCdma(users, 1, 3, codes=codes) for codes in draws], ber)


def test_rake_without_noise_is_worse_than_zf_at_10_db_in_cibs_test_case_1(rng):
    assert over_rayleigh_draws(rng, [bs.DsCdma(16, 1, 3)] * 50, "rake", 0)[0] > 3.1e-2


def test_more_points_give_more_diversity_in_amour_test_case_2(rng):
    schemes = [bs.GeneralAmour(16, 8, 6, points) for points in (8, 9, 10)]
    rates = [over_rayleigh_draws(rng, [scheme] * 40, "zf", 0.01)[0] for scheme in schemes]
    assert rates[0] > 2 * rates[1] > 4 * rates[2]


def test_amour_beats_mc_cdma_under_mmse_in_amour_test_case_3(rng):
    amour, _ = over_rayleigh_draws(rng, [bs.Amour(16, 8, 2)] * 45, "mmse", 0.01)
    mc_cdma, _ = over_rayleigh_draws(rng, [bs.McCdma(16, 8, 2)] * 45, "mmse", 0.01)
    assert amour < mc_cdma / 3
