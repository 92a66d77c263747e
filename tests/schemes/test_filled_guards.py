# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.signals import gaussian, mixture, qpsk, random_channels


@pytest.mark.parametrize(
    ("users", "codes", "length"),
    [(7, None, 8), (8, None, 9), (8, "walsh", 16), (1, "dft", 2), (1, [[3, -3, 3j, -3j]], 4)],
)
@pytest.mark.parametrize("guard", [0, 3, 9])
def test_the_modulus_is_constant_and_the_fill_vanishes_from_the_first_block_on(
    users, codes, length, guard, rng
):
    scheme = bs.Cibs(users, 6, guard, codes, "filled")
    assert scheme.chips_per_block == length * (6 + guard) + guard
    symbols, taps = qpsk(rng, users, 18), random_channels(rng, users, guard)
    received = mixture(scheme, symbols, taps)
    for user in range(users):
        power = np.abs(scheme.spread(symbols[user], user)) ** 2
        np.testing.assert_allclose(power, 6 / scheme.chips_per_block, rtol=1e-5)
        expected = [np.convolve(block, taps[user]) for block in symbols[user].reshape(3, 6)]
        np.testing.assert_allclose(scheme.despread(received, user), np.ravel(expected), atol=1e-5)


def test_the_fill_takes_its_share_of_the_energy(rng):
    scheme = bs.Cibs(3, 6, 2, padding="filled")
    noise = scheme.despread(gaussian(rng, 5000 * scheme.chips_per_block), 1)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(34 / 24, rel=0.02)
    np.testing.assert_allclose(scheme.noise_covariance(1), 34 / 24 * np.eye(8))


@pytest.mark.parametrize(
    ("code", "message"), [([1, 1], "do not add up to zero"), ([2, -1, -1], "differ in modulus")]
)
def test_codes_that_cannot_work_are_refused(code, message):
    with pytest.raises(ValueError, match=message):
        bs.Cibs(1, 4, 1, [code], "filled")
