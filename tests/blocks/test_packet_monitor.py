# SPDX-License-Identifier: GPL-3.0-or-later
import gc
import time
import weakref

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs


def pdu(user, sequence):
    facts = {"user": user, "sequence": sequence, "snr_db": 10.0 + user}
    facts |= {"carrier_offset_hz": 5.0, "clock_offset_ppm": 1.0}
    facts |= {"channel": np.array([1, 0.5j], np.complex64)}
    return pmt.cons(pmt.to_pmt(facts), pmt.init_u8vector(0, []))


@pytest.mark.parametrize(
    ("sequences", "loss"),
    [
        ([7, 8, 11], 2 / 5),
        ([65_534, 65_535, 1], 1 / 4),
        ([900, 901, 0, 1], 0),
        ([0, 5000], 9 / 10),
        ([0, *range(5, 15)], 0),
    ],
    ids=["gap", "wrapped", "restarted", "beyond the window", "forgotten"],
)
def test_loss_is_counted_from_the_sequence_numbers(sequences, loss):
    flowgraph, monitor = gr.top_block(), bs.packet_monitor(window=10)
    flowgraph.msg_connect(blocks.message_strobe(pmt.PMT_T, 50), "strobe", monitor, "in")
    for message in [pmt.PMT_NIL, *(pdu(3, each) for each in sequences), pdu(1, 0)]:
        monitor.to_basic_block()._post(pmt.intern("in"), message)
    flowgraph.start()
    while 1 not in monitor.readings():
        time.sleep(0.005)
    flowgraph.stop()
    flowgraph.wait()
    other, seen = monitor.readings().values()
    assert (seen.loss, seen.packets, seen.snr_db) == (loss, len(sequences), 13)
    assert (other.loss, other.channel.tolist()) == (0, [1, 0.5j])


def test_it_needs_no_reference():
    flowgraph, monitor = gr.top_block(), bs.packet_monitor()
    flowgraph.msg_connect(blocks.message_strobe(pdu(0, 0), 1), "strobe", monitor, "in")
    reference = weakref.ref(monitor)
    del monitor
    gc.collect()
    assert reference()


def test_it_listens_until_its_last_sender_has_finished():
    link, flowgraph, monitor = bs.Link(bs.Cibs(2, 32, 4)), gr.top_block(), bs.packet_monitor()
    for user, silence in enumerate([0, 200_000]):
        frame = np.pad(bs.PacketTransmitter(link, [user])([b"x"]), (silence, 0))
        receiver = bs.packet_receiver(link, [user])
        flowgraph.connect(blocks.vector_source_c(frame), blocks.throttle(8, 1e6), receiver)
        flowgraph.msg_connect(receiver, "out0", monitor, "in")
    flowgraph.run()
    assert list(monitor.readings()) == [0, 1]
