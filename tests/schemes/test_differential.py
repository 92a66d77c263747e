# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs
from gnuradio import digital
from gnuradio.blockspread.schemes.constellation import Constellation

from support.equalizers import nearest
from support.flowgraphs import data, marks, run, tag, through
from support.signals import gaussian, qpsk

ORDERS = [
    ("bpsk", 2),
    ("qpsk", 4),
    ("16qam", 4),
    (digital.constellation_8psk(), 8),
    ([1, 1j, -1, -1j], 4),
]


@pytest.mark.parametrize(("constellation", "order"), ORDERS)
def test_any_symmetry_of_the_constellation_is_removed(rng, constellation, order):
    points, code = Constellation(constellation).points, bs.Differential(constellation)
    assert Constellation(constellation).symmetry()[0] == order
    symbols = rng.choice(points, 500)
    sent = code.encode(symbols)
    assert_allclose(sent, nearest(sent, points), atol=1e-6)
    for turn in np.exp(2j * np.pi * np.arange(order) / order):
        assert_allclose(code.decode(turn * sent), symbols, atol=1e-6)


def test_decoded_symbols_keep_their_noise(rng):
    symbols, noise, code = qpsk(rng, 500), 0.1 * gaussian(rng, 501), bs.Differential()
    assert_allclose(
        abs(code.decode(code.encode(symbols) + noise) - symbols), abs(noise[1:]), atol=1e-6
    )


@pytest.mark.parametrize("cut", [None, 7])
def test_blocks_equal_the_array_form_and_keep_tags_on_their_symbols(rng, cut):
    symbols, tags = qpsk(rng, 300), [tag(0), tag(150)]
    (sink,) = run(symbols, bs.differential_encoder_cc(), tags=tags, cut=cut)
    assert_allclose(data(sink), bs.Differential().encode(symbols), atol=1e-6)
    assert marks(sink) == {0: 1, 150: 151}
    (sink,) = run(1j * data(sink), bs.differential_decoder_cc(), tags=tags, cut=cut)
    assert_allclose(data(sink), symbols, atol=1e-6)
    assert marks(sink) == {0: 0, 150: 149}


def test_short_streams():
    assert len(through([], bs.differential_encoder_cc())) == 0
    assert len(through([1], bs.differential_decoder_cc())) == 0
    assert len(through([1], bs.differential_encoder_cc(), bs.differential_decoder_cc())) == 1


def test_a_constellation_without_symmetry_is_refused():
    with pytest.raises(ValueError, match="needs no differential coding"):
        bs.Differential([0, 1])


def test_each_run_of_a_block_is_a_new_stream(rng):
    encoder, decoder = bs.differential_encoder_cc(), bs.differential_decoder_cc()
    for symbols in qpsk(rng, 2, 50):
        sent = bs.Differential().encode(symbols)
        assert_allclose(through(symbols, encoder), sent, atol=1e-6)
        assert_allclose(through(sent, decoder), symbols, atol=1e-6)
