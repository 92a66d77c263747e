# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.projection import noise, spread

CODES = {
    "short": bs.gold_codes(8, 15),
    "long": bs.random_codes(8, 300, 15),
    "complex": bs.random_codes(8, 300, 15) * np.exp(0.7j * np.arange(15)),
}


def prefixed(rng, users):
    return [np.r_[bs.acquisition_prefix(k, 64), rng.choice([-1, 1], 100)] for k in range(users)]


@pytest.mark.parametrize("signatures", CODES.values(), ids=CODES)
@pytest.mark.parametrize("spread_db", [0, 40])
def test_it_finds_weak_users_among_strong_ones(signatures, spread_db, rng):
    for _ in range(10):
        delays = rng.integers(0, 1025, 8).tolist()
        gains = 10 ** (np.r_[0, rng.uniform(0, spread_db, 7)] / 20) * np.exp(7j * rng.random(8))
        clean = spread(signatures, delays, prefixed(rng, 8), gains)
        found = bs.acquire_users(signatures, clean + noise(rng, len(clean), 8, complex), 64)
        assert found.delays == delays
        assert np.abs(np.angle(np.exp(1j * np.array(found.phases)) / gains)).max() < 0.35


@pytest.mark.parametrize("ebn0_db", [8, 400])
def test_real_signals_and_silent_users(ebn0_db, rng):
    for _ in range(10):
        clean = spread(CODES["short"][:4], [9, 0, 500, 31], prefixed(rng, 4), [1, -100, 0, 10])
        found = bs.acquire_users(CODES["short"][:4], clean + noise(rng, len(clean), ebn0_db), 64)
        assert found.delays == [9, 0, None, 31]
        assert np.cos(found.phases).tolist() == [1, -1, 1, 1]


def test_nobody_is_found_in_noise_or_silence(rng):
    for received in noise(rng, 3000, 0, complex), noise(rng, 3000, 0), np.zeros(3000):
        assert bs.acquire_users(CODES["short"], received, 64).delays == [None] * 8


@pytest.mark.parametrize(("chips", "prefix_len"), [(900, 64), (3000, 8)])
def test_too_few_symbols(chips, prefix_len):
    with pytest.raises(ValueError, match="too few symbols"):
        bs.acquire_users(CODES["short"], np.ones(chips), prefix_len)
