# SPDX-License-Identifier: GPL-3.0-or-later
"""Every kind of equalizer, and its constellation, in flowgraphs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs
from gnuradio.blockspread.blocks.runtime.tags import channel_update
from gnuradio.blockspread.receivers.equalizer import KINDS
from gnuradio.blockspread.schemes.constellation import Constellation

from support.flowgraphs import data, run, tag, through
from support.signals import gaussian, mixture, random_channels

SCHEME = bs.Amour(3, 10, 2)


@pytest.fixture
def link(rng):
    """Each user's taps, and the noisy chips of 16-QAM."""
    taps = random_channels(rng, 3, 2)
    chips = mixture(SCHEME, rng.choice(Constellation("16qam").points, (3, 500)), taps)
    return taps, chips + 0.1 * gaussian(rng, len(chips))


@pytest.mark.parametrize("kind", KINDS)
def test_receiver_block_equals_the_array_form(link, kind):
    taps, chips = link
    block = bs.receiver_cc(SCHEME, kind, taps, 0.01, constellation="16qam")
    arrays = bs.Receiver(SCHEME, kind, taps, 0.01, constellation="16qam")
    sinks = run(chips, block, outputs=3, cut=101)
    assert_array_equal([data(sink) for sink in sinks], arrays(chips))
    assert_array_equal(block.symbol_noise_var(), arrays.symbol_noise_var)


@pytest.mark.parametrize("kind", KINDS)
def test_equalizer_block_follows_setters_and_tags(link, kind):
    taps, chips = link
    samples = SCHEME.despread(chips, 1)
    block = bs.equalizer_cc(SCHEME)
    block.set_kind(kind)
    block.set_constellation("16qam")
    arrays = bs.Equalizer(SCHEME, kind, taps[1], 0.01, constellation="16qam")
    update = tag(0, "channel", channel_update(1, taps[1], 0.01))
    assert_allclose(through(samples, block, tags=[update]), arrays(samples), atol=1e-4)
    assert_allclose(block.symbol_noise_var(), arrays.symbol_noise_var, rtol=1e-4)


def test_a_change_that_needs_too_many_states_is_refused_and_changes_nothing():
    block = bs.equalizer_cc(bs.Cibs(2, 4, 5), "ml", np.ones(6))
    with pytest.raises(ValueError, match=r"16\^5 states"):
        block.set_constellation("16qam")
    symbols = Constellation().points
    assert_allclose(through(np.convolve(symbols, np.ones(6)), block), symbols, atol=1e-5)
