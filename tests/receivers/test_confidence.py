# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind estimators tell a signal from noise, and the trackers hold their last good estimate."""

import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.schemes.pilots import pilot_symbols

from support.equalizers import despread_blocks
from support.flowgraphs import source
from support.signals import SCHEMES, TABLE_I, gaussian, mixture, qpsk

TAPS, NOTHING = [0.8, 0.5j, 0, 0.33], "no better than noise"
DS_CDMA = bs.DsCdma(4, 1, 3, codes=bs.random_codes(4, 1, 16)[:, 0])


def heard(rng, scheme, count, gain, noise_var=0.1):
    """Samples of IFFT-precoded symbols, and the first block that was sent."""
    sent = bs.Precoder(scheme.block_len).encode(qpsk(rng, count * scheme.block_len))
    blocks = despread_blocks(rng, scheme, gain * sent.reshape(count, -1), TAPS, noise_var)
    return blocks.ravel(), sent[: scheme.block_len]


@pytest.mark.parametrize("name", ["walsh", "amour-points"])
@pytest.mark.parametrize(("size", "count"), [(4, 20), (16, 40), (16, 400)])
def test_noise_has_no_confidence_and_a_signal_has(rng, name, size, count):
    scheme = SCHEMES[name](2, size, 3)
    for _ in range(10):
        noise, training = heard(rng, scheme, count, 0)
        with pytest.warns(RuntimeWarning, match=NOTHING):
            assert bs.blind_estimate(scheme, noise).confidence == 0
        with pytest.warns(RuntimeWarning, match=NOTHING):
            assert bs.finite_alphabet_estimate(scheme, noise, training).confidence == 0
    with pytest.warns(RuntimeWarning, match=NOTHING):
        bs.blind_channel(scheme, noise)
    (weak, _), (strong, training) = (heard(rng, scheme, count, gain) for gain in (1, 10))
    assert (
        0
        < bs.blind_estimate(scheme, weak).confidence
        < bs.blind_estimate(scheme, strong).confidence
    )
    assert 0.8 < bs.finite_alphabet_estimate(scheme, strong, training).confidence < 1


def test_the_multiuser_estimate_has_the_noise_and_misses_a_silent_user(rng):
    symbols = qpsk(rng, 4, 400)
    noise = 0.2 * gaussian(rng, 400 * DS_CDMA.chips_per_block)
    estimate = bs.blind_multiuser_estimate(DS_CDMA, mixture(DS_CDMA, symbols, TABLE_I[:4]) + noise)
    assert estimate.noise_var == pytest.approx(0.04, rel=0.06)
    assert estimate.confidence > 0.99
    symbols[2] = 0
    for chips in noise, mixture(DS_CDMA, symbols, TABLE_I[:4]) + noise:
        with pytest.warns(RuntimeWarning, match=NOTHING):
            bs.blind_multiuser_channels(DS_CDMA, chips)


def test_the_space_time_estimate_grows_surer_with_the_snr(rng):
    system = bs.SpaceTimeCdma.with_random_codes(2, 16, 4)
    chips, taps = system.spread(qpsk(rng, 2, 400)), gaussian(rng, 2, 1, 4) / 2
    weak, strong = (system.blind_estimate(bs.mimo_channel(chips, taps, v)) for v in (1, 0.01))
    assert 0 < weak.confidence < strong.confidence <= 1
    crowded = bs.SpaceTimeCdma.with_random_codes(6, 16, 14)  # so that some taps fit by chance
    for _ in range(20):
        with pytest.raises(ValueError, match="mostly noise"):
            crowded.blind_channel(gaussian(rng, 6400))


@pytest.mark.parametrize("make", [bs.blind_estimator_cc, bs.finite_alphabet_estimator_cc])
def test_a_block_holds_its_last_good_estimate_when_the_user_falls_silent(rng, make):
    scheme = bs.Cibs(2, 16, 3)
    sent = qpsk(rng, 1000, 16)
    if make is bs.finite_alphabet_estimator_cc:
        sent = bs.Precoder(16).encode(sent.ravel()).reshape(-1, 16)
    sent[0], sent[500:] = pilot_symbols(scheme, 0, 1), 0
    block, flowgraph = make(scheme, 0, data_blocks=9999, pilot_blocks=1), gr.top_block()
    samples = despread_blocks(rng, scheme, sent, TAPS, 0.01).ravel()
    flowgraph.connect(source(samples), block, blocks.null_sink(8))
    flowgraph.run()
    assert np.allclose(block.taps(), TAPS, atol=0.1)
    assert block.failed_estimates() > 10
    assert block.confidence() == 0
