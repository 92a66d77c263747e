# SPDX-License-Identifier: GPL-3.0-or-later
"""Setters, getters and messages from several threads at once. `scripts/sanitize thread`
runs these to look for races."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import wait_until
from support.pdus import as_pdu, listen, post, stored
from support.signals import gaussian, random_channels

SCHEME = bs.Cibs(2, 8, 2)


def at_once(*actions, times=100):
    def repeat(action):
        for number in range(times):
            action(number)

    with ThreadPoolExecutor(len(actions)) as pool:
        list(pool.map(repeat, actions))


@pytest.mark.parametrize("fused", [False, True])
def test_every_block_is_equalized_for_one_channel_or_the_other(fused):
    def taps(number):
        return [1 + number % 2]

    if fused:
        chain = [bs.receiver_cc(SCHEME, "zf")]
    else:
        chain = [bs.despreader_cc(SCHEME, [0]), bs.equalizer_cc(SCHEME, "zf")]
    flowgraph, probe, last = gr.top_block(), blocks.probe_signal_vc(8), chain[-1]
    source = blocks.vector_source_c(SCHEME.spread(np.ones(800), 0), True)
    flowgraph.connect(source, *chain, blocks.stream_to_vector(8, 8), probe)
    if fused:
        flowgraph.connect((last, 1), blocks.null_sink(8))
    flowgraph.start()
    seen = []
    try:
        wait_until(lambda: any(probe.level()))
        at_once(
            lambda n: last.set_taps([taps(n)] * 2 if fused else taps(n)),
            lambda n: post(last, pmt.init_f32vector(1, taps(n)), "channel"),
            lambda n: post(last, pmt.PMT_T, "channel"),
            lambda n: last.set_kind(["zf", "mmse", "dfe"][n % 3]),
            lambda n: (last.set_noise_var(1e-9 * n), last.set_constellation("bpsk")),
            lambda n: [block.set_scheme(SCHEME) for block in chain],
            lambda n: (last.taps(), last.symbol_noise_var(), last.leftover_items()),
            lambda n: seen.append(probe.level()),
        )
        wait_until(lambda: last.bad_updates() == 100)
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert all(
        np.allclose(each, 1, atol=1e-4) or np.allclose(each, 0.5, atol=1e-4) for each in seen
    )


def test_no_packet_is_lost_to_a_setter():
    link = bs.Link(bs.Cibs(2, 32, 4))
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(link)
    receiver = bs.packet_receiver(link)
    flowgraph.connect(transmitter, receiver)
    sinks = [listen(flowgraph, receiver, port) for port in ("out0", "out1")]
    flowgraph.start()
    try:
        at_once(
            lambda n: post(transmitter, as_pdu(bytes([n])), "in0"),
            lambda n: post(transmitter, as_pdu(bytes([n])), "in1"),
            lambda n: transmitter.set_modulation(["bpsk", "16qam"][n % 2]),
            lambda n: receiver.set_equalizer(["zf", "mmse"][n % 2]),
            lambda n: (transmitter.dropped(), transmitter.queued(), receiver.counters()),
            times=40,
        )
    finally:
        transmitter.finish()
        flowgraph.wait()
    for sink in sinks:
        assert b"".join(payload for _, payload in stored(sink)) == bytes(range(40))


def test_threads_share_a_kernel(rng):
    receiver = bs.Receiver(SCHEME, "mmse", random_channels(rng, 2, 2), 0.1)
    chips = gaussian(rng, 500 * SCHEME.chips_per_block).astype(np.complex64)
    expected, results = receiver(chips), []
    at_once(*itertools.repeat(lambda _: results.append(receiver(chips)), 4), times=20)
    assert all(np.array_equal(each, expected) for each in results)
