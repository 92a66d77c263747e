# SPDX-License-Identifier: GPL-3.0-or-later
"""The FFT, decision-feedback and maximum-likelihood equalizers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs
from gnuradio import digital
from gnuradio.blockspread.receivers.equalizer import KINDS
from gnuradio.blockspread.schemes.constellation import Constellation

from support import equalizers as literal
from support.literal import channel_matrix
from support.signals import SCHEMES, TABLE_I, bit_errors, gaussian, mixture, qpsk, random_channels

POINTS = {name: Constellation(name).points for name in ["bpsk", "qpsk", "16qam"]}
POINTS["8psk"] = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)
POINTS["off-centre"] = np.array([0, np.sqrt(2)], np.complex64)
INDEPENDENT_NOISE = [name for name in SCHEMES if not name.endswith("points")]
BLOCKS = 37  # more than two vectors' worth, and a part of one


def equalize(scheme, kind, taps, noise_var, blocks, **options):
    equalizer = bs.Equalizer(scheme, kind, taps, noise_var, **options)
    return equalizer(blocks.ravel()).reshape(len(blocks), -1)


def noisy_case(rng, scheme, points, noise_var, taps=None):
    taps = 3 * random_channels(rng, 1, scheme.guard)[0] if taps is None else taps
    symbols = rng.choice(points, (BLOCKS, scheme.block_len))
    return taps, symbols, literal.despread_blocks(rng, scheme, symbols, taps, noise_var)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize(("kind", "loading"), [("fft", 0.5), ("fft-zf", 0)])
def test_fft_is_the_matrix_formula(rng, name, kind, loading):
    scheme = SCHEMES[name](3, 14, 3)
    taps, _, blocks = noisy_case(rng, scheme, POINTS["qpsk"], 0.5)
    matrix = literal.fft_matrix(scheme, taps, loading)
    assert_allclose(equalize(scheme, kind, taps, 0.5, blocks), blocks @ matrix.T, atol=1e-4)

    leak = matrix @ channel_matrix(scheme, taps) - np.eye(14)
    errors = leak @ leak.conj().T + 0.5 * matrix @ scheme.noise_covariance() @ matrix.conj().T
    assert_allclose(bs.Equalizer(scheme, kind, taps, 0.5).symbol_noise_var, np.diag(errors).real)


def test_fft_folds_a_guard_longer_than_the_block(rng, simd_target):
    scheme = bs.Cibs(2, 3, 7)
    taps, symbols, blocks = noisy_case(rng, scheme, POINTS["qpsk"], 0)
    assert_allclose(equalize(scheme, "fft-zf", taps, 0, blocks), symbols, atol=1e-4)


@pytest.mark.parametrize("padding", ["zeros", "cyclic"])
@pytest.mark.parametrize("kind", ["fft", "fft-zf"])
def test_a_null_on_a_bin_costs_that_bin_and_gives_no_nan(rng, padding, kind):
    scheme = bs.Cibs(2, 16, 1, padding=padding)
    taps, symbols, blocks = noisy_case(rng, scheme, POINTS["qpsk"], 0, [1, -1])
    without_mean = (symbols - symbols.mean(axis=1, keepdims=True)) * 16 / 15
    assert_allclose(equalize(scheme, kind, taps, 0, blocks), without_mean, atol=1e-4)
    assert_allclose(bs.Equalizer(scheme, kind, taps).symbol_noise_var, 1 / 15)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize(("kind", "loading"), [("dfe", 2.0), ("dfe-zf", 0)])
def test_decision_feedback_is_successive_cancellation(rng, name, kind, loading):
    scheme = SCHEMES[name](3, 10, 3)
    taps, symbols, blocks = noisy_case(rng, scheme, POINTS["qpsk"], 2.0)
    expected = literal.cancel_successively(scheme, blocks, taps, loading, POINTS["qpsk"])
    assert bit_errors(expected, symbols) > 0  # so wrong decisions are fed back too
    assert_allclose(equalize(scheme, kind, taps, 2.0, blocks), expected, atol=1e-4)


@pytest.mark.parametrize("constellation", POINTS)
@pytest.mark.parametrize("taps", [None, [1, -2, 1], [0, 0, 1j], np.arange(1, 16)], ids=repr)
def test_decision_feedback_on_every_route(rng, simd_target, constellation, taps):
    """Float and double arithmetic, unrolled orders and others, and each kind of slicer."""
    scheme, points = bs.Cibs(2, 24, 14 if taps is not None else 3), POINTS[constellation]
    taps, _, blocks = noisy_case(rng, scheme, points, 0.3, taps)
    expected = literal.cancel_successively(scheme, blocks, taps, 0, points)
    actual = equalize(scheme, "dfe-zf", taps, 0.3, blocks, constellation=points)
    assert_allclose(actual, expected, atol=2e-3)


@pytest.mark.parametrize("name", ["walsh", "amour-points", "cyclic"])
@pytest.mark.parametrize("kind", ["dfe", "dfe-zf"])
def test_zeros_that_fill_up_a_block_do_not_harm_decision_feedback(rng, name, kind):
    scheme, symbols = SCHEMES[name](8, 16, 3), qpsk(rng, 8, 25)
    equalized = bs.Receiver(scheme, kind, TABLE_I, 1e-6)(mixture(scheme, symbols, TABLE_I))
    assert_allclose(equalized[:, :25], symbols, atol=1e-3)


@pytest.mark.parametrize("name", INDEPENDENT_NOISE)
@pytest.mark.parametrize(
    ("constellation", "block_len", "guard"),
    [("bpsk", 9, 4), ("qpsk", 5, 3), ("8psk", 4, 2), ("16qam", 3, 1), ("qpsk", 3, 0)],
)
def test_ml_equals_exhaustive_search(rng, name, constellation, block_len, guard):
    scheme, points = SCHEMES[name](2, block_len, guard), POINTS[constellation]
    taps, symbols, blocks = noisy_case(rng, scheme, points, 6.0)
    best = literal.search_exhaustively(scheme, blocks, taps, points)
    assert (best != symbols).any()
    soft = equalize(scheme, "ml", taps, 6.0, blocks, constellation=points)
    assert_array_equal(literal.nearest(soft, points), best)


@pytest.mark.parametrize(
    ("scheme", "taps"),
    [
        (bs.Amour(2, 5, 3), TABLE_I[0]),
        (bs.Cibs(2, 2, 5), [1, 2, 3, 2j, 1, 1]),
        (bs.Cibs(2, 5, 40), [0] * 30 + [1, 0, 1j]),
        (bs.Cibs(2, 5, 4, padding="cyclic"), [0, 0, 1, -1, 0.5]),
    ],
    ids=["coloured", "longer than the block", "delayed", "cyclic"],
)
def test_ml_soft_output_is_the_decision_plus_the_matched_residual(rng, simd_target, scheme, taps):
    _, _, blocks = noisy_case(rng, scheme, POINTS["qpsk"], 1.0, taps)
    best = literal.search_exhaustively(scheme, blocks, taps, POINTS["qpsk"])
    channel = channel_matrix(scheme, taps)
    matched = channel.conj().T @ np.linalg.inv(scheme.noise_covariance())
    expected = best + (blocks - best @ channel.T) @ matched.T / np.diag(matched @ channel)
    assert_allclose(equalize(scheme, "ml", taps, 1.0, blocks), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["amour", "cyclic"])
@pytest.mark.parametrize("kind", ["fft", "fft-zf", "dfe", "dfe-zf", "ml"])
def test_output_is_unbiased_and_has_the_stated_variance(rng, name, kind):
    scheme, symbols = SCHEMES[name](2, 8, 3), qpsk(rng, 8000, 8)
    blocks = literal.despread_blocks(rng, scheme, symbols, TABLE_I[0], 0.02)
    errors = equalize(scheme, kind, TABLE_I[0], 0.02, blocks) - symbols
    stated = bs.Equalizer(scheme, kind, TABLE_I[0], 0.02).symbol_noise_var
    assert_allclose(np.mean(abs(errors) ** 2, axis=0), stated, rtol=0.06)
    assert abs(np.mean(errors * symbols.conj())) < 0.005


def table_i_ber(kind, snr_db, blocks):
    rng, scheme, noise_var = np.random.default_rng(2), bs.Cibs(8, 16, 3), 10 ** (-snr_db / 10)
    symbols = qpsk(rng, 8, blocks * 16)
    received = mixture(scheme, symbols, TABLE_I)
    received = received + np.sqrt(noise_var) * gaussian(rng, len(received))
    equalized = bs.Receiver(scheme, kind, TABLE_I, noise_var)(received)
    return bit_errors(equalized, symbols) / (2 * symbols.size)


def test_error_rates_order_as_ml_dfe_mmse_zf():
    ml, dfe, mmse, zf = (table_i_ber(kind, 12, 4000) for kind in ["ml", "dfe", "mmse", "zf"])
    assert 0 < 1.5 * ml < dfe < mmse / 1.5 < zf / 1.5**2


@pytest.mark.parametrize(("snr_db", "ber"), [(10, 4.9e-3), (12, 5.2e-4)])
def test_decision_feedback_reference_figures(rng, snr_db, ber):
    """Errors come in bursts, so it takes many blocks."""
    scheme, noise_var, errors = bs.Cibs(8, 16, 3), 10 ** (-snr_db / 10), 0
    for taps in TABLE_I:
        symbols = qpsk(rng, 40_000, 16)
        blocks = literal.despread_blocks(rng, scheme, symbols, taps, noise_var)
        errors += bit_errors(equalize(scheme, "dfe", taps, noise_var, blocks), symbols)
    assert errors / (8 * 2 * symbols.size) == pytest.approx(ber, rel=0.12)


@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "cyclic"])
@pytest.mark.parametrize("kind", ["zf", "dfe-zf"])
@pytest.mark.parametrize("where", ["circle", "bins", "signature points"])
def test_zero_forcing_is_exact_wherever_the_zeros_lie(rng, name, kind, where):
    scheme = SCHEMES[name](4, 16, 3)
    points = getattr(scheme, "points", bs.Amour(4, 16, 3).points)
    zeros = {
        "circle": np.exp(1j * (np.array([0.3, 2, 4]) + np.arange(4)[:, None])),
        "bins": np.exp(2j * np.pi * (np.array([0, 5, 8]) + np.arange(4)[:, None]) / 16),
        "signature points": points[:, [0, 6, 11]],
    }[where]
    taps, symbols = [np.poly(own) for own in zeros], qpsk(rng, 4, 160)
    assert_allclose(
        bs.Receiver(scheme, kind, taps)(mixture(scheme, symbols, taps)), symbols, atol=3e-5
    )


@pytest.mark.parametrize("kind", KINDS)
def test_nan_stays_in_its_block(rng, simd_target, kind):
    scheme = bs.Cibs(2, 8, 2)
    taps, symbols, blocks = noisy_case(rng, scheme, POINTS["16qam"], 0)
    blocks[5, 3], blocks[20, 0] = np.nan, np.inf
    equalized = equalize(scheme, kind, taps, 0, blocks, constellation="16qam")
    assert_allclose(np.delete(equalized, [5, 20], 0), np.delete(symbols, [5, 20], 0), atol=1e-4)


@pytest.mark.parametrize("kind", ["mmse", "fft", "dfe", "ml"])
def test_the_scale_of_the_constellation_and_of_the_taps_does_not_matter(rng, kind):
    scheme, points = bs.Cibs(2, 8, 2), np.array(digital.constellation_8psk().points())
    taps, _, blocks = noisy_case(rng, scheme, points, 0.5)
    plain = equalize(scheme, kind, taps, 0.5, blocks, constellation=digital.constellation_8psk())
    scaled = equalize(
        scheme, kind, taps * 1e-9, 0.5 * 9e-18, blocks * 3e-9, constellation=3 * points
    )
    assert_allclose(scaled, 3 * plain, atol=1e-4)


@pytest.mark.parametrize(
    ("scheme", "kind", "taps", "options", "message"),
    [
        (bs.Cibs(), "ml", np.ones(8), {}, r"4\^7 states .* limit is 4096\. Use 'dfe'"),
        (bs.Cibs(), "ml", np.ones(5), {"constellation": "16qam"}, r"16\^4 states"),
        (bs.Cibs(padding="cyclic"), "ml", np.ones(5), {}, "64 with a cyclic prefix"),
        (SCHEMES["amour-points"](2, 4, 1), "ml", [1], {}, "independent from sample to sample"),
        (bs.Cibs(padding="cyclic"), "dfe-zf", [1, -1], {}, "ill-conditioned"),
        (bs.Cibs(2, 1, 1), "fft", [1, -1], {}, "null on every bin"),
        (bs.Cibs(), "dfe", [1], {"constellation": "8psk"}, "constellation is '8psk'"),
        (bs.Cibs(), "dfe", [1], {"constellation": [0, 0]}, "mean energy 0"),
    ],
)
def test_refusals_give_the_reason(scheme, kind, taps, options, message):
    with pytest.raises(ValueError, match=message):
        bs.Equalizer(scheme, kind, taps, **options)


def test_ml_works_at_its_limit(rng):
    scheme = bs.Cibs(2, 12, 6)
    taps, symbols, blocks = noisy_case(rng, scheme, POINTS["qpsk"], 0)
    assert_allclose(equalize(scheme, "ml", taps, 0, blocks), symbols, atol=1e-5)
