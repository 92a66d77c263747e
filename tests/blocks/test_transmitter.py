# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.schemes.joint_spreader import JointSpreader

from support import literal
from support.flowgraphs import data, marks, run, source, tag
from support.own import Chirps, Turns, TurnsV1
from support.pdus import as_pdu, post
from support.signals import SCHEMES, gaussian, qpsk
from support.systems import SYSTEMS


class Shuffled(bs.Cibs):
    """Its chips are in an order that no copies describe."""

    def spread_blocks(self, blocks, user, chips):
        super().spread_blocks(blocks, user, chips)
        chips[:] = chips[:, np.random.default_rng(0).permutation(chips.shape[1])]


class Conjugated(bs.Cibs):
    """Real test blocks cannot tell it from its parent."""

    def spread_blocks(self, blocks, user, chips):
        super().spread_blocks(blocks.conj(), user, chips)


class Reversed(bs.Ofdma):
    def spread_blocks(self, blocks, user, chips):
        super().spread_blocks(blocks[:, ::-1], user, chips)


OTHERS = {
    **SYSTEMS,
    "filled": lambda m, k, g: bs.Cibs(m, k, g, padding="filled"),
    **{own.__name__: own for own in (Turns, Chirps, TurnsV1, Shuffled, Conjugated, Reversed)},
}
USER_BY_USER = {
    *("amour-points", "vl-amour-points", "Conjugated", "Reversed", "ds-long", "ds-long-unpadded"),
    *("uneven-points", "own-theta", "shared-points"),
}


def send(transmitter, streams, tags=None, cut=None):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    for port, symbols in enumerate(streams):
        flowgraph.connect(source(symbols, tags[port] if tags else (), cut), (transmitter, port))
    flowgraph.connect(transmitter, sink)
    flowgraph.run()
    return sink


def by_matrices(scheme, users, streams):
    matrices = (literal.transceiver(scheme, user)[0] for user in users)
    return sum(map(literal.blockwise, matrices, streams))


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("users", [None, [5, 0, 3, 7, 2, 1], [6, 1], [4]], ids=str)
def test_the_chips_are_those_of_the_papers_matrices(make, users, rng):
    scheme, listed = make(8, 5, 2), users or range(8)
    streams = gaussian(rng, len(listed), 5 * 70)
    chips = data(send(bs.transmitter_cc(scheme, users), streams))
    assert_allclose(chips, by_matrices(scheme, listed, streams), atol=1e-5)


@pytest.mark.parametrize("make", OTHERS.values(), ids=OTHERS)
@pytest.mark.parametrize("users", [range(7), [6, 1]], ids=str)
def test_every_other_scheme_gives_the_sum_of_its_spreaders(make, users, rng):
    scheme, streams = make(7, 9, 2), gaussian(rng, len(users), 9 * 30)
    chips = data(send(bs.transmitter_cc(scheme, users), streams))
    assert_allclose(chips, sum(map(scheme.spread, streams, users)), atol=1e-5)


@pytest.mark.parametrize("name", SCHEMES | OTHERS)
def test_which_schemes_take_one_transform(name):
    spreader = JointSpreader((SCHEMES | OTHERS)[name](7, 9, 2), range(7))
    assert spreader.is_joint == (name not in USER_BY_USER)


@pytest.mark.parametrize("name", ["walsh", "dft", "amour", "vl-amour", "shift-qpsk", "filled"])
@pytest.mark.parametrize("sizes", [(256, 60, 4), (5, 1024, 128), (13, 1, 0)], ids=str)
def test_the_extremes_of_size(name, sizes, rng):
    scheme = (SCHEMES | OTHERS)[name](*sizes)
    users, symbols = range(scheme.users), qpsk(rng, scheme.users, 3, scheme.block_len)
    spreader = JointSpreader(scheme, users)
    expected = sum(scheme.spread(symbols[user].ravel(), user) for user in users)
    assert spreader.is_joint
    assert_allclose(spreader(symbols), expected, atol=1e-5)


@pytest.mark.parametrize("cut", [None, 1, 13])
def test_inputs_of_any_length_and_their_tags(cut, rng):
    scheme, lengths = bs.Cibs(4, 5, 2), [103, 0, 7, 50]
    streams = [gaussian(rng, length) for length in lengths]
    tags = [[tag(0), tag(102)], [], [tag(6)], [tag(13), tag(49)]]
    sink = send(bs.transmitter_cc(scheme), streams, tags, cut)
    padded = [np.pad(each, (0, 105 - len(each))) for each in streams]
    assert_allclose(data(sink), by_matrices(scheme, range(4), padded), atol=1e-5)
    assert marks(sink) == {0: 0, 6: 29, 13: 59, 49: 256, 102: 562}
    assert len(sink.tags()) == 5


def test_its_twin_returns_a_long_stream(rng):
    scheme, symbols = bs.Cibs(), qpsk(rng, 16, 56 * 700)
    chips = data(send(bs.transmitter_cc(scheme), symbols))
    sinks = run(chips, bs.receiver_cc(scheme, "zf"), outputs=16)
    assert_allclose([data(sink) for sink in sinks], symbols, atol=1e-5)


def test_it_takes_the_place_of_the_packet_chains_spreaders(rng):
    link, flowgraph, sink = bs.Link(bs.Cibs(4)), gr.top_block(), blocks.vector_sink_c()
    framer, transmitter = bs.packet_framer(link, [2, 0]), bs.transmitter_cc(link.scheme, [2, 0])
    for port in range(2):
        flowgraph.connect((framer, port), (transmitter, port))
        post(framer, as_pdu(b"to %d" % port), f"in{port}")
    flowgraph.connect(transmitter, bs.burst_shaper_cc(link), sink)
    framer.finish()
    flowgraph.run()
    packets = bs.PacketReceiver(link)(np.pad(data(sink), (100, 5000)))
    assert {(each.user, each.payload) for each in packets} == {(2, b"to 0"), (0, b"to 1")}


def test_the_scheme_and_the_users_can_change(rng):
    other, streams = bs.Cibs(4, 5, 2, "dft"), gaussian(rng, 2, 50)
    transmitter = bs.transmitter_cc(bs.Cibs(4, 5, 2), [0, 1])
    transmitter.set_users([3, 1])
    transmitter.set_scheme(other)
    with pytest.raises(ValueError, match="there are 4 users; the block has 2 inputs"):
        transmitter.set_users(None)
    with pytest.raises(ValueError, match="other sizes"):
        transmitter.set_scheme(bs.Cibs())
    assert_allclose(
        data(send(transmitter, streams)), by_matrices(other, [3, 1], streams), atol=1e-5
    )


@pytest.mark.parametrize(
    ("users", "message"),
    [([16], "user is 16.* 0 to 15"), ([], "at least one"), (3, "a list"), ([1, 1], "1 more than")],
)
def test_bad_users_are_refused(users, message):
    with pytest.raises(ValueError, match=message):
        bs.transmitter_cc(bs.Cibs(), users)
