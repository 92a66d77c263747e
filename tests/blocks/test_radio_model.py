# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, marks, run, tag, through, wait_until
from support.signals import gaussian

RATE = 4e6


@pytest.mark.parametrize("cut", [None, 7, 1000])
@pytest.mark.parametrize("delay", [0.4, 300_000.5])
def test_the_block_gives_what_the_arrays_give(rng, cut, delay):
    samples = gaussian(rng, 20_000)
    settings = {
        "taps": [1, 0.5j],
        "delay": delay,
        "clock_offset_ppm": 500,
        "carrier_offset_hz": 1e5,
        "noise_var": 0.1,
        "drops_per_second": 1000,
        "seed": 3,
    }
    expected = bs.RadioModel(RATE, **settings)(samples, last=True)
    out = through(samples, bs.radio_model_cc(RATE, **settings), cut=cut)
    np.testing.assert_allclose(out, expected, atol=1e-5)


def test_an_empty_stream_ends():
    assert not len(through([], bs.radio_model_cc(RATE)))


@pytest.mark.parametrize("cut", [100_000, 13])
def test_tags_stay_on_their_samples(cut):
    places = [0, 5000, 16_380, 29_999]
    samples = np.zeros(30_000)
    samples[places] = 1
    model = bs.radio_model_cc(RATE, delay=20.2, clock_offset_ppm=-3000)
    cutter = blocks.copy(gr.sizeof_gr_complex)
    cutter.set_max_noutput_items(cut)
    (sink,) = run(samples, cutter, model, tags=map(tag, places))
    assert marks(sink) == {place: round((place + 20.2) * 0.997) for place in places}
    assert (abs(data(sink)[list(marks(sink).values())]) > 0.6).all()


def test_a_tag_on_a_dropped_sample_moves_to_the_next():
    places = range(0, 9000, 100)
    model = bs.radio_model_cc(RATE, drops_per_second=4000, drop_len=300)
    (sink,) = run(np.arange(10_000), model, tags=map(tag, places))
    survivors = data(sink).real
    assert not np.isin(places, survivors).all()
    assert marks(sink) == {place: np.searchsorted(survivors, place) for place in places}


def test_a_change_reaches_the_running_block():
    flowgraph, model, probe = gr.top_block(), bs.radio_model_cc(RATE), blocks.probe_signal_c()
    flowgraph.connect(blocks.vector_source_c([1], repeat=True), model, probe)
    flowgraph.start()
    try:
        wait_until(lambda: probe.level() == 1)
        model.change(gain_db=20, dc=1j)
        wait_until(lambda: probe.level() == 10 + 1j)
    finally:
        flowgraph.stop()
        flowgraph.wait()
