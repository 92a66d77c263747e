# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib
import json

import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.commands import ROOT
from support.projection import encode


def cross_correlations(codes):
    spectra = np.fft.fft(codes)
    both = np.fft.ifft(spectra[:, None] * spectra.conj()).real * codes.shape[1]
    return set(np.rint(both[np.triu_indices(len(codes), 1)]).astype(int).ravel())


@pytest.mark.parametrize(("chips", "bound"), [(7, 5), (31, 9), (63, 17), (127, 17), (511, 33)])
def test_gold_codes_have_golds_three_correlations(chips, bound):
    codes = bs.gold_codes(chips + 2, chips)[-33:]
    assert cross_correlations(codes) == {-bound, -1, bound - 2}


def test_the_family_of_length_15_is_two_m_sequences_and_their_products():
    *products, first, second = np.sign(bs.gold_codes(17, 15))
    for sequence in first, second:
        assert {sequence @ np.roll(sequence, lag) for lag in range(1, 15)} == {-1}
    assert all((first != np.roll(second, lag)).any() for lag in range(15))
    assert {*map(tuple, products)} == {tuple(first * np.roll(second, lag)) for lag in range(15)}


def test_long_codes_are_phases_of_one_m_sequence():
    chips = np.sign(bs.m_sequence_codes(3, 100, 15)).reshape(3, -1)
    assert (chips[:, 31:] == chips[:, :-31] * chips[:, 28:-3]).all()  # x^31 + x^28 + 1
    assert np.abs(np.triu(chips @ chips.T, 1)).max() < 4 * np.sqrt(1500)


def test_random_codes_follow_their_seed():
    codes = bs.random_codes(4, 500, 15, seed=3)
    assert np.allclose(np.abs(codes), 15**-0.5)
    assert abs(np.mean(np.sum(codes[0] * codes[1], axis=1) ** 2) * 15 - 1) < 0.2
    assert abs(np.sum(codes * bs.random_codes(4, 500, 15, seed=4))) < 50


def test_what_goes_on_the_air_is_as_in_version_1():
    sequences = {f"gold {n}": bs.gold_codes(n + 2, n) for n in [7, 15, 31, 63, 127, 511]}
    sequences["m-sequence"] = bs.m_sequence_codes(3, 20, 15)
    sequences["random"] = bs.random_codes(3, 20, 15, seed=1)
    sequences["prefix"] = np.array([bs.acquisition_prefix(user, 64) for user in range(3)])
    digests = {key: hashlib.sha256((v < 0).tobytes()).hexdigest() for key, v in sequences.items()}
    assert digests == json.loads((ROOT / "tests" / "fixtures" / "sequences-v1.json").read_text())


@pytest.mark.parametrize("generators", [(0o5, 0o7), (0o171, 0o133), (0o13, 0o15, 0o7), (1,)])
def test_the_encoder_multiplies_polynomials(generators, rng):
    bits = rng.integers(0, 2, 50)
    assert (bs.ConvolutionalCode(generators).encode(bits) == encode(bits, generators)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bs.gold_codes(4, 16), "chips is 16"),
        (lambda: bs.gold_codes(10, 7), "users is 10"),
        (lambda: bs.random_codes(4, 0, 15), "symbols is 0"),
        (lambda: bs.ConvolutionalCode((0o5, 0o6)), "catastrophic"),
        (lambda: bs.ConvolutionalCode((0o5, 0)), "generator is 0"),
        (lambda: bs.ConvolutionalCode(5), "list of 1 to 8"),
        (lambda: bs.ConvolutionalCode().encode([0, 2]), "zeros and ones"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
