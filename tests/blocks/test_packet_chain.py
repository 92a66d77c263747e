# SPDX-License-Identifier: GPL-3.0-or-later
"""The link as a chain of blocks, and users' own blocks in it."""

import os
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.linalg

from gnuradio import blocks, filter, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.link.packet import Counters

from support import chains, flowgraphs
from support.commands import call
from support.links import HACKRFS, SCHEMES, on_air, together
from support.pdus import as_pdu, post, stored

LINK = bs.Link()
DIRECTIONS = ["downlink", "uplink"]


def some_frames(rng):
    return [[rng.bytes(90), rng.bytes(5), b""], [rng.bytes(30), rng.bytes(200), None]]


def by_user(frames):
    return [[each for each in own if each is not None] for own in zip(*frames, strict=True)]


def fused(link, users, frames, **mode):
    transmitter = bs.PacketTransmitter(link, users, **mode)
    return transmitter, np.concatenate([transmitter(payloads) for payloads in frames])


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("name", "version"), [(name, 2) for name in SCHEMES] + [("filled", 1)])
def test_chain_and_fused_send_the_same_and_read_each_other(rng, name, version, direction):
    link = bs.Link(SCHEMES[name](4, 26, 6), direction=direction, frame_version=version)
    users, frames = [3, 0, 2], some_frames(rng)
    transmitter, expected = fused(link, users, frames)
    samples = chains.transmitted(link, users, frames)
    np.testing.assert_allclose(samples, expected, atol=1e-5)
    samples = on_air(transmitter, samples, taps=[1, 0, 0.4j], delay=99.4, **HACKRFS)
    assert chains.payloads_of(chains.received(link, users, samples)) == by_user(frames)
    assert len(bs.PacketReceiver(link)(samples)) == 5


@pytest.mark.parametrize("padding", ["zeros", "cyclic"])
def test_cibs_from_its_parts(rng, padding):
    scheme = bs.Cibs(4, 20, 4, padding=padding)
    gain = np.sqrt(20 / 24) if scheme.cyclic else 1

    def parts(user):
        direct_sequence = filter.interp_fir_filter_ccc(4, gain * scheme.codes[user])
        return direct_sequence, bs.chip_interleaver_cc(20, 4), bs.guard_inserter_cc(20, 4, padding)

    link, frames = bs.Link(scheme), some_frames(rng)
    samples = chains.transmitted(link, [0, 1, 3], frames, spreader=parts)
    np.testing.assert_allclose(samples, fused(link, [0, 1, 3], frames)[1], atol=1e-5)


def test_mmse_stands_in_for_a_kind_that_a_frame_is_too_much_for(rng):
    link, frames = bs.Link(bs.Cibs(4, 24, 4)), some_frames(rng)
    transmitter, samples = fused(link, [0, 1, 2], frames, modulation="16qam")
    samples = on_air(transmitter, samples, 30, taps=[1j, 0, 0.5], delay=50.3)
    equalizers = [bs.equalizer_cc(link.scheme, "ml", user=user) for user in range(3)]
    pdus = chains.received(link, range(3), samples, equalizer=equalizers.__getitem__)
    assert chains.payloads_of(pdus) == by_user(frames)
    assert equalizers[0].bad_updates() == 0
    with pytest.raises(ValueError, match="states"):  # a setter is still refused
        equalizers[0].set_kind("ml")


def uplink_with_offsets(rng, link, modulation="qpsk"):
    sent, streams = [rng.bytes(300) for _ in range(3)], []
    for user, (gain_db, offset_hz) in enumerate([(0, 390), (30, -350), (25, 100)]):
        transmitter = bs.PacketTransmitter(link, [user], modulation=modulation)
        radio = bs.RadioModel(4e6, gain_db=gain_db, carrier_offset_hz=offset_hz, taps=[1, 0, 0.4j])
        streams.append(radio(transmitter([sent[user]]), last=True))
    return sent, on_air(transmitter, together(*streams), 22)


class Without(gr.sync_block):
    """Copies its input and all tags but those with one key."""

    def __init__(self, key):
        super().__init__("without", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.key = key

    def work(self, inputs, outputs):
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            if str(tag.key) != self.key:
                self.add_item_tag(0, tag)
        outputs[0][:] = inputs[0]
        return len(inputs[0])


def only_after(slot, block):
    return lambda where, user: [block] if where == slot else []


def test_the_despreader_obeys_the_carriers(rng):
    link = bs.Link(direction="uplink")
    sent, samples = uplink_with_offsets(rng, link)
    assert chains.payloads_of(chains.received(link, [0], samples, cut=777)) == [[sent[0]]]
    assert chains.received(link, [0], samples, own=only_after("sync", Without("carriers"))) == [[]]


def test_the_equalizer_obeys_the_constellation_and_passes_on_the_noise(rng):
    transmitter, frame = fused(LINK, [2], [[rng.bytes(400)]], modulation="16qam")
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    equalizer = bs.equalizer_cc(LINK.scheme, "dfe")
    source = flowgraphs.source(on_air(transmitter, frame, 25, taps=[0.8, 0, 0.6j]))
    chain = bs.frame_sync_cc(LINK), bs.despreader_cc(LINK.scheme, [2]), equalizer
    flowgraph.connect(source, *chain, sink)
    flowgraph.run()
    symbols, levels = flowgraphs.data(sink), np.array([-3, -1, 1, 3]) / np.sqrt(10)
    errors = np.abs(symbols.view(np.float32)[:, None] - levels).min(axis=1)
    tags = {str(tag.key): (tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()[::-1]}
    assert {offset for offset, _ in tags.values()} == {0}
    assert np.mean(tags["symbol_noise"][1]) == pytest.approx(2 * np.mean(errors**2), rel=0.2)
    assert set(tags["channel"][1]) == {"user", "taps", "noise_var", "constellation"}
    frame = tags["frame"][1]
    assert (frame["version"], frame["blocks"] * 56) == (2, len(symbols))
    assert (
        frame["users"][2].items() >= {"modulation": "16qam", "length": 400, "sequence": 0}.items()
    )


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
def test_the_deframer_follows_a_phase_that_is_left(rng, modulation):
    transmitter, frame = fused(LINK, [0], [[rng.bytes(1000)]], modulation=modulation)
    samples = on_air(transmitter, frame, 17)
    own = only_after("equalizer", blocks.rotator_cc(0.04 / 56))  # three turns or more in all
    assert len(chains.received(LINK, [0], samples, own=own)[0]) == 1

    (found,) = bs.FrameSync(LINK)(samples)
    symbols = bs.Receiver(LINK.scheme, "zf", [found.channels[0][0].taps] * 16)(found.chips)[0]
    turned = symbols * np.exp(0.04j / 56 * np.arange(len(symbols)))
    unaided = bs.Deframer(LINK, 0, follows_phase=False)
    assert unaided(symbols, found.frame)
    assert not unaided(turned, found.frame)
    assert unaided.counters == Counters(packets=1, bad_payloads=1)


class PlainSync(gr.sync_block):
    def __init__(self):
        super().__init__("plain", [np.complex64], [np.complex64])

    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0]
        return len(inputs[0])


class PlainBasic(gr.basic_block):
    def __init__(self):
        super().__init__("plain", [np.complex64], [np.complex64])

    def general_work(self, inputs, outputs):
        count = min(len(inputs[0]), len(outputs[0]), 1000)
        outputs[0][:count] = inputs[0][:count]
        self.consume(0, count)
        return count


@pytest.mark.parametrize("plain", [PlainSync, PlainBasic])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_plain_block_fits_between_any_two_stages(rng, plain, direction):
    link, flowgraph, kept = bs.Link(direction=direction), gr.top_block(), []

    def own(*_):
        kept.append(plain())
        return kept[-1:]

    frames = [*some_frames(rng)[:1], [rng.bytes(2000), b"last", None]]
    framer, shaper = chains.wire_transmitter(flowgraph, link, [4, 1, 9], own=own)
    sync, _, sinks = chains.wire_receiver(flowgraph, link, [4, 1, 9], own=own)
    flowgraph.connect(shaper, *own(), bs.radio_model_cc(4e6, **HACKRFS), *own(), sync)
    chains.post_frames(framer, frames)
    flowgraph.run()
    assert chains.payloads_of(map(stored, sinks)) == by_user(frames)
    assert all(each.nitems_read(0) for each in kept)


class OwnEqualizer(gr.basic_block):
    """Zero forcing by the literal matrix. It knows only the "channel" tag."""

    def __init__(self, says_its_rate=True):
        super().__init__("own", [np.complex64], [np.complex64])
        self.set_output_multiple(56)
        if says_its_rate:
            self.set_relative_rate(56, 64)

    def forecast(self, noutput_items, ninputs):
        return [64]

    def general_work(self, inputs, outputs):
        for tag in self.get_tags_in_window(0, 0, 64, pmt.intern("channel")):
            taps = pmt.to_python(tag.value)["taps"]
            self.inverse = np.linalg.pinv(scipy.linalg.convolution_matrix(taps, 56))
        outputs[0][:56] = self.inverse @ inputs[0][:64]
        self.consume(0, 64)
        return 56


def test_an_equalizer_of_ones_own_follows_the_channel_tag(rng, capfd):
    frames = [[rng.bytes(300)] for _ in range(3)]
    transmitter, samples = fused(LINK, [6], frames)
    samples = on_air(transmitter, samples, 25, profile="eva", doppler_hz=20, **HACKRFS)
    good, careless = OwnEqualizer(), OwnEqualizer(says_its_rate=False)
    got = chains.received(LINK, [6], samples, equalizer=lambda _: good)
    assert chains.payloads_of(got) == by_user(frames)
    assert "set_relative_rate" not in "".join(capfd.readouterr())
    assert len(chains.received(LINK, [6], samples, equalizer=lambda _: careless)[0]) == 1
    assert "set_relative_rate" in "".join(capfd.readouterr())


@pytest.mark.parametrize("mode", ["bursts", "length", "continuous"])
def test_a_lone_packet_passes_the_whole_chain(mode):
    flowgraph = gr.top_block()
    framer, shaper = chains.wire_transmitter(flowgraph, LINK, [7], mode=mode)
    sync, _, (sink,) = chains.wire_receiver(flowgraph, LINK, [7])
    flowgraph.connect(shaper, sync)
    flowgraph.start()
    try:
        post(framer, as_pdu(b"one"), "in")
        flowgraphs.wait_until(lambda: sink.num_messages() == 1)
        framer.set_modulation("16qam")
        shaper.set_amplitude(0.025)
        post(framer, as_pdu(b"two"), "in")
        flowgraphs.wait_until(lambda: sink.num_messages() == 2)
    finally:
        framer.finish()
        flowgraph.wait()
    (one, _), (two, _) = stored(sink)
    assert (two["sequence"], two["modulation"]) == (1, "16qam")
    assert two["level_db"] - one["level_db"] == pytest.approx(-20, abs=0.2)


def test_the_chain_reports_what_the_fused_receiver_does(rng):
    transmitter, samples = fused(LINK, [3, 5], [[rng.bytes(500), rng.bytes(50)]] * 3)
    samples = on_air(transmitter, samples[: -len(samples) // 9], **HACKRFS)
    time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))
    pdus = chains.received(LINK, [3, 5], samples, tags=[flowgraphs.tag(0, "rx_time", time)])
    receiver = bs.PacketReceiver(LINK)
    packets = sorted(receiver(samples) + receiver.flush(), key=lambda packet: packet.user)
    assert [len(own) for own in pdus] == [2, 3]  # the last frame ends inside the longer packet
    for (metadata, payload), packet in zip(pdus[0] + pdus[1], packets, strict=True):
        assert metadata.pop("rx_time") == (7, pytest.approx(0.5 + packet.sample_index / 4e6))
        assert metadata.keys() | {"payload"} == vars(packet).keys()
        for key, value in vars(packet).items():
            assert (metadata | {"payload": payload})[key] == pytest.approx(value, abs=1e-3)


def test_the_shaper_tags_bursts_and_names_what_it_drops(capfd):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    framer, shaper = chains.wire_transmitter(flowgraph, LINK, [0], slot_len=40_000)
    flowgraph.connect(shaper, sink)
    for message in as_pdu(bytes(1000)), as_pdu(b"fits", tx_time=7.5):
        post(framer, message)
    framer.finish()
    flowgraph.run()
    tags = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
    assert sorted(tags) == [(0, "tx_sob", True), (0, "tx_time", (7, 0.5)), (39_967, "tx_eob", True)]
    assert shaper.dropped() == 1
    assert "a slot has 40000" in "".join(capfd.readouterr())

    assert not len(
        chains.transmitted(LINK, [0], [[b"a"]], own=only_after("adder", Without("frame")))
    )
    assert 'no "frame" tag' in "".join(capfd.readouterr())


@pytest.mark.parametrize(("given", "sent"), [(7.5, [(7, 0.5)]), ((7, 0.5), [(7, 0.5)]), ("x", [])])
def test_the_shaper_reads_the_time_of_a_users_own_framer(given, sent, capfd):
    symbols, frame = bs.Framer(LINK, [0])([b"a"])
    tag = flowgraphs.tag(0, "frame", pmt.to_pmt(frame | {"user": 0, "tx_time": given}))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source = flowgraphs.source(LINK.scheme.spread(symbols[0], 0), tags=[tag])
    flowgraph.connect(source, bs.burst_shaper_cc(LINK), sink)
    flowgraph.run()
    assert len(sink.data()) == LINK.frame_len(1)
    times = [each.value for each in sink.tags() if str(each.key) == "tx_time"]
    assert list(map(pmt.to_python, times)) == sent
    assert all(pmt.is_uint64(pmt.tuple_ref(each, 0)) for each in times)  # as UHD needs
    assert ("ignored a tx_time of x;" in "".join(capfd.readouterr())) == (not sent)


def test_a_deframer_is_quiet_when_python_exits_under_it():
    script = """
import atexit, time
atexit.register(time.sleep, 0.2)  # runs after the module has let go of Python
atexit.register(lambda: flowgraph.start())
import pmt
from gnuradio import blocks, blockspread as bs, gr
link = bs.Link()
symbols, frame = bs.Framer(link, [0])([b"a"])
tag = gr.tag_utils.python_to_tag((0, pmt.intern("frame"), pmt.to_pmt(frame), pmt.PMT_F))
flowgraph = gr.top_block()
flowgraph.connect(blocks.vector_source_c(symbols[0], False, 1, [tag]), bs.packet_deframer(link, 0))
"""
    done = call(sys.executable, "-c", script)
    assert done.stdout + done.stderr == ""


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs Linux's /proc")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer holds on to freed memory")
def test_an_ml_equalizer_does_not_keep_the_trellises_of_past_channels():
    script = """
import mmap, pmt
from gnuradio import blocks, blockspread as bs, gr
tags = [(0, "frame", True)] + [(10 * i, "channel", [1.0 + i] + [0.5] * 6) for i in range(200)]
tags = [gr.tag_utils.python_to_tag((i, *map(pmt.to_pmt, rest), pmt.PMT_F)) for i, *rest in tags]
flowgraph, equalizer = gr.top_block(), bs.equalizer_cc(bs.Cibs(2, 4, 6), "ml")
source = blocks.vector_source_c([1] * 2000, False, 1, tags)
flowgraph.connect(source, equalizer, blocks.null_sink(8))
def megabytes():
    return int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE >> 20
before = megabytes()
flowgraph.run()
assert equalizer.taps()[0] == 200
print(megabytes() - before)
"""
    assert int(call(sys.executable, "-c", script).stdout) < 30


@pytest.mark.parametrize("key", ["frame", "carriers", "channel", "symbol_noise"])
def test_tags_of_nonsense_stop_nothing(key):
    values = [pmt.PMT_T, pmt.to_pmt({"a": 1}), pmt.to_pmt({"user": "x", "users": 3, "blocks": -1})]
    values += [pmt.to_pmt({"user": 0, "version": 9, "blocks": 1, "users": {0: {"length": 1}}})]
    values += [pmt.to_pmt({"offsets": np.zeros(3), "gains": np.ones(2)}), pmt.to_pmt(np.ones(99))]
    tags = [flowgraphs.tag(1024 * i, key, value) for i, value in enumerate(values)]
    flowgraph, source = gr.top_block(), flowgraphs.source(np.ones(8192), tags=tags)
    chain = bs.despreader_cc(LINK.scheme, [0]), bs.equalizer_cc(LINK.scheme)
    deframer, shaper = bs.packet_deframer(LINK, 0), bs.burst_shaper_cc(LINK)
    flowgraph.connect(source, *chain, deframer)
    flowgraph.connect(source, shaper, blocks.null_sink(8))
    flowgraph.run()
    assert deframer.nitems_read(0) == 8 * 56
    assert deframer.dropped()
    assert shaper.dropped()


@pytest.mark.parametrize("is_fused", [True, False])
def test_a_restart_within_a_burst_sends_no_samples_outside_one(is_fused):
    flowgraph, head, sink = gr.top_block(), blocks.head(8, 1000), blocks.vector_sink_c()
    framer = last = bs.packet_transmitter(LINK, [0])
    if not is_fused:
        framer, last = chains.wire_transmitter(flowgraph, LINK, [0])
    flowgraph.connect(last, head, sink)
    post(framer, as_pdu(bytes(4000)))
    flowgraph.start()
    flowgraphs.wait_until(lambda: len(sink.data()) == 1000)
    flowgraph.stop()
    flowgraph.wait()
    sink.reset(), head.reset(), head.set_length(10**8), framer.finish()
    flowgraph.run()
    tags = [(tag.offset, str(tag.key)) for tag in sink.tags()]
    assert tags == [(0, "tx_sob"), (LINK.frame_len(4000) - 1, "tx_eob")]
    assert sink.nitems_read(0) == LINK.frame_len(4000)
