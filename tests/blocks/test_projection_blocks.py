# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blocks, fec, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, marks, source, tag
from support.projection import encode, noise, spread

CODES = bs.random_codes(4, 77, 15)
DELAYS, PHASES = [40, 0, 333, 11], [1.0, -2.0, 0.3, 3.0]
GAINS = np.array([1, 100, 1, 10]) * np.exp(1j * np.array(PHASES))


def air(rng, count, ebn0_db, code=(0o5, 0o7), gains=GAINS):
    bits = rng.integers(0, 2, (4, count))
    symbols = [np.r_[bs.acquisition_prefix(k, 64), encode(bits[k], code)] for k in range(4)]
    clean = spread(CODES, DELAYS, symbols, gains)
    return bits, (clean + noise(rng, len(clean), ebn0_db, complex)).astype(np.complex64)


def receive(chips, *chain, outputs=1, sink=blocks.vector_sink_b, **options):
    flowgraph, sinks = gr.top_block(), [sink() for _ in range(outputs)]
    flowgraph.connect(source(chips, **options), *chain)
    for port, each in enumerate(sinks):
        flowgraph.connect((chain[-1], port), each)
    flowgraph.run()
    return sinks


@pytest.mark.parametrize("metric", ["algebraic", "rls", "decorrelator", "correlator"])
@pytest.mark.parametrize("cut", [None, 997])
def test_streams_and_arrays_agree(metric, cut, rng):
    bits, chips = air(rng, 5000, 2)
    settings = {"phases": PHASES, "prefix_len": 64}
    whole = bs.ProjectionReceiver(CODES, DELAYS, [2, 0], metric, **settings)
    block = bs.projection_receiver_cb(CODES, DELAYS, [2, 0], metric, **settings)
    streamed = [sink.data() for sink in receive(chips, block, outputs=2, cut=cut)]
    assert np.array_equal(streamed, whole.decode(chips))
    assert (streamed != bits[[2, 0]]).sum() > 100

    block = bs.projection_demodulator_cf(CODES, DELAYS, [2, 0], metric, **settings)
    sinks = receive(chips, block, outputs=2, cut=cut, sink=blocks.vector_sink_f)
    assert np.array_equal([sink.data() for sink in sinks], whole.soft(chips))


@pytest.mark.parametrize("count", [1, 3000])
def test_it_finds_delays_and_phases_and_moves_tags(count, rng):
    bits, chips = air(rng, count, 12)
    block = bs.projection_receiver_cb(CODES, None, range(4), prefix_len=64)
    assert block.delays() == [None] * 4
    middle = 40 + 15 * (64 + 2 * (count // 2)) + 7
    tags = [tag(0), tag(middle), tag(len(chips) - 1)]
    sinks = receive(chips, block, outputs=4, tags=tags, cut=500)
    assert np.array_equal([sink.data() for sink in sinks], bits)
    assert block.delays() == DELAYS
    assert block.phases() == pytest.approx(PHASES, abs=0.15)
    assert marks(sinks[0]) == {0: 0, middle: count // 2, len(chips) - 1: count - 1}


def test_a_missing_user_ends_the_flowgraph_unless_it_is_not_wanted(rng):
    bits, chips = air(rng, 300, 12, gains=GAINS * [1, 1, 0, 1])
    block = bs.projection_receiver_cb(CODES, None, [2], prefix_len=64)
    assert not receive(chips, block)[0].data()
    assert "user 2 has no delay" in str(block.failure())
    block = bs.projection_receiver_cb(CODES, None, [0], prefix_len=64)
    assert receive(chips, block)[0].data()[:300] == bits[0].tolist()


def test_it_recovers_from_nan_and_takes_new_settings(rng):
    bits, chips = air(rng, 2000, 12)
    chips[30_000] = np.nan
    block = bs.projection_receiver_cb(CODES, DELAYS, [0], "correlator", prefix_len=64)
    block.set_metric("rls")
    block.set_phases(PHASES)
    wrong = np.flatnonzero(receive(chips, block)[0].data() != bits[0])
    assert set(wrong) <= set(range(940, 1000))


def test_gnu_radios_decoder_can_follow_the_soft_output(rng):
    bits, chips = air(rng, 994, 6, code=(0o133, 0o171))
    demodulator = bs.projection_demodulator_cf(CODES, None, [0], prefix_len=64)
    # GNU Radio writes generators with the newest input in the lowest bit.
    viterbi = fec.cc_decoder.make(994, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    decoder = fec.extended_decoder(viterbi, threading=None, ann=None, puncpat="11")
    decoded = receive(np.pad(chips, (0, 60_000)), demodulator, decoder)[0].data()
    assert decoded[:994] == bits[0].tolist()


@pytest.mark.parametrize("count", [0, 1, 40_000])
@pytest.mark.parametrize("code", [(0o5, 0o7), (0o13, 0o15, 0o17), (1,)])
def test_the_encoder_sends_prefix_code_word_and_tail(code, count, rng):
    bits = rng.integers(0, 2, count)
    tags = [tag(count - 1)] if count else []
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    encoder = bs.convolutional_encoder_bc(code, user=3, prefix_len=20)
    flowgraph.connect(blocks.vector_source_b(bits.tolist(), tags=tags), encoder, sink)
    flowgraph.run()
    expected = np.r_[bs.acquisition_prefix(3, 20), bs.ConvolutionalCode(code).encode(bits)]
    assert np.array_equal(data(sink), expected)
    assert marks(sink) == {each.offset: 20 + len(code) * each.offset for each in tags}


def test_a_new_metric_is_checked_against_the_codes():
    spanned = [[1, 1, 0], [1, 0, 0], [0, 1, 0]]
    block = bs.projection_receiver_cb(spanned, [0, 0, 0], metric="correlator")
    with pytest.raises(ValueError, match="leaves nothing"):
        block.set_metric("algebraic")


def test_bad_settings_are_refused_before_any_signal():
    for settings, message in [
        ({}, "prefix_len is 0, too few symbols"),
        ({"prefix_len": 64, "code": (3, 5)}, "catastrophic"),
        ({"prefix_len": 64, "users": [4]}, "user is 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            bs.projection_receiver_cb(CODES, None, **settings)
