# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import re
import time

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr, pdu
from gnuradio import blockspread as bs
from gnuradio.blockspread.link.packet import Counters

from support import flowgraphs
from support.links import HACKRFS, on_air, payloads
from support.pdus import as_pdu, listen, post, stored

LINK = bs.Link()


def transmit(transmitter, *messages):
    """The samples, and {key: [(offset, value)]}."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(transmitter, sink)
    for message in messages:
        post(transmitter, message)
    transmitter.finish()
    flowgraph.run()
    tags = {}
    for tag in sink.tags():
        tags.setdefault(str(tag.key), []).append((tag.offset, pmt.to_python(tag.value)))
    return flowgraphs.data(sink), tags


def receive(samples, **options):
    flowgraph, receiver = gr.top_block(), bs.packet_receiver(LINK, [3])
    flowgraph.connect(flowgraphs.source(samples, **options), receiver)
    sink = listen(flowgraph, receiver, "out")
    flowgraph.run()
    return stored(sink), receiver.counters()


def test_all_users_through_radios_on_default_buffers(rng):
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK)
    receiver = bs.packet_receiver(LINK)
    flowgraph.connect(transmitter, bs.radio_model_cc(4e6, noise_var=1e-3, **HACKRFS), receiver)
    sent = [[rng.bytes(rng.integers(99)) for _ in range(user % 4)] for user in range(16)]
    sent[0] = [rng.bytes(transmitter.max_payload())]
    sinks = [listen(flowgraph, receiver, f"out{user}") for user in range(16)]
    for user, own in enumerate(sent):
        for payload in own:
            post(transmitter, as_pdu(payload), f"in{user}")
    transmitter.finish()
    del transmitter, receiver
    gc.collect()
    flowgraph.run()
    for user, sink in enumerate(sinks):
        got = [(meta["user"], meta["sequence"], payload) for meta, payload in stored(sink)]
        assert got == [(user, number, payload) for number, payload in enumerate(sent[user])]


@pytest.mark.parametrize("mode", ["bursts", "length", "continuous"])
def test_a_lone_packet_comes_out_and_settings_change_while_running(mode):
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK, [7], mode=mode)
    receiver = bs.packet_receiver(LINK, [7])
    flowgraph.connect(transmitter, receiver)
    sink = listen(flowgraph, receiver)
    flowgraph.start()
    try:
        post(transmitter, as_pdu(b"one"), "in")
        flowgraphs.wait_until(lambda: sink.num_messages() == 1)
        other = bs.Link(bs.Amour(8, 20, 4))
        for block in transmitter, receiver:
            block.set_link(other)
        transmitter.set_modulation("16qam")
        transmitter.set_coded(False)
        transmitter.set_amplitude(0.025)
        receiver.set_equalizer("zf")
        post(transmitter, as_pdu(b"two"))
        flowgraphs.wait_until(lambda: sink.num_messages() == 2)
    finally:
        transmitter.finish()
        flowgraph.wait()
    (one, _), (two, payload) = stored(sink)
    assert (payload, two["sequence"], two["modulation"], two["coded"]) == (
        b"two",
        1,
        "16qam",
        False,
    )
    assert two["level_db"] - one["level_db"] == pytest.approx(-17, abs=0.2)


@pytest.mark.parametrize("mode", ["bursts", "continuous"])
def test_a_flowgraph_with_a_finite_source_returns_with_every_packet(rng, mode):
    flowgraph, data = gr.top_block(), rng.bytes(20 * 150)
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    source, cut = (
        blocks.vector_source_b(list(data)),
        blocks.stream_to_tagged_stream(1, 1, 20, "packet_len"),
    )
    transmitter, receiver = bs.packet_transmitter(LINK, [0], mode=mode), bs.packet_receiver(LINK)
    flowgraph.connect(source, cut, to_pdu)
    flowgraph.msg_connect(to_pdu, "pdus", transmitter, "in")
    flowgraph.connect(transmitter, receiver)
    sink = listen(flowgraph, receiver)
    flowgraph.run()
    assert b"".join(payload for _, payload in stored(sink)) == data


def test_one_finished_sender_does_not_end_anothers_stream():
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK, [0, 1])
    receiver, done = bs.packet_receiver(LINK), pmt.cons(pmt.intern("done"), pmt.from_long(1))
    flowgraph.connect(transmitter, receiver)
    sink = listen(flowgraph, receiver, "out1")
    for port, message in ("in0", as_pdu(b"a")), ("in1", as_pdu(b"b")), ("system", done):
        post(transmitter, message, port)
    flowgraph.start()
    flowgraphs.wait_until(lambda: sink.num_messages() == 1)
    post(transmitter, as_pdu(b"c"), "in1")
    post(transmitter, done, "system")
    flowgraph.wait()
    assert [payload for _, payload in stored(sink)] == [b"b", b"c"]


def test_a_stopped_flowgraph_runs_again():
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK, [0])
    receiver = bs.packet_receiver(LINK)
    flowgraph.connect(transmitter, receiver)
    flowgraph.start()
    try:
        for count in 1, 2, 3:
            post(transmitter, as_pdu(b"a"))
            flowgraphs.wait_until(lambda count=count: receiver.counters().packets == count)
            flowgraph.lock()
            flowgraph.unlock()
    finally:
        flowgraph.stop()
        flowgraph.wait()


def test_bursts_have_either_kind_of_tag_and_include_the_filters_tail():
    pdus = as_pdu(b"a"), as_pdu(bytes(2000))
    short, long = LINK.frame_len(1), LINK.frame_len(2000)
    samples, tags = transmit(bs.packet_transmitter(LINK), *pdus)
    assert tags == {
        "tx_sob": [(0, True), (short, True)],
        "tx_eob": [(short - 1, True), (short + long - 1, True)],
    }
    assert len(samples) == short + long
    assert not samples[short - 20 : short].any()
    _, tags = transmit(bs.packet_transmitter(LINK, mode="length", length_tag="burst"), *pdus)
    assert tags == {"burst": [(0, short), (short, long)]}


def test_a_pdus_time_becomes_its_bursts(capfd):
    times = [(5, 0.25), 7.5, "soon", (-3, 0.0), "x" * 5000]
    _, tags = transmit(bs.packet_transmitter(LINK), *(as_pdu(b"a", tx_time=t) for t in times))
    assert tags["tx_time"] == [(0, (5, 0.25)), (LINK.frame_len(1), (7, 0.5))]
    assert len(tags["tx_sob"]) == 5
    warned = re.findall("ignored a tx_time of (.*); it must be", "".join(capfd.readouterr()))
    assert warned == ["soon", "{-3 0}", "x" * 60 + "..."]


def test_bad_rx_times_draw_few_and_short_warnings(capfd):
    not_text = pmt.deserialize_str(b"\x02\x00\x01\xff")
    values = [not_text] + [pmt.intern("x" * 5000)] * 19
    tags = [flowgraphs.tag(at, "rx_time", value) for at, value in enumerate(values)]
    receive(np.zeros(1000, np.complex64), tags=tags)
    warned = re.findall("ignored an rx_time of (.*); it must be", "".join(capfd.readouterr()))
    assert warned == ["bytes that are no text"] + ["x" * 60 + "..."] * 10


def test_slots_lie_on_one_grid():
    transmitter, before = bs.packet_transmitter(LINK, slot_len=40_000), time.time()
    assert LINK.frame_len(transmitter.max_payload()) <= 40_000
    assert LINK.frame_len(transmitter.max_payload() + 1) > 40_000
    samples, tags = transmit(transmitter, *[as_pdu(b"a")] * 3)
    offsets, times = zip(*tags["tx_time"], strict=True)
    assert (offsets, len(samples)) == ((0, 39_968, 79_936), 119_904)  # a gap of 32 after each
    assert before < sum(times[0]) < sum(times[1]) < sum(times[2])
    assert all(fraction == round(fraction, 2) for _, fraction in times)


def test_continuous_mode_fills_a_radios_buffer_with_zeros():
    transmitter, frame = bs.packet_transmitter(LINK, [0], mode="continuous"), LINK.frame_len(1)
    post(transmitter, as_pdu(b"a"))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(transmitter, blocks.head(gr.sizeof_gr_complex, 131072), sink)
    flowgraph.run()
    expected = np.pad(bs.PacketTransmitter(LINK, [0])([b"a"]), (0, 131072 - frame))
    assert np.array_equal(flowgraphs.data(sink), expected)
    assert not sink.tags()


def test_bad_messages_are_counted_and_the_next_is_sent():
    transmitter = bs.packet_transmitter(LINK, [3])
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
    odd_metadata = pmt.cons(pmt.from_long(1), pmt.init_u8vector(0, []))
    bad = pmt.PMT_T, pmt.to_pmt({"a": 1}), floats, as_pdu(bytes(4096))
    samples, _ = transmit(transmitter, *bad, odd_metadata, as_pdu(b"good"))
    assert (transmitter.dropped(), transmitter.queued()) == (4, 0)
    assert [payload for _, payload in receive(samples)[0]] == [b"", b"good"]


@pytest.mark.parametrize("cut", [None, 333])
def test_metadata_are_the_arrays_and_time_follows_overflows(rng, cut):
    transmitter = bs.PacketTransmitter(LINK)
    frame = transmitter(payloads(rng))
    samples = on_air(transmitter, np.tile(np.pad(frame, (4000, 0)), 2), carrier_offset_hz=1e4)

    def stamp(offset, seconds, fraction):
        value = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        return flowgraphs.tag(offset, "rx_time", value)

    tags = [stamp(0, 1_800_000_000, 0.9995), stamp(len(frame) + 6000, 7, 0.5)]
    pdus, _ = receive(samples, tags=[*tags, flowgraphs.tag(9, "rx_time")], cut=cut)
    times = [metadata.pop("rx_time") for metadata, _ in pdus]
    assert times == [(1_800_000_001, pytest.approx(0.0005)), (7, pytest.approx(0.5005))]
    for (metadata, payload), packet in zip(
        pdus, bs.PacketReceiver(LINK, [3])(samples), strict=True
    ):
        for key, value in vars(packet).items():
            assert (metadata | {"payload": payload})[key] == pytest.approx(value, abs=1e-3)


def test_the_end_of_the_stream_flushes(rng):
    frame = bs.PacketTransmitter(LINK)(payloads(rng, length=200))
    assert receive(frame[:-100])[1] == Counters(frames=1, packets=1)
    assert receive(frame[:20000])[1] == Counters(frames=1, cut_short=1)
    assert receive([])[1] == Counters()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mode": "burst"}, "'burst'"), ({"slot_len": 99}, "shortest"), ({"length_tag": ""}, "name")],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        bs.packet_transmitter(LINK, **options)
