# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs
from gnuradio.blockspread.receivers.least_squares import LeastSquaresEstimator
from gnuradio.blockspread.schemes.constellation import Constellation

from support.equalizers import despread_blocks
from support.fading import nmse
from support.signals import SCHEMES, TABLE_I, gaussian, mixture, qpsk

EIGHT_PSK = np.exp(2j * np.pi * np.arange(8) / 8)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("points", ["bpsk", "qpsk", EIGHT_PSK], ids=["bpsk", "qpsk", "8psk"])
def test_one_block_of_psk_makes_rough_training_exact(rng, name, points):
    scheme, precoder = SCHEMES[name](2, 8, 3), bs.Precoder(8, powers=np.arange(1, 9))
    sent = [precoder.encode(rng.choice(Constellation(points).points, 16)) for _ in range(2)]
    samples = scheme.despread(mixture(scheme, sent, TABLE_I[:2]), 1)
    samples[: scheme.samples_per_block] *= 1.2 * np.exp(0.2j)
    taps, noise_var = bs.finite_alphabet_estimate(
        scheme, samples, sent[1][:8], constellation=points, precoder=precoder, user=1
    )
    assert_allclose(taps, TABLE_I[1], atol=1e-5)
    assert noise_var < 1e-10


@pytest.mark.parametrize(
    ("blocks", "finite_alphabet", "subspace"), [(15, 5.9e-4, 2.5e-3), (30, 3.0e-4, 8.3e-4)]
)
def test_reference_figures(rng, blocks, finite_alphabet, subspace):
    scheme, errors = bs.Cibs(2, 8, 3), []
    for taps in gaussian(rng, 400, 4) / 2:
        sent = bs.Precoder(8).encode(qpsk(rng, 8 * (1 + blocks))).reshape(-1, 8)
        heard = despread_blocks(rng, scheme, sent, taps, 0.01)
        trained = LeastSquaresEstimator(scheme, 0, sent[:1])(heard[:1])[0]
        estimate = bs.finite_alphabet_estimate(scheme, heard.ravel(), sent[0]).taps
        plain = [
            (np.linalg.norm(each - taps) / np.linalg.norm(taps)) ** 2
            for each in (trained, estimate)
        ]
        errors.append([*plain, nmse(bs.blind_channel(scheme, heard[1:].ravel()), taps)])
    # The reference has no fit to the decisions, so ours must do somewhat better.
    assert 0.7 * finite_alphabet < np.median(errors, axis=0)[1] < finite_alphabet
    assert_allclose(np.median(errors, axis=0)[2], subspace, rtol=0.2)
    assert np.median(errors, axis=0)[0] > 5 * finite_alphabet


@pytest.mark.parametrize("name", ["amour", "amour-points", "cyclic"])
@pytest.mark.parametrize("constellation", ["qpsk", "16qam"])
def test_taps_and_noise_variance_in_noise(rng, name, constellation):
    scheme = SCHEMES[name](2, 16, 3)
    data = bs.Precoder(16).encode(rng.choice(Constellation(constellation).points, 16 * 4000))
    sent = np.r_[bs.Precoder(16).encode(qpsk(rng, 16)), data].reshape(-1, 16)
    heard = despread_blocks(rng, scheme, sent, TABLE_I[4], 0.01).ravel()
    taps, noise_var = bs.finite_alphabet_estimate(
        scheme, heard, sent[0], constellation=constellation
    )
    assert_allclose(taps, TABLE_I[4], atol=0.01)
    assert noise_var == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize("noise_var", [0, 1e-3, 1e-2])
def test_qam_data_improves_on_the_training(rng, noise_var):
    scheme, points, errors = bs.Cibs(2, 16, 3), Constellation("16qam").points, []
    for taps in TABLE_I:
        sent = bs.Precoder(16).encode(rng.choice(points, 16 * 32)).reshape(-1, 16)
        heard = despread_blocks(rng, scheme, sent, taps, noise_var)
        trained = LeastSquaresEstimator(scheme, 0, sent[:1])(heard[:1])[0]
        found = bs.finite_alphabet_estimate(scheme, heard.ravel(), sent[0], constellation="16qam")
        errors.append([np.linalg.norm(each - taps) ** 2 for each in (trained, found.taps)])
    before, after = np.mean(errors, axis=0)
    assert after < before / 5 + 1e-12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"precoder": bs.Precoder(4, np.eye(4))}, "needs the IFFT precoder"),
        ({"precoder": bs.Precoder(5)}, "block_len=5"),
        ({"scheme": bs.Cibs(2, 2, 3)}, "a subcarrier for each of the 4 taps"),
        ({"training": [1, 0, 0]}, "3 symbols.* whole blocks of 4"),
        ({"training": np.ones(40)}, "fewer than the 10 blocks"),
        ({"training": np.ones(4)}, "fills 1 subcarriers"),
        ({"samples": np.zeros(50)}, "silent"),
        ({"samples": np.full(50, np.nan)}, "NaN"),
        ({"constellation": [1, 2, -3, 0]}, "mean of 0"),
    ],
)
def test_refusals_give_the_reason(change, message):
    good = {"scheme": bs.Cibs(2, 4, 1), "samples": np.ones(50), "training": [1, 0, 0, 0]}
    with pytest.raises(ValueError, match=message):
        bs.finite_alphabet_estimate(**good | change)
