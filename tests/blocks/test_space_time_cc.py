# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc

import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, marks, source, tag, wait_until
from support.signals import bit_errors, gaussian, qpsk
from support.space_time import link, small_system


def wire(sources, *chain):
    """Connects every port of each block to the next; returns the flowgraph and the last sinks."""
    flowgraph, ends = gr.top_block(), sources
    for block in chain:
        for port, end in enumerate(ends):
            flowgraph.connect(end, (block, port))
        ends = [(block, port) for port in range(block.output_signature().max_streams())]
    sinks = [blocks.vector_sink_c() for _ in ends]
    for end, sink in zip(ends, sinks, strict=True):
        flowgraph.connect(end, sink)
    return flowgraph, sinks


def run(streams, *chain, tags=(), cut=None):
    sources = [source(each, () if port else tags, cut) for port, each in enumerate(streams)]
    flowgraph, sinks = wire(sources, *chain)
    flowgraph.run()
    return np.array([data(sink) for sink in sinks]), sinks


@pytest.mark.parametrize(
    ("options", "kind", "known", "cut"),
    [
        ({"differential": True}, "mmse", False, None),
        ({"differential": True}, "sample_mmse", False, 37),
        ({"antennas": 1}, "zf", False, 101),
        ({"smoothing": 5}, "zf", True, 37),
        ({}, "mf", True, None),
    ],
)
def test_streams_agree_with_arrays(rng, options, kind, known, cut):
    system = small_system(**options)
    sent, taps = qpsk(rng, 3, 1301), gaussian(rng, 2, 2, 5)[: system.antennas]
    settings = {"taps": taps if known else None, "window": 400}
    received = bs.mimo_channel(system.spread(sent), taps, 0.01, seed=3)
    expected = system.receive(received, kind, **settings)
    receiver = bs.space_time_receiver_cc(system, 2, kind, **settings)
    chain = bs.space_time_transmitter_cc(system), bs.mimo_channel_cc(taps, 0.01, seed=3), receiver
    symbols, sinks = run(sent, *chain, tags=[tag(0), tag(777), tag(1300)], cut=cut)
    assert symbols.shape == (3, 1302)
    assert np.allclose(symbols, expected, atol=1e-3)
    assert [(t.offset, str(t.key)) for t in sinks[2].tags()] == [
        (n, "mark") for n in (0, 777, 1300)
    ]
    assert (receiver.leftover_items(), receiver.failed_estimates()) == (4, 0)
    if known:
        whole = bs.SpaceTimeDetector(system, kind, taps)(received)
        assert np.allclose(symbols, whole, atol=1e-4)
    else:
        assert np.allclose(np.abs(receiver.taps()), abs(taps), atol=0.05)
        assert receiver.noise_var() == pytest.approx(0.01, rel=0.1)


def test_the_receiver_does_not_depend_on_how_its_input_is_cut(rng):
    system = small_system(smoothing=5)
    received = link(rng, system, 700, noise_var=0.01)[2]
    symbols, _ = run(received, bs.space_time_receiver_cc(system, window=200), cut=13)
    assert np.allclose(symbols, system.receive(received, window=200), atol=1e-5)


def test_an_ended_input_is_silent(rng):
    system, sent = small_system(), qpsk(rng, 3, 50)
    chips, _ = run([sent[0, :7], sent[1], sent[2, :0]], bs.space_time_transmitter_cc(system))
    sent[0, 7:] = sent[2] = 0
    assert np.allclose(chips, system.spread(sent), atol=1e-6)


def test_alamouti_blocks(rng):
    sent = qpsk(rng, 1, 101)
    coded, _ = run(sent, bs.alamouti_encoder_cc(gain=0.5), cut=7)
    assert np.allclose(coded, bs.alamouti_encode(sent[0]) / 2)
    symbols, sinks = run(coded, bs.alamouti_decoder_cc(gain=2), tags=[tag(13)], cut=7)
    assert np.allclose(symbols[0], [*sent[0], 0])
    assert marks(sinks[0]) == {13: 13}


def test_a_failed_estimate_keeps_the_last_and_loses_no_symbol(rng):
    system = small_system(differential=True)
    sent, _, received = link(rng, system, 1198, 2, noise_var=1e-3)
    received[:, : 16 * 300] = 0
    received[0, 16 * 700] = np.nan
    receiver = bs.space_time_receiver_cc(system, 2, window=300)
    symbols, _ = run(received, receiver)
    assert receiver.failed_estimates() == 2
    assert not symbols[:, :298].any()
    clear = np.r_[300:696, 702:1198]
    assert abs(symbols - sent)[:, clear].max() < 0.3


@pytest.mark.parametrize(("chips", "symbols", "failed"), [(0, 0, 0), (20, 0, 0), (100, 6, 1)])
def test_a_stream_too_short_for_an_estimate_ends(rng, chips, symbols, failed):
    receiver = bs.space_time_receiver_cc(small_system())
    assert run(gaussian(rng, 1, chips), receiver)[0].shape == (3, symbols)
    assert receiver.failed_estimates() == failed


def test_an_endless_stream_in_bounded_memory_and_across_unlock(rng):
    system = small_system(differential=True)
    sent, taps, _ = link(rng, system, 1000, 2)
    receiver = bs.space_time_receiver_cc(system, 2, window=4096)
    sources = [blocks.vector_source_c(each, repeat=True) for each in sent]
    chain = bs.space_time_transmitter_cc(system), bs.mimo_channel_cc(taps, 1e-3), receiver
    flowgraph, sinks = wire(sources, *chain)
    tracemalloc.start()
    flowgraph.start()
    try:
        wait_until(lambda: receiver.nitems_written(0) > 10_000)
        flowgraph.lock()
        flowgraph.unlock()
        receiver.set_kind("zf")
        wait_until(lambda: receiver.nitems_written(0) > 250_000, 200)
    finally:
        flowgraph.stop()
        flowgraph.wait()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 32e6  # half of the chips that went by
    late = data(sinks[1])[200_000:201_000]  # unlock() shifts what the stock sources send
    assert min(bit_errors(late, np.roll(sent[1], shift)) for shift in range(1000)) == 0


def test_a_second_run_starts_afresh(rng):
    system = small_system(differential=True)
    sent, taps, _ = link(rng, system, 300, 2)
    sources = [blocks.vector_source_c(each) for each in sent]
    receiver = bs.space_time_receiver_cc(system, 2)
    chain = bs.space_time_transmitter_cc(system), bs.mimo_channel_cc(taps), receiver
    flowgraph, sinks = wire(sources, *chain)
    flowgraph.run()
    for each in sources:
        each.rewind()
    flowgraph.run()
    assert np.allclose(data(sinks[0]), np.tile(sent[0], 2), atol=1e-2)


def test_setters_take_effect_or_change_nothing(rng):
    system = small_system(seed=5)
    sent, taps, _ = link(rng, system, 40)
    transmitter = bs.space_time_transmitter_cc(small_system())
    channel, receiver = bs.mimo_channel_cc(taps[::-1], 1), bs.space_time_receiver_cc(small_system())
    transmitter.set_system(system)
    channel.set_taps(taps)
    channel.set_noise_var(0)
    receiver.set_system(system)
    receiver.set_taps(taps)
    for call, message in [
        (lambda: transmitter.set_system(small_system(4)), "same sizes"),
        (lambda: receiver.set_system(small_system(differential=True)), "same sizes"),
        (lambda: receiver.set_kind("ml"), "one of"),
        (lambda: receiver.set_window(0), "window is 0"),
        (lambda: channel.set_taps(np.ones((2, 2, 1))), "made for 2 x 1"),
        (lambda: bs.space_time_receiver_cc(small_system(8)), "more users than dimensions"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert np.allclose(run(sent, transmitter, channel, receiver)[0], sent, atol=1e-3)
