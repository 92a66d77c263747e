# SPDX-License-Identifier: GPL-3.0-or-later
"""What the frame sync tells the later stages, and what the deframer makes of it."""

import time

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _blocks
from gnuradio.blockspread.link.packet import Counters
from gnuradio.blockspread.link.preamble import Sync

from support import flowgraphs
from support.links import on_air
from support.pdus import listen, stored

LINK = bs.Link()
SIZE = LINK.scheme.block_len


def synced(rng, **impairments):
    transmitter, payloads = bs.PacketTransmitter(LINK), [rng.bytes(1000) for _ in range(16)]
    samples = on_air(transmitter, transmitter(payloads), 22, **impairments)
    (found,) = bs.FrameSync(LINK)(samples)
    return payloads, found


def test_a_channel_is_announced_anew_only_when_it_has_moved(rng):
    _, still = synced(rng, taps=[0.9, 0, 0.3j, 0.2])
    _, fading = synced(rng, profile="eva", doppler_hz=70)
    assert len(still.channels[0]) < still.frame["blocks"] / 30
    assert len(fading.channels[0]) > fading.frame["blocks"] / 4


@pytest.mark.parametrize("is_told", [True, False])
def test_blocks_count_as_their_noise_is_said_to_be(rng, is_told):
    """A sixth of the blocks hold only loud noise, which the code bears if it knows of them."""
    payloads, found = synced(rng)
    taps = [found.channels[0][0].taps] * 16
    symbols = bs.Receiver(LINK.scheme, "zf", taps)(found.chips)[0].reshape(-1, SIZE)
    symbols[40:64] = 3 * rng.normal(size=(24, 2 * SIZE)).view(complex)
    noise = np.full((len(symbols), 1), 0.01)
    noise[40:64] = 18 if is_told else 0.01
    expected = [payloads[0]] if is_told else []

    packet = bs.Deframer(LINK, 0, follows_phase=False)(symbols.ravel(), found.frame, noise)
    assert ([packet.payload] if packet else []) == expected

    facts = {name: found.frame["users"][0][name] for name in ("modulation", "coded", "length")}
    frame = found.frame | {"users": {0: facts | {"sequence": 0}}}
    tags = [flowgraphs.tag(0, "frame", pmt.to_pmt(frame))]
    for block in (0, 40, 64):
        tags.append(flowgraphs.tag(block * SIZE, "symbol_noise", pmt.from_double(noise[block, 0])))
    flowgraph, deframer = gr.top_block(), bs.packet_deframer(LINK, 0, follows_phase=False)
    flowgraph.connect(flowgraphs.source(symbols.ravel(), tags=tags), deframer)
    sink = listen(flowgraph, deframer, "out")
    flowgraph.run()
    assert [payload for _, payload in stored(sink)] == expected


def test_noise_of_another_shape_is_refused(rng):
    _, found = synced(rng)
    deframer, symbols = bs.Deframer(LINK, 0), np.ones(len(found.chips))
    with pytest.raises(ValueError, match="3 rows in 2 dimensions; it must have a row for each"):
        deframer(symbols, found.frame, np.ones((3, SIZE)))
    with pytest.raises(ValueError, match="it must have 1 or 56"):
        deframer(symbols, found.frame, np.ones(5))


def test_equalizers_share_a_design_only_if_all_their_settings_agree(rng):
    schemes = bs.Cibs(2, 12, 4), bs.Cibs(4, 12, 4), bs.Cibs(2, 14, 2)
    samples, taps = rng.normal(size=64).view(complex), [1, 0.7j]
    for scheme in schemes:
        for kind, noise_var in ("zf", 0.5), ("mmse", 0.5), ("mmse", 0.1), ("dfe", 0.1):
            channel = pmt.to_pmt({"taps": np.array(taps), "noise_var": noise_var})
            tags = [flowgraphs.tag(0, "frame", pmt.PMT_T), flowgraphs.tag(16, "channel", channel)]
            flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
            equalizer = bs.equalizer_cc(scheme, kind)
            flowgraph.connect(flowgraphs.source(samples, tags=tags), equalizer, sink)
            flowgraph.run()
            expected = bs.Equalizer(scheme, kind, taps, noise_var)(samples[16:])
            assert np.allclose(flowgraphs.data(sink)[scheme.block_len :], expected, atol=1e-5)


def frames_of_symbols(payloads):
    """As an ideal equalizer would give them: each frame's symbols, and its tag."""
    transmitter, frames = bs.PacketTransmitter(LINK, [3]), []
    for payload in payloads:
        (found,) = bs.FrameSync(LINK)(on_air(transmitter, transmitter([payload]), 30))
        taps = [found.channels[3][0].taps] * 16
        facts = {
            k: found.frame["users"][3][k] for k in ("modulation", "coded", "length", "sequence")
        }
        frame = pmt.to_pmt(found.frame | {"users": {3: facts}})
        frames.append((bs.Receiver(LINK.scheme, "zf", taps)(found.chips)[3], frame))
    return frames


def test_the_deframer_counts_each_packet_once(rng):
    payloads = [rng.bytes(size) for size in (0, 300, 300, 77, 4095, 5, 200)]
    symbols, values = map(list, zip(*frames_of_symbols(payloads), strict=True))
    symbols[1] = symbols[1][:-3]  # the next frame cuts it short, and not at a block's end
    symbols[3] = symbols[3].conj()
    symbols[5] = np.pad(symbols[5], (0, 9))  # which no tag announces
    symbols[6] = symbols[6][:-1]
    starts = np.cumsum([0, *map(len, symbols)])
    tags = [
        flowgraphs.tag(int(at), "frame", value) for at, value in zip(starts, values, strict=False)
    ]
    flowgraph, deframer, absent = gr.top_block(), *(bs.packet_deframer(LINK, u) for u in (3, 4))
    source = flowgraphs.source(np.concatenate(symbols), tags=tags)
    flowgraph.connect(source, deframer)
    flowgraph.connect(source, absent)
    sink = listen(flowgraph, deframer, "out")
    flowgraph.run(37)
    assert [payload for _, payload in stored(sink)] == [payloads[i] for i in (0, 2, 4, 5)]
    assert [(each["user"], each["sequence"]) for each, _ in stored(sink)][-1] == (3, 5)
    assert deframer.counters() == Counters(packets=4, bad_payloads=1, cut_short=2)
    assert (deframer.dropped(), absent.counters()) == (1, Counters())


def test_a_flowgraph_may_be_dropped_while_its_deframer_asks_for_formats():
    """Each tag has a length that is new, so the block often needs the GIL."""
    own = {"modulation": "qpsk", "coded": True, "sequence": 0}
    frames = [{"version": 2, "blocks": 999, "users": {0: own | {"length": n}}} for n in range(5000)]
    tags = [flowgraphs.tag(i, "frame", _blocks.to_pmt(each)) for i, each in enumerate(frames)]
    flowgraph, deframer = gr.top_block(), bs.packet_deframer(LINK, 0)
    flowgraph.connect(blocks.vector_source_c([0] * len(tags), True, 1, tags), deframer)
    flowgraph.start()
    while not deframer.dropped():  # the lengths from 4,096 on are refused
        time.sleep(0.001)
    del flowgraph
    assert deframer.counters().cut_short >= 4096
    assert not deframer._is_running()


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("shift", [-128, 128])
def test_no_packet_comes_twice_if_the_stream_slips_between_the_preambles(rng, direction, shift):
    """Some Walsh codes look the same a whole copy later, so both preambles' timings decode."""
    link = bs.Link(direction=direction)
    transmitter, payloads = bs.PacketTransmitter(link), [rng.bytes(200) for _ in range(16)]
    samples = on_air(transmitter, np.pad(transmitter(payloads), 3000), 30)
    for at in range(7000, 11_000, 1000):
        packets = bs.PacketReceiver(link)(np.concatenate([samples[:at], samples[at + shift :]]))
        assert sorted((p.user, p.payload) for p in packets) == list(enumerate(payloads))


def test_of_two_like_preambles_the_dc_is_not_that_of_the_one_with_a_spike():
    """The figures are those of a frame that began right after a burst 60 dB above it."""
    spiked = Sync(2097, 0.0898, [0.0172 - 0.039j], False, 0.821, 4009)
    clean = Sync(2105, 0.0902, [-0.0093 + 0.0171j], False, 0.820, 14_265)
    assert spiked.joined_with(clean).dc == clean.joined_with(spiked).dc == clean.dc
