# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs that are started, stopped, locked, rewired and dropped, again and again."""

import contextlib
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from gnuradio import blocks, gr, pdu
from gnuradio import blockspread as bs

from support.commands import call
from support.flowgraphs import wait_until
from support.pdus import as_pdu, listen, post, stored

ROUNDS = 100
SCHEME = bs.Cibs(2, 7, 2)
LINK = bs.Link(bs.Cibs(2, 32, 4))


@contextlib.contextmanager
def ending(flowgraph):
    """Stops it at last, and checks that it has kept no thread, file or buffer for each round."""

    def held():
        own = Path("/proc/self")
        if not own.exists():  # only Linux shows the threads and buffers
            return len(list(Path("/dev/fd").iterdir()))
        buffers = (own / "maps").read_text().count(" rw-s ")
        return len([*own.glob("task/*"), *own.glob("fd/*")]) + buffers

    before = held()
    try:
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()
    assert held() < before + ROUNDS / 2


@pytest.mark.parametrize("fused", [False, True])
def test_a_stream_is_right_after_every_restart_and_rewiring(fused):
    def receiver(gain):
        if fused:
            return [bs.receiver_cc(SCHEME, "zf", [[gain, gain / 2]] * 2)]
        return [bs.despreader_cc(SCHEME, [0]), bs.equalizer_cc(SCHEME, "zf", [gain, gain / 2])]

    def wire(action, chain):
        action(channel, *chain, vectors)
        if fused:
            action((chain[0], 1), other_user)

    def output_becomes(level):
        wait_until(lambda: np.allclose(probe.level(), level, rtol=1e-4, atol=0))

    flowgraph, probe = gr.top_block(), blocks.probe_signal_vc(64)
    vectors, other_user = blocks.stream_to_vector(8, 64), blocks.null_sink(8)
    spreader, channel = bs.block_spreader_cc(SCHEME, 0), bs.multiuser_channel_cc(1, [[1, 0.5]])
    flowgraph.connect(blocks.vector_source_c([1] * 999, True), spreader, channel)
    flowgraph.connect(vectors, probe)
    wire(flowgraph.connect, chain := receiver(1))
    with ending(flowgraph):
        flowgraph.start()
        for number in range(ROUNDS):
            flowgraph.lock()
            chain[-1].set_taps([[-1, -0.5]] * 2 if fused else [-1, -0.5])
            flowgraph.unlock()
            output_becomes(-1)

            flowgraph.lock()
            wire(flowgraph.disconnect, chain)
            wire(flowgraph.connect, chain := receiver(2 + number))
            flowgraph.unlock()
            # Rewiring cuts the stream anywhere, and only a new start finds its blocks again.
            flowgraph.stop()
            flowgraph.wait()
            flowgraph.start()
            output_becomes(1 / (2 + number))


@pytest.mark.parametrize("mode", ["bursts", "continuous"])
def test_packets_cross_after_every_restart_and_rewiring(mode):
    flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(LINK, [0], mode=mode)
    receiver, radio = bs.packet_receiver(LINK, [0]), bs.radio_model_cc(4e6)
    flowgraph.connect(transmitter, radio, receiver)
    sink, sent = listen(flowgraph, receiver), []

    def send():
        sent.append(b"packet %d" % len(sent))
        post(transmitter, as_pdu(sent[-1]))
        wait_until(lambda: sink.num_messages() == len(sent))

    with ending(flowgraph):
        flowgraph.start()
        for number in range(ROUNDS):
            flowgraph.lock()
            flowgraph.disconnect(transmitter, radio, receiver)
            radio = bs.radio_model_cc(4e6, carrier_offset_hz=100 * number)
            flowgraph.connect(transmitter, radio, receiver)
            transmitter.set_modulation(["bpsk", "qpsk", "16qam"][number % 3])
            flowgraph.unlock()
            send()
            flowgraph.stop()
            flowgraph.wait()
            flowgraph.start()
        send()
    assert [payload for _, payload in stored(sink)] == sent


def test_a_finite_flowgraph_sends_everything_each_time_that_it_runs(rng):
    flowgraph, data = gr.top_block(), rng.bytes(60)
    source, to_pdu = blocks.vector_source_b(list(data)), pdu.tagged_stream_to_pdu(gr.types.byte_t)
    transmitter, receiver = bs.packet_transmitter(LINK, [0]), bs.packet_receiver(LINK)
    flowgraph.connect(source, blocks.stream_to_tagged_stream(1, 1, 20, "packet_len"), to_pdu)
    flowgraph.msg_connect(to_pdu, "pdus", transmitter, "in")
    flowgraph.connect(transmitter, receiver)
    sink = listen(flowgraph, receiver)
    for runs in range(1, 11):
        flowgraph.run()
        source.rewind()
        assert b"".join(payload for _, payload in stored(sink)) == data * runs


def test_a_block_may_outgrow_the_buffers_of_its_last_run():
    flowgraph, interleaver = gr.top_block(), bs.chip_interleaver_cc(2, 2)
    head, sink = blocks.head(8, 2**20), blocks.null_sink(8)
    flowgraph.connect(blocks.null_source(8), head, interleaver, sink)
    for size in 2, 1024:
        interleaver.set_size(size, size)
        head.reset()
        flowgraph.run()
        assert sink.nitems_read(0) == 2**20


def test_a_limit_on_calls_that_is_below_one_block_gives_way():
    flowgraph, interleaver = gr.top_block(), bs.chip_interleaver_cc(32, 32)
    interleaver.set_max_noutput_items(100)
    sink = blocks.null_sink(8)
    flowgraph.connect(blocks.null_source(8), blocks.head(8, 4096), interleaver, sink)
    flowgraph.run()
    assert sink.nitems_read(0) == 4096


def test_unlocking_makes_no_room_that_the_buffers_lack():
    flowgraph, interleaver = gr.top_block(), bs.chip_interleaver_cc(2, 2)
    flowgraph.connect(blocks.null_source(8), interleaver, blocks.null_sink(8))

    def await_output():
        before = interleaver.nitems_written(0)
        while interleaver.nitems_written(0) == before:
            time.sleep(0.001)

    flowgraph.start()
    try:
        await_output()
        interleaver.set_size(32, 32)
        flowgraph.lock()
        flowgraph.unlock()
        await_output()
        with pytest.raises(ValueError, match="does not fit the buffers"):
            interleaver.set_size(256, 256)
    finally:
        flowgraph.stop()
        flowgraph.wait()


def test_a_running_flowgraph_may_be_dropped():
    script = """
import gc, time
from gnuradio import blocks, blockspread, gr

def running():
    flowgraph, spreader = gr.top_block(), blockspread.block_spreader_cc(blockspread.Cibs(), 0)
    flowgraph.connect(blocks.null_source(8), spreader, blocks.null_sink(8))
    flowgraph.start()
    while not spreader.nitems_written(0):
        time.sleep(0.001)
    return flowgraph, spreader

for _ in range(20):
    assert not running()[1]._is_running()

def late_wait(native, wait=gr.top_block_wait_unlocked):
    time.sleep(0.3)
    wait(native)
    print("joined")

# As part of a cycle, and collected in one of its own threads just before the script ends.
gr.top_block_wait_unlocked = late_wait
gc.disable()
flowgraph, spreader = running()
flowgraph.cycle = flowgraph
del flowgraph
spreader._work = lambda *_: gc.collect() * 0
while spreader._is_running():
    time.sleep(0.001)
"""
    done = call("timeout", 100, sys.executable, "-c", script)
    assert (done.stderr, done.stdout.endswith("joined\n")) == ("", True)
