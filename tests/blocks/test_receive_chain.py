# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from numpy.testing import assert_allclose

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support import literal
from support.flowgraphs import data, marks, run, source, tag, through, wait_until
from support.signals import SCHEMES, gaussian, mixture, qpsk, random_channels


def update(taps, **more):
    return pmt.to_pmt({"taps": np.array(taps, np.complex64), **more})


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("cut", [None, 29])
def test_separate_and_fused_blocks_follow_the_formula(make, cut, rng):
    scheme = make(5, 9, 2)
    taps, chips = random_channels(rng, 5, 2), gaussian(rng, 40 * scheme.chips_per_block)
    fused = run(chips, bs.receiver_cc(scheme, "mmse", taps, 0.1), outputs=5, cut=cut)
    some = run(chips, bs.despreader_cc(scheme, [4, 1]), outputs=2, cut=cut)
    for user, sink in zip([4, 1], some, strict=True):
        samples = literal.blockwise(literal.transceiver(scheme, user)[1], chips)
        assert_allclose(data(sink), samples, atol=5e-6)
        matrix, _ = literal.equalizer(scheme, "mmse", taps[user], 0.1, user)
        equalizer = bs.equalizer_cc(scheme, "mmse", taps[user], 0.1, user=user)
        for symbols in data(fused[user]), through(samples, equalizer, cut=cut):
            assert_allclose(symbols, literal.blockwise(matrix, samples), atol=5e-5)


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("cut", [None, 3])
def test_a_symbols_tag_comes_back_on_that_symbol(make, cut):
    scheme, tags = make(2, 6, 2), [tag(i) for i in range(30)]
    for receiver, outputs in [
        ([bs.despreader_cc(scheme, [1]), bs.equalizer_cc(scheme)], 1),
        ([bs.receiver_cc(scheme)], 2),
    ]:
        chain = bs.block_spreader_cc(scheme, 1), *receiver
        for sink in run(np.ones(30), *chain, outputs=outputs, tags=tags, cut=cut):
            assert marks(sink) == {i: i for i in range(30)}


@pytest.mark.parametrize("cut", [None, 7])
def test_a_channel_tag_applies_from_its_block_to_its_user(cut, rng):
    scheme, symbols = bs.Cibs(2, 4, 1), qpsk(rng, 2, 200)
    first, second = [[1, 0.5], [0.3, 1j]], [[1, 0.5], [-2, 1]]
    chips = np.r_[mixture(scheme, symbols[:, :92], first), mixture(scheme, symbols[:, 92:], second)]
    tags = [tag(23 * 10 + 4, "channel", update(second[1], user=1, noise_var=0.0))]
    sinks = run(chips, bs.receiver_cc(scheme, "zf", first), outputs=2, tags=tags, cut=cut)
    assert_allclose([data(sink) for sink in sinks], symbols, atol=1e-5)
    for user in 0, 1:
        chain = (
            bs.despreader_cc(scheme, [user]),
            bs.equalizer_cc(scheme, "zf", first[user], user=user),
        )
        assert_allclose(through(chips, *chain, tags=tags, cut=cut), symbols[user], atol=1e-5)


BAD_UPDATES = [
    pmt.intern("hello"),
    pmt.PMT_NIL,
    pmt.cons(pmt.from_long(1), pmt.from_long(2)),
    pmt.to_pmt({"taps": "many"}),
    pmt.to_pmt({"noise_var": -1.0}),
    update([0, 0]),
    update([np.nan]),
    update([1, 2, 3]),
    update([1], user=-1),
]


def test_bad_updates_are_counted_and_the_next_good_one_applies():
    equalizer = bs.equalizer_cc(bs.Cibs(2, 4, 1), "zf", [1])
    flowgraph, probe = gr.top_block(), blocks.probe_signal_c()
    flowgraph.connect(blocks.vector_source_c([1, 1, 1, 1, 0], True), equalizer, probe)
    flowgraph.start()
    for message in [*BAD_UPDATES, pmt.init_f32vector(1, [0.25])]:
        equalizer._post(pmt.intern("channel"), message)
    wait_until(lambda: probe.level() == 4)
    flowgraph.stop()
    flowgraph.wait()
    assert equalizer.bad_updates() == len(BAD_UPDATES)
    assert equalizer.taps() == [0.25]


@pytest.mark.parametrize(
    ("make", "whole"),
    [
        (lambda: bs.despreader_cc(bs.Cibs(2, 4, 1), [0]), 10),
        (lambda: bs.receiver_cc(bs.Cibs(1, 9, 1)), 18),
        (lambda: bs.equalizer_cc(bs.Cibs(2, 9, 1)), 18),
        (lambda: bs.channel_estimator_cc(bs.Cibs(2, 9, 1), 0, pilot_blocks=1), 10),
        (lambda: bs.chip_deinterleaver_cc(2, 5), 20),
        (lambda: bs.guard_remover_cc(9, 1), 18),
    ],
)
def test_a_last_partial_block_is_reported(make, whole, capfd):
    block = make()
    assert len(through(np.ones(27), block)) == whole
    assert block.leftover_items() == 7
    assert "".join(capfd.readouterr()).count("ended 7 items into a block of 10") == 1


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("cut", [None, 5])
def test_pilots_let_a_receiver_that_knows_no_channel_decode(make, cut, rng):
    scheme = make(3, 8, 2)
    symbols, taps = qpsk(rng, 3, 8 * 25 - 3), random_channels(rng, 3, 2)
    flowgraph = gr.top_block()
    channel, despreader = bs.multiuser_channel_cc(3, taps), bs.despreader_cc(scheme)
    flowgraph.connect(channel, despreader)
    estimators = [bs.channel_estimator_cc(scheme, user, 10, 2) for user in range(3)]
    sinks, messages = [blocks.vector_sink_c() for _ in range(3)], blocks.message_debug()
    for user in range(3):
        sent = source(symbols[user], [tag(0), tag(80), tag(196)], cut)
        inserter = bs.pilot_inserter_cc(scheme, user, 10, 2)
        flowgraph.connect(sent, inserter, bs.block_spreader_cc(scheme, user), (channel, user))
        flowgraph.connect(
            (despreader, user), estimators[user], bs.equalizer_cc(scheme), sinks[user]
        )
    flowgraph.msg_connect(estimators[0], "channel", messages, "store")
    flowgraph.run()

    for user, sink in enumerate(sinks):
        assert_allclose(data(sink), np.pad(symbols[user], (0, 3)), atol=2e-4)
        assert_allclose(estimators[user].taps(), taps[user], atol=1e-5)
        assert marks(sink) == {0: 0, 80: 80, 196: 196}
        assert [t.offset for t in sink.tags() if str(t.key) == "channel"] == [0, 80, 160]
    assert_allclose(pmt.to_python(messages.get_message(0))["taps"], taps[0], atol=1e-5)


@pytest.mark.parametrize("poison", [0, np.nan, np.inf])
def test_the_estimator_recovers_from_poisoned_pilots(poison, rng):
    scheme, symbols = bs.Cibs(1, 8, 1), qpsk(rng, 32)
    framed = through(symbols, bs.pilot_inserter_cc(scheme, 0, 2, 1))
    samples = mixture(scheme, [framed], [[0.5j, 0.2]])
    samples[:27] = poison
    estimator = bs.channel_estimator_cc(scheme, 0, 2, 1)
    (sink,) = run(samples, estimator, bs.equalizer_cc(scheme), tags=[tag(28)])
    assert_allclose(data(sink)[16:], symbols[16:], atol=1e-5)
    assert estimator.failed_estimates() == 1
    assert marks(sink) == {28: 16}  # it was on a pilot


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.despreader_cc(bs.Cibs(), [0, 16]), "user is 16.* 0 to 15"),
        (lambda: bs.despreader_cc(bs.Cibs(), []), "at least one user"),
        (lambda: bs.despreader_cc(bs.Cibs(), 3), "users is 3.* a list"),
        (lambda: bs.pilot_inserter_cc(bs.Cibs(), 0, 0), "data_blocks is 0"),
        (lambda: bs.channel_estimator_cc(bs.Cibs(2, 1, 3), 0, 9, 1), "pilot_blocks is 1.* from 2"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
