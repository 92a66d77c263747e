# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, marks, run, tag, through
from support.signals import TABLE_I, gaussian, qpsk

SCHEME = bs.Cibs(2, 16, 3, padding="cyclic")


def link():
    """One user's blocks from the precoder to its inverse, with the channel found from pilots."""
    return [
        bs.pilot_inserter_cc(SCHEME, 1),
        bs.block_spreader_cc(SCHEME, 1),
        bs.multiuser_channel_cc(1, TABLE_I[:1]),
        bs.despreader_cc(SCHEME, [1]),
        bs.channel_estimator_cc(SCHEME, 1),
        bs.equalizer_cc(SCHEME, "zf"),
    ]


@pytest.mark.parametrize("dense", [False, True])
def test_precoded_symbols_cross_a_link(dense, rng):
    precoder, symbols = bs.Precoder(16, gaussian(rng, 16, 16) if dense else "ifft"), qpsk(rng, 100)
    encoder, decoder = bs.precoder_cc(bs.Precoder(16)), bs.precoder_cc(precoder, inverse=True)
    encoder.set_precoder(precoder)
    [sink] = run(symbols, encoder, *link(), decoder, tags=[tag(37)], cut=11)
    np.testing.assert_allclose(data(sink), np.pad(symbols, (0, 12)), atol=1e-3)
    np.testing.assert_allclose(
        through(symbols, bs.precoder_cc(precoder)), precoder.encode(symbols), atol=1e-5
    )
    assert marks(sink)[37] // 16 == 2


@pytest.mark.parametrize("bits_per_block", [1, 37, 128])
def test_loaded_bits_cross_a_link(bits_per_block, rng):
    loading = bs.BitLoading(SCHEME, TABLE_I[0], 0, bits_per_block=bits_per_block)
    other = bs.BitLoading(SCHEME, [1], 0, bits_per_block=50)
    loader, unloader = bs.bit_loader_bc(other), bs.bit_unloader_cb(other)
    loader.set_loading(loading)
    unloader.set_loading(loading)
    bits = rng.integers(0, 2, 30_000).tolist()
    source, sink = blocks.vector_source_b(bits, tags=[tag(200)]), blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(source, loader, *link(), unloader, sink)
    flowgraph.run()
    assert list(sink.data()) == bits + [0] * (-len(bits) % bits_per_block)
    assert marks(sink) == {200: 200 - 200 % bits_per_block}


def test_the_block_length_cannot_change():
    with pytest.raises(ValueError, match="block_len=8; it must be 16"):
        bs.precoder_cc(bs.Precoder(16)).set_precoder(bs.Precoder(8))
    loader = bs.bit_loader_bc(bs.BitLoading(SCHEME, [1], 0))
    with pytest.raises(ValueError, match="block_len=8; it must stay 16"):
        loader.set_loading(bs.BitLoading(bs.Cibs(2, 8, 1), [1], 0))
    with pytest.raises(TypeError, match="must be a BitLoading"):
        bs.bit_unloader_cb("qpsk")
