# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind and semi-blind estimators in flowgraphs."""

import numpy as np
import pmt
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blocks, digital, gr
from gnuradio import blockspread as bs

from support.commands import ROOT
from support.equalizers import despread_blocks
from support.fading import drifting_taps, through_drift
from support.flowgraphs import data, marks, run, source, tag, through
from support.signals import SCHEMES, TABLE_I, bit_errors, qpsk

SCHEME = bs.Cibs(2, 16, 3)


def scrambler():
    """Its period is no multiple of a block, and is longer than a window."""
    return digital.additive_scrambler_bb(0x21, 0x7FFFFF, 22, bits_per_byte=8)


@pytest.mark.parametrize(
    ("name", "kind"), [("walsh", "mmse"), ("amour", "dfe"), ("shift-bpsk", "fft")]
)
def test_files_cross_with_no_pilots_at_all(tmp_path, name, kind):
    """Text and zeros, 30 dB apart, through channels much shorter than the guard."""
    scheme, points = SCHEMES[name](2, 56, 8), digital.constellation_qpsk()
    contents = [(ROOT / "LICENSE").read_bytes()[:20_001], bytes(20_001)]
    flowgraph, despreader = gr.top_block(), bs.despreader_cc(scheme)
    channel = bs.multiuser_channel_cc(2, TABLE_I[4:6], [2, 0], [0, 30], noise_var=0.003)
    flowgraph.connect(channel, despreader)
    sinks = []
    for user, content in enumerate(contents):
        (tmp_path / f"in{user}").write_bytes(content)
        sinks.append(blocks.file_sink(1, str(tmp_path / f"out{user}")))
        flowgraph.connect(
            blocks.file_source(1, str(tmp_path / f"in{user}")),
            scrambler(),
            blocks.repack_bits_bb(8, 2),
            digital.chunks_to_symbols_bc(points.points()),
            bs.differential_encoder_cc(points),
            bs.block_spreader_cc(scheme, user),
            (channel, user),
        )
        flowgraph.connect(
            (despreader, user),
            bs.blind_estimator_cc(scheme, user, constellation=points),
            bs.equalizer_cc(scheme, kind, constellation=points),
            bs.differential_decoder_cc(points),
            digital.constellation_decoder_cb(points.base()),
            blocks.repack_bits_bb(2, 8),
            scrambler(),
            blocks.head(1, len(content)),
            sinks[user],
        )
    flowgraph.run()
    for user, content in enumerate(contents):
        sinks[user].close()
        assert (tmp_path / f"out{user}").read_bytes() == content


@pytest.mark.parametrize("kind", ["mmse", "dfe", "ml"])
def test_the_equalizer_follows_a_drifting_channel(rng, kind):
    symbols = qpsk(rng, 3000 * 16 - 1)
    sent = bs.Differential().encode(symbols).reshape(-1, 16)
    samples = through_drift(rng, SCHEME, sent, drifting_taps(rng, 3, 3000, turns=2), 0.003)
    chain = bs.blind_estimator_cc(SCHEME, 0), bs.equalizer_cc(SCHEME, kind)
    assert bit_errors(through(samples, *chain, bs.differential_decoder_cc()), symbols) == 0


def test_finite_alphabet_link_with_one_pilot_block(rng):
    scheme, symbols, precoder = bs.Cibs(2, 16, 3), qpsk(rng, 3000 * 16), bs.Precoder(16)
    cycle = {"data_blocks": 10**6, "pilot_blocks": 1}
    sent = through(symbols, bs.precoder_cc(precoder), bs.pilot_inserter_cc(scheme, 1, **cycle))
    taps = drifting_taps(rng, 3, 3001)
    samples = through_drift(rng, scheme, sent.reshape(-1, 16), taps, 0.001)
    estimator = bs.finite_alphabet_estimator_cc(scheme, 1, **cycle)
    chain = estimator, bs.equalizer_cc(scheme, user=1), bs.precoder_cc(precoder, inverse=True)
    assert bit_errors(through(samples, *chain), symbols) < 10
    assert_allclose(estimator.taps(), taps[-1], atol=0.03)
    assert estimator.noise_var() == pytest.approx(0.001, rel=0.5)


@pytest.mark.parametrize("cut", [None, 50])
def test_samples_tags_and_updates_land_where_the_array_form_puts_them(rng, cut):
    cycle = {"data_blocks": 100, "pilot_blocks": 2}
    sent = through(qpsk(rng, 1500 * 16), bs.pilot_inserter_cc(SCHEME, 1, **cycle))
    samples = despread_blocks(rng, SCHEME, sent.reshape(-1, 16), TABLE_I[0], 0.01).ravel()
    stretches = bs.SubspaceTracker(SCHEME, 1, **cycle)(samples)

    estimator = bs.blind_estimator_cc(SCHEME, 0, window=500, **cycle)
    estimator.set_user(1)
    estimator.set_window(None)
    flowgraph, sink, messages = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    tags = [tag(5), tag(19 * 2 + 7), tag(19 * 103), tag(len(samples) - 1)]
    flowgraph.connect(source(samples, tags, cut), estimator, sink)
    flowgraph.msg_connect(estimator, "channel", messages, "store")
    flowgraph.run()

    assert_array_equal(data(sink), np.concatenate([each.samples for each in stretches]))
    assert list(marks(sink).values()) == [0, 7, 19 * 100, 1500 * 19 - 1]
    updates = [each for each in sink.tags() if str(each.key) == "channel"]
    starts = np.cumsum([0] + [len(each.samples) for each in stretches[:-1]])
    assert [each.offset for each in updates] == starts.tolist()
    taps = [pmt.to_python(each.value)["taps"] for each in updates]
    assert_allclose(taps, [each.estimate.taps for each in stretches], atol=1e-6)
    assert_allclose(pmt.to_python(messages.get_message(0))["taps"], TABLE_I[0], atol=0.02)


@pytest.mark.parametrize(("count", "rank", "reason"), [(10, 10, "10 blocks"), (200, 1, "rank")])
def test_failures_are_reported_and_the_samples_still_pass(rng, capfd, count, rank, reason):
    symbols = np.tile(qpsk(rng, rank, 16), (count // rank, 1))
    samples = despread_blocks(rng, SCHEME, symbols, TABLE_I[0], 0.001).ravel()
    estimator = bs.blind_estimator_cc(SCHEME, 0)
    (sink,) = run(np.r_[samples, 1, 1], estimator)
    assert_array_equal(data(sink), samples)
    assert not sink.tags()
    assert estimator.failed_estimates() == -(-count // 32)
    assert estimator.leftover_items() == 2
    assert reason in "".join(capfd.readouterr())


def test_an_empty_stream_ends():
    assert len(through([], bs.blind_estimator_cc(SCHEME, 0))) == 0


def test_a_refused_change_of_scheme_changes_nothing(rng):
    estimator = bs.blind_estimator_cc(SCHEME, 0)
    with pytest.raises(ValueError, match="other sizes"):
        estimator.set_scheme(bs.Cibs())
    through(despread_blocks(rng, SCHEME, qpsk(rng, 64, 16), TABLE_I[0], 0).ravel(), estimator)
    assert_allclose(np.abs(estimator.taps()), abs(TABLE_I[0]), atol=1e-5)


@pytest.mark.parametrize("wanted", [1000, 700 * 16 - 1], ids=["cut short", "to its end"])
def test_a_flowgraph_runs_again_from_the_start(rng, wanted):
    symbols, cycle = qpsk(rng, 700 * 16 - 1), {"data_blocks": 300, "pilot_blocks": 1}
    first, head, sink = source(symbols, [tag(160)]), blocks.head(8, wanted), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(
        first,
        bs.differential_encoder_cc(),
        bs.pilot_inserter_cc(SCHEME, 0, **cycle),
        bs.block_spreader_cc(SCHEME, 0),
        bs.despreader_cc(SCHEME, [0]),
        bs.blind_estimator_cc(SCHEME, 0, **cycle),
        bs.equalizer_cc(SCHEME),
        bs.differential_decoder_cc(),
        head,
        sink,
    )
    for _ in range(3):
        flowgraph.run()
        assert_allclose(data(sink), symbols[:wanted], atol=1e-3)
        assert marks(sink) == {160: 160}
        first.rewind(), head.reset(), sink.reset()
