# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages and tags of any shape, and more of them than can be sent."""

import time

import numpy as np
import pmt
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.blocks.packet import framer

from support import flowgraphs
from support.flowgraphs import wait_until
from support.pdus import as_pdu, listen, post, stored

LINK = bs.Link(bs.Cibs(2, 32, 4))
KEYS = st.sampled_from(["tx_time", "taps", "noise_var", "user"])


def vector(items):
    made = pmt.make_vector(len(items), pmt.PMT_NIL)
    for index, item in enumerate(items):
        pmt.vector_set(made, index, item)
    return made


def dictionary(entries):
    made = pmt.make_dict()
    for key, value in entries.items():
        made = pmt.dict_add(made, pmt.intern(key), value)
    return made


def uniform(make, items):
    return st.lists(items, max_size=6).map(lambda values: make(len(values), values))


PMTS = st.recursive(
    st.sampled_from([pmt.PMT_NIL, pmt.PMT_T, pmt.intern("7"), pmt.from_uint64(2**64 - 1)])
    | st.integers(-(2**63), 2**63 - 1).map(pmt.from_long)
    | st.floats().map(pmt.from_double)
    | st.complex_numbers().map(pmt.from_complex)
    | uniform(pmt.init_u8vector, st.integers(0, 255))
    | uniform(pmt.init_f64vector, st.floats())
    | uniform(pmt.init_c32vector, st.complex_numbers(width=64)),
    lambda inner: (
        st.builds(pmt.cons, inner, inner)
        | st.builds(pmt.make_tuple, inner, inner)
        | st.lists(inner, max_size=3).map(vector)
        | st.dictionaries(KEYS, inner, max_size=2).map(dictionary)
    ),
    max_leaves=4,
)
METADATA = PMTS | st.dictionaries(KEYS, PMTS, min_size=1, max_size=2).map(dictionary)


@given(
    st.lists(PMTS | METADATA.map(lambda each: pmt.cons(each, pmt.cdr(as_pdu(b"x")))), max_size=4)
)
def test_any_message_is_sent_or_counted(messages):
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK, [0])
    flowgraph.connect(transmitter, sink := blocks.vector_sink_c())
    for message in [*messages, as_pdu(b"last")]:
        post(transmitter, message)
    transmitter.finish()
    flowgraph.run()
    packets = bs.PacketReceiver(LINK)(flowgraphs.data(sink))
    assert len(packets) + transmitter.dropped() == len(messages) + 1
    assert packets[-1].payload == b"last"


@given(st.lists(PMTS, max_size=3))
@example([pmt.make_tuple(pmt.init_c32vector(1, [1j]), pmt.from_double(0.5))])
def test_no_time_tag_costs_a_packet(values):
    flowgraph, receiver = gr.top_block(), bs.packet_receiver(LINK, [0])
    tags = [flowgraphs.tag(9 * at, "rx_time", value) for at, value in enumerate(values)]
    flowgraph.connect(flowgraphs.source(bs.PacketTransmitter(LINK, [0])([b"x"]), tags), receiver)
    sink = listen(flowgraph, receiver)
    flowgraph.run()
    assert [payload for _, payload in stored(sink)] == [b"x"]


@pytest.mark.parametrize("make", [bs.equalizer_cc, bs.receiver_cc, bs.detector_cc])
@given(kind=st.sampled_from(["zf", "mmse"]), updates=st.lists(METADATA, min_size=1, max_size=4))
def test_a_good_channel_update_holds_after_any_others(make, kind, updates):
    scheme = bs.Cibs(1, 4, 2)
    chips = np.convolve(scheme.spread(np.ones(4 * 5), 0), [2, 1])[:-1]
    good = pmt.to_pmt({"taps": np.array([2, 1], np.complex64), "noise_var": 1e-9})
    tags = [flowgraphs.tag(6 * at, "channel", each) for at, each in enumerate([*updates, good])]
    symbols = flowgraphs.through(chips, make(scheme, kind), tags=tags)
    assert len(symbols) == 20
    assert np.allclose(symbols[-4:], 1, atol=1e-4)


def test_a_stalled_transmitter_keeps_a_bounded_queue_and_says_what_it_drops(monkeypatch, capfd):
    def written():
        return transmitter.nitems_written(0) // LINK.frame_len(200)

    monkeypatch.setattr(framer, "MAX_QUEUE", 50)
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK, [0])
    receiver = bs.packet_receiver(LINK, [0])
    flowgraph.connect(transmitter, receiver)
    sink = listen(flowgraph, receiver)
    receiver._work = lambda *_: time.sleep(0.005) or 0  # as a radio whose writes time out
    flowgraph.start()
    try:
        for number in range(1000):
            post(transmitter, as_pdu(number.to_bytes(2, "big") * 100))
            time.sleep(0.0002)
        # The rest are in the queue, in the port's inbox, or in the frame under way.
        wait_until(lambda: written() + transmitter.dropped() >= 1000 - 2 * 50 - 1)
        assert written() < 500
        assert transmitter.queued() <= 50
    finally:
        del receiver._work
        transmitter.finish()
        flowgraph.wait()
    numbers = [int.from_bytes(payload[:2], "big") for _, payload in stored(sink)]
    assert len(numbers) + transmitter.dropped() == 1000
    assert numbers == sorted(numbers)
    assert 0 < "".join(capfd.readouterr()).count("50 are waiting") < 30
