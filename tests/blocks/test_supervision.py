# SPDX-License-Identifier: GPL-3.0-or-later
"""Nothing is lost in silence: several senders, late PDUs and exceptions."""

import ast
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread import cli
from gnuradio.blockspread.radio import streams
from gnuradio.blockspread.radio.devices import Device

from support import flowgraphs
from support.flowgraphs import wait_until
from support.pdus import as_pdu, listen, post, stored

LINK = bs.Link()


class Sender(gr.sync_block):
    """Sends its messages and finishes, once `go` is set. It does so in every run."""

    def __init__(self, flowgraph, messages, *targets, held=False):
        super().__init__("sender", None, [np.int8])
        self.messages, self.go, self.done = messages, threading.Event(), threading.Event()
        self.message_port_register_out(pmt.intern("out"))
        flowgraph.connect(self, blocks.null_sink(1))
        for target in targets:
            flowgraph.msg_connect((self, "out"), target)
        if not held:
            self.go.set()

    def work(self, inputs, outputs):
        if not self.go.wait(0.002):
            return 1
        for message in self.messages:
            self.message_port_pub(pmt.intern("out"), message)
        return -1

    def stop(self):
        self.done.set()
        return True


def pdus(text):
    return [as_pdu(letter.encode()) for letter in text]


def link(users=(0,), nested=False):
    flowgraph, receiver = gr.top_block(), bs.packet_receiver(LINK, [0])
    transmitter = bs.packet_transmitter(LINK, users)
    for _ in range(nested):
        inner = transmitter
        transmitter = gr.hier_block2("box", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
        transmitter.message_port_register_hier_in("in0")
        transmitter.msg_connect(transmitter, "in0", inner, "in0")
        transmitter.connect(inner, transmitter)
    flowgraph.connect(transmitter, receiver)
    sink = listen(flowgraph, receiver)
    return flowgraph, transmitter, lambda: b"".join(data for _, data in stored(sink)).decode()


@pytest.mark.parametrize(
    ("first", "ports", "nested"),
    [
        ("ab", ["in0"], False),
        ("", ["in0"], False),
        ("ab", ["in0", "in1"], False),
        ("ab", ["in0"], True),
    ],
)
def test_the_stream_waits_for_its_last_sender_in_every_run(first, ports, nested):
    flowgraph, transmitter, received = link([0, 1], nested)
    early = Sender(flowgraph, pdus(first), *[(transmitter, port) for port in ports])
    late = Sender(flowgraph, pdus("cd"), (transmitter, "in0"))
    for run in range(2):
        late.go.clear()
        early.done.clear()
        flowgraph.start()
        early.done.wait()
        wait_until(lambda run=run: received() == (first + "cd") * run + first)
        threading.Timer(0.05, late.go.set).start()
        flowgraph.wait()
    assert received() == (first + "cd") * 2


def test_senders_may_come_and_go_under_lock():
    flowgraph, transmitter, received = link()
    port = transmitter, "in"
    senders = [Sender(flowgraph, pdus("a"), port), Sender(flowgraph, [], port, held=True)]
    flowgraph.start()
    wait_until(lambda: received() == "a" and senders[0].done.is_set())
    flowgraph.lock()
    senders[0].messages = []
    flowgraph.msg_disconnect((senders[1], "out"), port)
    senders += [Sender(flowgraph, pdus(text), port, held=True) for text in "bc"]
    flowgraph.unlock()
    senders[2].go.set()
    wait_until(lambda: received() == "ab")
    for sender in senders[1], senders[3]:
        threading.Timer(0.05, sender.go.set).start()
    flowgraph.wait()
    assert received() == "abc"


def test_pdus_after_the_end_are_counted_and_warned_of(capfd):
    flowgraph, transmitter, received = link()
    sender = Sender(flowgraph, pdus("bcd"), (transmitter, "in"), held=True)
    post(transmitter, as_pdu(b"a"))
    transmitter.finish()
    flowgraph.start()
    wait_until(lambda: received() == "a" and not transmitter._is_running())
    post(transmitter, as_pdu(b"e"))
    sender.go.set()
    flowgraph.wait()
    assert (received(), transmitter.dropped()) == ("a", 4)
    assert "the stream has ended" in "".join(capfd.readouterr())


@pytest.mark.parametrize("make", [bs.receiver_cc, bs.detector_cc])
def test_a_finished_sender_of_channels_does_not_end_a_stream(make):
    scheme, flowgraph, sink = bs.Cibs(1, 4, 2), gr.top_block(), blocks.vector_sink_c()
    block = make(scheme, "zf", [[1]], 0)
    source = flowgraphs.source(np.ones(6 * 500), cut=6)
    flowgraph.connect(source, blocks.throttle(8, 3e4), block, sink)
    _sender = Sender(flowgraph, [pmt.init_c32vector(1, [2])], (block, "channel"))
    flowgraph.run()
    assert len(sink.data()) == 4 * 500


def broken(*_):
    return 1 // 0


def endless_with_a_broken_block():
    flowgraph, block = gr.top_block(), bs.chip_interleaver_cc(2, 2)
    block._process = broken
    flowgraph.connect(flowgraphs.source(np.ones(8)), block, blocks.null_sink(8))
    other_branch = blocks.head(8, 2**62)
    flowgraph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), other_branch)
    flowgraph.connect(other_branch, blocks.null_sink(8))
    return flowgraph, block


def test_an_exception_ends_every_branch_and_is_raised_by_run():
    flowgraph, block = endless_with_a_broken_block()
    with pytest.raises(RuntimeError, match=r"chip_interleaver_cc\d+ failed: ZeroDiv") as raised:
        flowgraph.run()
    assert raised.value.__cause__ is block.failure()
    del block._process
    flowgraph.start()
    assert block.failure() is None
    flowgraph.stop()
    flowgraph.wait()


def test_after_stop_the_block_alone_tells():
    flowgraph, block = endless_with_a_broken_block()
    flowgraph.start()
    wait_until(block.failure)
    flowgraph.stop()
    flowgraph.wait()
    assert isinstance(block.failure(), ZeroDivisionError)


def test_the_loopback_fails_with_its_block(monkeypatch, capfd):
    monkeypatch.setattr("gnuradio.blockspread.lab.loopback.uplink.UplinkBlock._work", broken)
    assert cli.main(["loopback", "--users", "2"]) == 2
    errors = capfd.readouterr().err
    assert "blockspread loopback: UplinkBlock" in errors
    assert "Traceback" not in errors


def test_a_radios_stream_fails_with_its_block(monkeypatch):
    def open_device(_, sending):
        block = blocks.null_sink(8) if sending else blocks.null_source(8)
        return Device(block=block, rate=1e6, gain=0, gains=None, set_gain=None, port="", tail=0)

    for block in streams._FromQueue, streams._ToQueue:
        monkeypatch.setattr(block, "_work", broken)
    monkeypatch.setattr(streams, "open_device", open_device)
    radio = SimpleNamespace(kind="mock", name="mock", rate=1e6, frequency=1e9, channels=1)
    failure = pytest.raises(RuntimeError, match="failed: ZeroDivisionError")
    with failure, streams.send_to(radio) as sender:
        sender.write(np.ones(10))
    failure = pytest.raises(RuntimeError, match="failed: ZeroDivisionError")
    with failure, streams.listen_to(radio) as listener:
        list(listener)


def test_no_block_sleeps():
    package = Path(bs.__file__).parent
    files = [*package.glob("blocks/**/*.py"), *package.glob("lab/loopback/*.py"), streams.__file__]
    assert len(files) > 20
    for file in files:
        for node in ast.walk(ast.parse(Path(file).read_text())):
            assert "sleep" not in [getattr(node, key, None) for key in ("attr", "id", "name")], file


def test_a_receiver_that_waits_for_more_gives_a_lone_frame_without_it():
    flowgraph, transmitter, received = link()
    flowgraph.start()
    for count in range(1, 4):
        post(transmitter, as_pdu(b"a"))
        wait_until(lambda count=count: received() == "a" * count)
    transmitter.finish()
    flowgraph.wait()


def test_a_dropped_flowgraph_is_stopped_and_others_get_no_finalizer():
    flowgraph, transmitter, _ = link()
    flowgraph.start()
    wait_until(transmitter._is_running)
    del flowgraph
    wait_until(lambda: not transmitter._is_running())
    assert not hasattr(gr.top_block, "__del__")
