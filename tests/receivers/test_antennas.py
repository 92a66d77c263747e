# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalizers that combine receive antennas, against the formulas for their stacked samples."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs
from gnuradio.blockspread.receivers.equalizer import KINDS
from gnuradio.blockspread.schemes.constellation import Constellation

from support import equalizers as literal
from support.signals import SCHEMES, gaussian, mixture, qpsk

NAMES = ["walsh", "cyclic", "amour", "amour-points"]  # each kind of block and of noise
QPSK = Constellation("qpsk").points
SHARED_NULL = [[1, 2, 1, 0], [0, 1j, 2j, 1j]]


def received(rng, scheme, taps, noise_var, points=QPSK):
    """samples[antenna, time], and the same as [block, sample of any antenna]."""
    symbols = rng.choice(points, (37, scheme.block_len))
    blocks = [literal.despread_blocks(rng, scheme, symbols, row, noise_var) for row in taps]
    return np.reshape(blocks, (len(taps), -1)), np.hstack(blocks)


def assert_is_matrix(equalizer, matrix, scheme, taps, noise_var, samples, blocks):
    channel, covariance = literal.stacked(scheme, taps)
    matrix = matrix / np.diag(matrix @ channel)[:, None]
    assert_allclose(equalizer(samples), (blocks @ matrix.T).ravel(), atol=2e-4, rtol=1e-4)
    leak = matrix @ channel - np.eye(scheme.block_len)
    errors = leak @ leak.conj().T + noise_var * matrix @ covariance @ matrix.conj().T
    assert_allclose(equalizer.symbol_noise_var, np.diag(errors).real, rtol=1e-6)


@pytest.mark.parametrize(("kind", "loading"), [("mmse", 0.5), ("zf", 0)])
@pytest.mark.parametrize(
    ("name", "block_len", "guard", "antennas"),
    [(name, 14, 3, 2 + i % 3) for i, name in enumerate(SCHEMES)] + [("walsh", 96, 24, 2)],
)
def test_linear_is_the_matrix_formula(rng, name, block_len, guard, antennas, kind, loading):
    scheme, taps = SCHEMES[name](3, block_len, guard), gaussian(rng, antennas, guard + 1)
    channel, covariance = literal.stacked(scheme, taps)
    matched = channel.conj().T @ np.linalg.inv(covariance)
    matrix = np.linalg.solve(matched @ channel + loading * np.eye(block_len), matched)
    equalizer = bs.Equalizer(scheme, kind, taps, 0.5)
    assert_is_matrix(equalizer, matrix, scheme, taps, 0.5, *received(rng, scheme, taps, 0.5))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("size", [11, 12])
def test_fft_weighs_each_bin_by_the_ratio_of_signal_to_noise(rng, name, size):
    scheme, taps = SCHEMES[name](3, size, 3), gaussian(rng, 3, 4).astype(complex)
    dft = np.fft.fft(np.eye(size), norm="ortho")
    to_bins = dft[:, np.arange(scheme.samples_per_block) % size]
    noise = np.diag(to_bins @ scheme.noise_covariance() @ to_bins.conj().T).real
    responses = np.fft.fft(taps, size)
    weights = responses.conj() / ((abs(responses) ** 2).sum(axis=0) + 0.5 * noise)
    matrix = np.hstack([dft.conj().T @ np.diag(row) @ to_bins for row in weights])
    equalizer = bs.Equalizer(scheme, "fft", taps, 0.5)
    assert_is_matrix(equalizer, matrix, scheme, taps, 0.5, *received(rng, scheme, taps, 0.5))


@pytest.mark.parametrize(("kind", "loading"), [("dfe", 4.0), ("dfe-zf", 0)])
@pytest.mark.parametrize(
    ("name", "taps"), [(name, None) for name in NAMES] + [("walsh", SHARED_NULL)]
)
def test_decision_feedback_is_successive_cancellation(rng, name, taps, kind, loading):
    scheme, taps = SCHEMES[name](3, 20, 3), taps or gaussian(rng, 3, 4)
    samples, blocks = received(rng, scheme, taps, 4.0)
    expected = literal.cancel_successively(scheme, blocks, taps, loading, QPSK)
    assert_allclose(bs.Equalizer(scheme, kind, taps, 4.0)(samples), expected.ravel(), atol=1e-3)


@pytest.mark.parametrize("name", NAMES[:3])
@pytest.mark.parametrize("taps", [None, SHARED_NULL, [[0, 0, 2], [0, 1j, 0]]], ids=repr)
@pytest.mark.parametrize(
    "points", [QPSK, np.array([-0.5, 0.2, 1.5, 1j]) / np.sqrt(3.54 / 4)], ids=["qpsk", "uneven"]
)
def test_ml_finds_the_likeliest_block_and_adds_the_matched_residual(rng, name, taps, points):
    scheme, taps = SCHEMES[name](3, 5, 3), taps or gaussian(rng, 2, 4)
    samples, blocks = received(rng, scheme, taps, 4.0, points)
    likeliest = literal.search_exhaustively(scheme, blocks, taps, points)
    channel, covariance = literal.stacked(scheme, taps)
    matched = channel.conj().T @ np.linalg.inv(covariance)
    energy = np.diag(matched @ channel).real
    expected = likeliest + (blocks - likeliest @ channel.T) @ matched.T / energy
    equalizer = bs.Equalizer(scheme, "ml", taps, 4.0, constellation=points)
    assert_allclose(equalizer(samples), expected.ravel(), atol=1e-3)
    assert_allclose(equalizer.symbol_noise_var, 4.0 / energy, rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_an_antenna_without_taps_is_not_read(rng, kind):
    scheme, taps = bs.Cibs(2, 8, 2), gaussian(rng, 2, 3)
    samples, _ = received(rng, scheme, taps, 0.1)
    dead = np.full_like(samples[0], np.nan)
    for live in (1, 2):
        equalizer = bs.Equalizer(scheme, kind, [[0], *taps[:live]], 0.1)
        expected = bs.Equalizer(scheme, kind, taps[:live], 0.1)(samples[:live])
        assert_array_equal(equalizer([dead, *samples[:live]]), expected)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", ["mmse", "dfe"])
def test_receiver_is_despreader_and_equalizer(rng, name, kind):
    scheme, taps, symbols = SCHEMES[name](3, 8, 2), gaussian(rng, 2, 3, 3), qpsk(rng, 3, 8 * 37)
    chips = np.array([mixture(scheme, symbols, each) for each in taps])
    chips += 0.3 * gaussian(rng, *chips.shape)
    actual = bs.Receiver(scheme, kind, taps, 0.09)(chips)
    for user in range(3):
        equalizer = bs.Equalizer(scheme, kind, taps[:, user], 0.09, user=user)
        expected = equalizer([scheme.despread(row, user) for row in chips])
        assert_allclose(actual[user], expected, atol=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_detector_agrees_with_receiver(rng, name):
    scheme, taps = SCHEMES[name](3, 8, 2), gaussian(rng, 2, 3, 3)
    taps[1, 2] = 0
    chips = gaussian(rng, 2, 5 * scheme.chips_per_block)
    expected = bs.Receiver(scheme, "mmse", taps, 0.1)(chips)
    assert_allclose(bs.Detector(scheme, "mmse", taps, 0.1)(chips), expected, atol=1e-4)


def test_two_antennas_part_more_users_than_a_code_has_chips(rng):
    scheme = bs.DsCdma(6, 1, 1, codes=gaussian(rng, 6, 5), padding="none")
    taps, symbols = gaussian(rng, 2, 6, 2), qpsk(rng, 6, 20)
    chips = [mixture(scheme, symbols, each) for each in taps]
    assert_allclose(bs.Detector(scheme, "zf", taps)(chips), symbols, atol=1e-3)


def test_wrong_shapes_are_named():
    scheme = bs.Cibs(2, 4, 1)
    with pytest.raises(ValueError, match=r"number of antennas .* is 5; .* from 1 to 4"):
        bs.Equalizer(scheme, "zf", np.ones((5, 2)))
    with pytest.raises(ValueError, match="all zero"):
        bs.Equalizer(scheme, "zf", np.zeros((2, 2)))
    with pytest.raises(ValueError, match=r"shape \(10,\); it must have a row for each of 2"):
        bs.Equalizer(scheme, "zf", np.ones((2, 2)))(np.ones(10))
    with pytest.raises(ValueError, match=r"taps_by_user\[0\] has 3 entries"):
        bs.Receiver(scheme, "zf", np.ones((2, 3, 2)))
