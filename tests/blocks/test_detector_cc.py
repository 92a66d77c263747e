# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.blocks.runtime.tags import channel_update

from support.flowgraphs import data, marks, run, source, tag, through, wait_until
from support.signals import TABLE_I, gaussian, qpsk
from support.systems import SYSTEMS, add_noise, arriving

TAPS = TABLE_I[:4]
BLIND = bs.DsCdma(4, 5, 3, codes="shift")


def detect(chips, block, users=4, **options):
    return np.array([data(sink) for sink in run(chips, block, outputs=users, **options)])


def with_pilots(scheme, symbols, **cycle):
    return [
        through(own, bs.pilot_inserter_cc(scheme, user, **cycle))
        for user, own in enumerate(symbols)
    ]


@pytest.mark.parametrize("make", SYSTEMS.values(), ids=SYSTEMS)
def test_the_blocks_agree_with_the_arrays_however_the_stream_is_cut(make, rng):
    scheme, symbols = make(4, 5, 3), qpsk(rng, 100)
    chips = through(symbols, bs.block_spreader_cc(scheme, 2), cut=7)
    np.testing.assert_allclose(chips, scheme.spread(symbols, 2), atol=1e-6)
    for tail, cut in (0, 13), (3, None):
        chips = gaussian(rng, 20 * scheme.chips_per_block + tail)
        block = bs.detector_cc(scheme, "rake", TAPS, 0.1)
        expected = bs.Detector(scheme, "rake", TAPS, 0.1)(chips)
        np.testing.assert_allclose(detect(chips, block, cut=cut), expected, atol=1e-4)
        assert block.leftover_items() == tail


@pytest.mark.parametrize("make", SYSTEMS.values(), ids=SYSTEMS)
def test_pilots_follow_channels_that_change(make, rng):
    scheme, cycle = make(4, 5, 3), {"data_blocks": 10, "pilot_blocks": 4}
    symbols = qpsk(rng, 4, 5 * 17)
    sent = np.array(with_pilots(scheme, symbols, **cycle))
    first, second = (
        arriving(scheme, sent[:, :70], TAPS),
        arriving(scheme, sent[:, 70:], TABLE_I[4:]),
    )
    second[:3] += first[-3:]
    block = bs.detector_cc(scheme, "zf", estimator="pilots", **cycle)
    np.testing.assert_allclose(detect(np.r_[first[:-3], second], block, cut=50), symbols, atol=1e-3)
    np.testing.assert_allclose(block.taps(), TABLE_I[4:], atol=1e-4)


@pytest.mark.parametrize("cut", [None, 1000])
def test_blind_estimates_need_just_one_pilot_block(cut, rng):
    cycle = {"data_blocks": 300, "pilot_blocks": 1}
    symbols = qpsk(rng, 4, 5 * 601)  # the last cycle is too short to estimate from
    chips = add_noise(rng, arriving(BLIND, with_pilots(BLIND, symbols, **cycle), TAPS), 1e-3)
    block = bs.detector_cc(BLIND, estimator="blind", **cycle)
    errors = np.abs(detect(chips, block, cut=cut) - symbols) ** 2
    assert max(errors.mean(), errors[:, -5:].mean()) < 2.5e-3
    assert block.failed_estimates() == 0
    assert block.noise_var() == pytest.approx(1e-3, rel=0.5)


@pytest.mark.parametrize("estimator", ["pilots", "blind"])
@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_cycle_is_counted_and_the_next_one_recovers(estimator, value, rng):
    cycle, symbols = {"data_blocks": 10, "pilot_blocks": 4}, qpsk(rng, 4, 50)
    good = arriving(BLIND, with_pilots(BLIND, symbols, **cycle), TAPS)[:-3]
    block = bs.detector_cc(BLIND, "zf", estimator=estimator, **cycle)
    detected = detect(np.r_[np.full(len(good), value), good, good[:100]], block)
    np.testing.assert_allclose(detected[:, 50:], symbols, atol=1e-3)
    assert (block.failed_estimates(), block.leftover_items()) == (1, 100)


def test_the_cycle_starts_again_with_the_stream(rng):
    cycle, symbols = {"data_blocks": 10, "pilot_blocks": 4}, qpsk(rng, 4, 65)
    chips = arriving(BLIND, with_pilots(BLIND, symbols, **cycle), TAPS)
    block = bs.detector_cc(BLIND, "zf", estimator="pilots", **cycle)
    for _ in range(2):
        np.testing.assert_allclose(detect(chips, block), symbols, atol=1e-3)


def test_blocks_and_pilots_stay_in_step_across_unlock():
    scheme, cycle = bs.Ofdma(1, 19, 2), {"data_blocks": 10, "pilot_blocks": 3}
    transmitter = [
        blocks.vector_source_c([1], True),
        blocks.throttle(8, 1e5),
        bs.pilot_inserter_cc(scheme, 0, **cycle),
        bs.block_spreader_cc(scheme, 0),
    ]
    block, sink = bs.detector_cc(scheme, "zf", estimator="pilots", **cycle), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(*transmitter, block, sink)
    flowgraph.start()
    try:
        for _ in range(5):
            flowgraph.lock()
            flowgraph.unlock()
            sink.reset()
            wait_until(lambda: len(sink.data()) > 20_000)
            np.testing.assert_allclose(data(sink)[-100:], 1, atol=1e-4)
    finally:
        flowgraph.stop()
        flowgraph.wait()


def test_tags_go_to_the_start_of_their_block_and_past_the_pilots():
    scheme = bs.Ofdma(2, 4, 1)
    block = bs.detector_cc(scheme, estimator="pilots", data_blocks=2, pilot_blocks=1)
    for sink in run(np.ones(6 * 9), block, outputs=2, tags=map(tag, [3, 9, 20, 30, 53])):
        assert marks(sink) == {3: 0, 9: 0, 20: 4, 30: 8, 53: 12}


def test_a_channel_tag_takes_effect_at_its_block(rng):
    scheme, symbols = bs.McCdma(2, 4, 0), qpsk(rng, 2, 16)
    chips = arriving(scheme, symbols * [[1] * 16, [1] * 8 + [2j] * 8], [[1], [1]])
    updates = [
        tag(9, "channel", pmt.intern("nonsense")),
        tag(10, "channel", channel_update(7, np.array([1.0]), 0)),
        tag(17, "channel", channel_update(1, np.array([2j]), 0.25)),
    ]
    block = bs.detector_cc(scheme, "zf")
    np.testing.assert_allclose(detect(chips, block, 2, tags=updates), symbols, atol=1e-5)
    assert (block.taps(), block.noise_var(), block.bad_updates()) == ([[1], [2j]], 0.25, 2)


def test_setters_apply_or_change_nothing(rng):
    block, scheme, precoder = (
        bs.detector_cc(bs.Cibs(4, 5, 3)),
        bs.Cibs(4, 5, 3, "dft"),
        bs.Precoder(5),
    )
    block.set_scheme(scheme)
    block.set_taps(TAPS)
    block.set_noise_var(0.3)
    block.set_precoder(precoder)
    block.set_kind("rake")
    for setter, value in (block.set_kind, "best"), (block.set_scheme, bs.Ofdma(4, 5, 3)):
        with pytest.raises(ValueError):
            setter(value)
    chips = gaussian(rng, 64)
    expected = bs.Detector(scheme, "rake", TAPS, 0.3, precoder=precoder)(chips)
    np.testing.assert_allclose(detect(chips, block), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("scheme", "options", "message"),
    [
        (bs.McCdma(), {"estimator": "pilots"}, "Give pilot_blocks=16"),
        (bs.Ofdma(), {"estimator": "blind"}, "repeating codes of a DsCdma"),
        (bs.DsCdma(8, 1, 3, codes="shift"), {"estimator": "blind", "data_blocks": 7}, "each of 8"),
        (bs.Ofdma(), {"estimator": "guess"}, "one of 'none', 'pilots', 'blind'"),
    ],
)
def test_refusals(scheme, options, message):
    with pytest.raises(ValueError, match=message):
        bs.detector_cc(scheme, **options)


def test_a_bare_vector_of_taps_is_for_all_users_and_other_values_are_counted(rng):
    scheme, symbols = bs.McCdma(2, 4, 1), qpsk(rng, 2, 16)
    updates = [
        tag(0, "channel", pmt.init_c32vector(2, [1j, 0.5])),
        tag(9, "channel", pmt.to_pmt({"tap": [1.0]})),
        tag(10, "channel", pmt.from_long(3)),
        tag(11, "channel", pmt.PMT_EOF),
    ]
    block, chips = bs.detector_cc(scheme, "zf"), arriving(scheme, symbols, [[1j, 0.5]] * 2)
    np.testing.assert_allclose(detect(chips, block, 2, tags=updates), symbols, atol=1e-5)
    assert block.bad_updates() == 3


def test_a_channel_message_is_followed(rng):
    scheme, symbols = bs.McCdma(2, 4, 0), qpsk(rng, 2, 16)
    block = bs.detector_cc(scheme, "zf")
    for update in pmt.intern("nonsense"), channel_update(1, np.array([2j]), 0.25):
        block.to_basic_block()._post(pmt.intern("channel"), update)
    chips = arriving(scheme, symbols, [[1], [2j]])
    np.testing.assert_allclose(detect(chips, block, 2), symbols, atol=1e-5)
    assert (block.noise_var(), block.bad_updates()) == (0.25, 1)


def test_it_outlives_the_sender_of_its_messages(rng):
    scheme, symbols = bs.Cibs(1, 4, 1), qpsk(rng, 1, 40_000)
    estimator, block = bs.channel_estimator_cc(scheme, 0), bs.detector_cc(scheme, "zf")
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(source(np.ones(1000)), estimator, blocks.null_sink(8))
    flowgraph.connect(source(arriving(scheme, symbols, [[1]]), cut=500), block, sink)
    flowgraph.msg_connect(estimator, "channel", block, "channel")
    flowgraph.run()
    assert len(data(sink)) == symbols.size
