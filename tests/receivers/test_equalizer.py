# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs

from support import literal
from support.signals import SCHEMES, gaussian, qpsk, random_channels


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("kind", ["zf", "mmse"])
def test_symbols_and_their_noise_follow_the_formula(make, kind, rng):
    scheme, taps = make(3, 9, 3), 2 * random_channels(rng, 1, 2)[0]
    matrix, noise = literal.equalizer(scheme, kind, taps, 0.3, user=2)
    equalizer = bs.Equalizer(scheme, kind, taps, 0.3, user=2)
    samples = gaussian(rng, 5 * scheme.samples_per_block)
    assert_allclose(equalizer(samples), literal.blockwise(matrix, samples), atol=2e-5)
    assert_allclose(equalizer.symbol_noise_var, noise, rtol=1e-6)


@pytest.mark.parametrize("level", [1e-15, 1, 1e15])
def test_no_signal_level_is_special(level, rng):
    scheme, taps, symbols = bs.Cibs(1, 30, 2), level * np.array([0, 1, -1j]), qpsk(rng, 30)
    equalizer = bs.Equalizer(scheme, "mmse", taps, 1e-9 * level**2)
    assert_allclose(equalizer(np.convolve(symbols, taps)), symbols, atol=1e-4)


def test_the_largest_block_and_guard(rng):
    taps, symbols = random_channels(rng, 1, 128)[0], qpsk(rng, 1024)
    equalizer = bs.Equalizer(bs.Cibs(1, 1024, 128), "zf", taps)
    assert_allclose(equalizer(np.convolve(symbols, taps)), symbols, atol=1e-3)


def test_a_null_on_a_bin_of_a_cyclic_prefix_gives_no_nan(rng):
    equalizer = bs.Equalizer(bs.Cibs(1, 8, 1, padding="cyclic"), "zf", [1, -1])
    assert np.isfinite(equalizer(gaussian(rng, 8))).all()
    assert_allclose(equalizer.symbol_noise_var, 1 / 7)  # one bin of eight is lost


def test_a_nan_spoils_only_its_own_block(rng):
    samples = gaussian(rng, 20, 5)
    samples[3, 2] = np.nan
    symbols = bs.Equalizer(bs.Cibs(1, 4, 1), "zf", [1, 0.5])(samples.ravel()).reshape(20, 4)
    assert np.flatnonzero(np.isnan(symbols).any(axis=1)).tolist() == [3]


@pytest.mark.parametrize(
    ("kind", "taps", "noise_var", "message"),
    [
        ("zf", [1] * 10, 0, "10 taps; guard=8 allows at most 9"),
        ("zf", [1, np.nan], 0, r"taps\[1\] is .*nan"),
        ("zf", [0, 0], 0, "all zero"),
        ("zf", [], 0, "not empty"),
        ("zf", [[[1, 2]]], 0, r"shape \(1, (1, )?2\)"),
        ("zf", [1e-40], 0, "norm 1e-40"),
        ("zf", np.poly([1] * 8), 0, "ill-conditioned.* limit"),
        ("best", [1], 0, "'best'.* 'zf', 'mmse'"),
        ("mmse", [1], -1, "noise_var is -1"),
        ("mmse", [1], np.nan, "noise_var is nan"),
    ],
)
def test_bad_arguments_are_refused(kind, taps, noise_var, message):
    for make in bs.Equalizer, bs.equalizer_cc:
        with pytest.raises(ValueError, match=message):
            make(bs.Cibs(), kind, taps, noise_var)


@pytest.mark.parametrize(
    ("taps", "message"),
    [
        ([[1]], "1 entries.* 2 users"),
        ([1, 0.5], "list of taps for each user"),
        ([[1], [0]], r"taps_by_user\[1\] are all zero"),
        ([[1], [1] * 10], "user 1: there are 10 taps"),
    ],
)
def test_a_receiver_names_the_user_whose_taps_are_bad(taps, message):
    for make in bs.Receiver, bs.receiver_cc:
        with pytest.raises(ValueError, match=message):
            make(bs.Cibs(2), "mmse", taps, 0.1)


def test_a_partial_block_is_reported():
    with pytest.warns(RuntimeWarning, match="1 items into a block of 64"):
        assert len(bs.Equalizer(bs.Cibs(), "zf", [1])(np.ones(65))) == 56


@pytest.mark.parametrize(
    ("taps", "size"), [([1, 0.5j], 1), ([1, -1j], 7), ([1, -2, 1], 512), ([1, -3, 3, -1], 101)]
)
def test_noise_variances_of_ill_conditioned_channels(taps, size):
    scheme = bs.Cibs(1, size, len(taps) - 1)
    rows = np.linalg.pinv(literal.channel_matrix(scheme, np.array(taps)))
    expected = 0.1 * (np.abs(rows) ** 2).sum(axis=1)
    assert_allclose(bs.Equalizer(scheme, "zf", taps, 0.1).symbol_noise_var, expected, rtol=1e-4)
