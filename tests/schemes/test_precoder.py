# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.linalg

from gnuradio import blockspread as bs

from support.signals import SCHEMES, TABLE_I, gaussian, mixture, qpsk
from support.systems import add_noise

POWERS = np.array([1, 2, 3, 4, 5, 6.0])


def test_the_ifft_precoder_is_equation_14(rng):
    matrix = scipy.linalg.dft(6, "sqrtn").conj() * np.sqrt(POWERS / POWERS.mean())
    precoder, symbols = bs.Precoder(6, powers=POWERS), qpsk(rng, 3, 6)
    np.testing.assert_allclose(precoder.matrix, matrix, atol=1e-6)
    np.testing.assert_allclose(
        precoder.encode(symbols.ravel()), (symbols @ matrix.T).ravel(), atol=1e-6
    )


def test_a_matrix_is_scaled_to_keep_the_energy():
    np.testing.assert_allclose(
        bs.Precoder(2, [[3, 0], [4, 5]]).matrix, [[0.6, 0], [0.8, 1]], atol=1e-6
    )


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
def test_each_users_own_precoder_is_undone_after_zf_or_by_the_detector(make, rng):
    scheme, symbols = make(3, 6, 3), qpsk(rng, 3, 24)
    precoders = [bs.Precoder(6), bs.Precoder(6, powers=POWERS), bs.Precoder(6, gaussian(rng, 6, 6))]
    precoded = [precoder.encode(own) for precoder, own in zip(precoders, symbols, strict=True)]
    received = mixture(scheme, precoded, TABLE_I[:3])
    equalized = bs.Receiver(scheme, "zf", TABLE_I[:3])(received)
    decoded = [precoder.decode(own) for precoder, own in zip(precoders, equalized, strict=True)]
    np.testing.assert_allclose(decoded, symbols, atol=1e-4)
    detector = bs.Detector(scheme, "zf", TABLE_I[:3], precoder=precoders)
    np.testing.assert_allclose(detector(received), symbols, atol=1e-4)


def test_with_a_prefix_each_subcarrier_is_a_flat_channel():
    scheme, precoder = bs.Cibs(2, 6, 3, padding="cyclic"), bs.Precoder(6, powers=POWERS)
    gains = np.abs(np.fft.fft(TABLE_I[:2], 6)) ** 2 * POWERS / POWERS.mean() * 6 / 9
    detector = bs.Detector(scheme, "mmse", TABLE_I[:2], 0.1, precoder=precoder)
    np.testing.assert_allclose(detector.symbol_noise_var, 0.1 / gains, rtol=1e-5)


def test_the_detector_is_the_exact_mmse_receiver_of_a_precoded_block(rng):
    scheme, precoder = bs.Cibs(1, 6, 3), bs.Precoder(6, gaussian(rng, 6, 6))
    received = add_noise(rng, mixture(scheme, [precoder.encode(qpsk(rng, 6))], TABLE_I[:1]), 0.1)
    response = scipy.linalg.convolution_matrix(TABLE_I[0], 6) @ precoder.matrix
    weights = response.conj().T @ np.linalg.inv(response @ response.conj().T + 0.1 * np.eye(9))
    detected = bs.Detector(scheme, "mmse", TABLE_I[:1], 0.1, precoder=precoder)(received)
    np.testing.assert_allclose(detected[0], weights @ received / np.diag(weights @ response), 1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matrix": "fft"}, "one of 'ifft'"),
        ({"matrix": np.ones((2, 2))}, "singular"),
        ({"matrix": np.zeros((2, 2))}, "condition number is inf"),
        ({"matrix": np.eye(3)}, r"needs \(2, 2\)"),
        ({"powers": [1, 0]}, r"powers\[1\] is 0; it must be above 0"),
        ({"powers": [1, 1e-9]}, "singular"),
        ({"powers": [1]}, "it needs block_len=2"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        bs.Precoder(2, **options)
