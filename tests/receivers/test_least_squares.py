# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio.blockspread.receivers.least_squares import LeastSquaresEstimator
from gnuradio.blockspread.schemes.pilots import pilot_symbols

from support.signals import SCHEMES, gaussian, random_channels


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("size", [(3, 12, 3), (2, 1, 0)], ids=str)
def test_it_is_exact_without_noise_and_near_the_bound_with(make, size, rng):
    scheme, noise_var = make(*size), 0.01
    taps, pilots = random_channels(rng, 1, scheme.guard)[0], pilot_symbols(scheme, 1)
    estimate = LeastSquaresEstimator(scheme, 1, pilots)
    chips = np.convolve(scheme.spread(pilots.ravel(), 1), taps)

    def estimate_from(chips):
        return estimate(scheme.despread(chips, 1).reshape(len(pilots), -1))

    assert_allclose(estimate_from(chips)[0], taps, atol=1e-6)
    trials = [
        estimate_from(chips + np.sqrt(noise_var) * gaussian(rng, len(chips))) for _ in range(400)
    ]
    assert np.mean([noise for _, noise in trials]) == pytest.approx(noise_var, rel=0.03)
    error = np.mean([np.sum(np.abs(found - taps) ** 2) for found, _ in trials])
    bound = noise_var * len(taps) / pilots.size * np.diag(scheme.noise_covariance(1)).real.mean()
    assert 0.7 * bound < error < 1.25 * bound
