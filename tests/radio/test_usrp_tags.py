# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet blocks against the tags that gr-uhd documents, in usrp_sink.h and usrp_source.h."""

import time

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, source, tag
from support.radios import usrp_bursts

LINK = bs.Link(bs.Cibs(2, 32, 4), direction="uplink")
PAYLOADS = [b"", bytes(range(200)), b"last"]


def transmit(user=0, metadata=pmt.PMT_NIL, **options):
    transmitter, sink = bs.packet_transmitter(LINK, [user], **options), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, sink)
    for payload in PAYLOADS:
        pdu = pmt.cons(metadata, pmt.init_u8vector(len(payload), list(payload)))
        transmitter.to_basic_block()._post(pmt.intern("in0"), pdu)
    transmitter.finish()
    flowgraph.run()
    return sink


def stamp(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@pytest.mark.parametrize(("mode", "length_key"), [("bursts", ""), ("length", "packet_len")])
def test_each_burst_holds_one_frame_with_its_filters_tail(mode, length_key):
    sink = transmit(mode=mode)
    samples, bursts = data(sink), usrp_bursts(sink, length_key)
    assert abs(samples.view(np.float32)).max() <= 1
    for payload, (first, end, when) in zip(PAYLOADS, bursts, strict=True):
        assert [packet.payload for packet in bs.PacketReceiver(LINK)(samples[first:end])] == [
            payload
        ]
        assert not samples[end - 8 : end].any()
        assert when is None


def test_a_pdus_time_goes_on_its_first_sample():
    metadata = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), stamp(7, 0.25))
    assert [when for _, _, when in usrp_bursts(transmit(metadata=metadata))] == [7.25] * 3


def test_two_users_bursts_lie_ahead_on_one_grid_and_never_overlap():
    slot_len = 62_500  # a 64th of a second, which floats hold exactly
    for user in range(2):
        started = time.time()
        bursts = usrp_bursts(transmit(user, slot_len=slot_len))
        slots = np.array([64 * when for _, _, when in bursts])
        assert all(slot_len - 100 < end - first < slot_len for first, end, _ in bursts)
        assert slots[0] > 64 * started
        assert not (slots % 1).any()
        assert (np.diff(slots) >= 1).all()


def test_a_packets_time_counts_from_the_last_overflow():
    frame = np.pad(bs.PacketTransmitter(LINK, [0])([b"x"]), (4000, 0))
    tags = [tag(0, "rx_time", stamp(100, 0.9995)), tag(len(frame), "rx_time", stamp(200, 0.5))]
    flowgraph, receiver, store = (
        gr.top_block(),
        bs.packet_receiver(LINK, [0]),
        blocks.message_debug(),
    )
    flowgraph.connect(source(np.tile(frame, 2), tags), receiver)
    flowgraph.msg_connect(receiver, "out0", store, "store")
    flowgraph.run()
    times = [pmt.to_python(pmt.car(store.get_message(i)))["rx_time"] for i in range(2)]
    assert np.array(times) == pytest.approx(np.array([(101, 0.0005), (200, 0.501)]), abs=3e-7)
