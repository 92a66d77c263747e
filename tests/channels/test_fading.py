# SPDX-License-Identifier: GPL-3.0-or-later
"""Profiles and fading, against the standards' figures and Clarke's and Rice's statistics."""

import numpy as np
import pytest
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose

from gnuradio.blockspread.channels.fading import Fading
from gnuradio.blockspread.channels.profiles import TDL_PROFILES, standard_profile, uniform_profile

STILL = np.zeros(1)


def spread(delays, powers):
    return np.sqrt(np.cov(delays, aweights=powers, ddof=0))


# TS 36.104 states 45 ns for EPA, but its table gives 43.
@pytest.mark.parametrize(
    ("name", "ns"), [("epa", 43.1), ("eva", 357), ("etu", 991), *((n, 300) for n in TDL_PROFILES)]
)
def test_rms_delay_spreads_of_the_tables_and_of_the_taps(name, ns):
    profile = standard_profile(name, 300e-9)
    powers = np.append(profile.powers, profile.steady_power)
    assert powers.sum() == pytest.approx(1)
    tolerance = 0.007 if name == "tdl-d" else 0.001  # as the standard's own table misses 1
    assert spread(np.append(profile.delays, 0), powers) * 1e9 == pytest.approx(ns, rel=tolerance)
    taps = Fading(profile, 100e6, 0.35, unit_power=True).powers
    # The first three lie on the taps. A path between two loses up to 17.5 % of its power.
    tolerance = 0.09 if name in TDL_PROFILES else 0.001
    assert spread(np.arange(len(taps)) * 10, taps) == pytest.approx(ns, rel=tolerance)


@pytest.mark.parametrize(("name", "db"), [("tdl-d", 13.3), ("tdl-e", 22)])
def test_the_first_taps_rice_factor(name, db):
    profile = standard_profile(name, 1e-7)
    assert 10 * np.log10(profile.steady_power / profile.powers[0]) == pytest.approx(db)


def test_oversampled_taps_have_the_profiles_frequency_correlation(rng):
    profile = standard_profile("etu", 0)
    taps = Fading(profile, 4e6, 0.3, unit_power=False).draw(rng, 40000, STILL)[:, 0]
    hz = np.linspace(0, 1.3e6, 14)
    response = taps @ np.exp(-2j * np.pi * np.outer(range(taps.shape[1]), hz / 4e6))
    expected = profile.powers @ np.exp(-2j * np.pi * np.outer(profile.delays, hz))
    assert_allclose(np.abs(response[:, 0].conj() @ response) / len(taps), abs(expected), atol=0.02)
    assert_allclose(np.mean(np.abs(response) ** 2, axis=0), 1, atol=0.03)


@pytest.mark.parametrize("rice_factor", [0, 4])
@pytest.mark.parametrize("cycles", [STILL, np.array([0, 0.4])], ids=["still", "moving"])
def test_flat_fading_has_rices_envelope(rice_factor, cycles, rng):
    fading = Fading(uniform_profile(1, 1, rice_factor), 1, 0.35, unit_power=True)
    gains = fading.draw(rng, 30000, cycles)[:, -1].ravel()
    law = scipy.stats.rice(np.sqrt(2 * rice_factor), scale=np.sqrt(0.5 / (1 + rice_factor)))
    assert len(gains) == 30000
    assert scipy.stats.kstest(np.abs(gains), law.cdf).pvalue > 1e-3
    assert abs(gains.mean()) < 0.02


def test_doppler_follows_j0_and_paths_are_independent(rng):
    cycles = np.linspace(0, 3, 25)
    taps = Fading(uniform_profile(2, 1, 0), 1, 0.35, unit_power=True).draw(rng, 20000, cycles)
    correlation = np.einsum("ua,utb->abt", taps[:, 0].conj(), taps) / len(taps)
    expected = np.eye(2)[:, :, None] / 2 * scipy.special.j0(2 * np.pi * cycles)
    assert_allclose(correlation, expected, atol=0.012)
