# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs
from gnuradio.blockspread.network import connection

SCHEME, RATE = bs.Cibs(2, 56, 8), 1e6


def test_a_stream_goes_up_through_a_small_queue_and_pdus_come_down(monkeypatch):
    monkeypatch.setattr(connection, "QUEUE_BYTES", 8000)
    base, station = bs.BaseStation(SCHEME, RATE), bs.Station(SCHEME, 1, RATE)
    top, data = gr.top_block(), np.random.default_rng(0).bytes(30_000)
    down, up = bs.network_transmitter(base, [1]), bs.network_transmitter(station)
    top.connect(blocks.vector_source_b(list(data)), up)
    sinks = []
    for source, receiver in [(down, bs.network_receiver(station)), (up, bs.network_receiver(base))]:
        air = bs.radio_model_cc(RATE, carrier_offset_hz=5e3, noise_var=1e-4)
        top.connect(source, blocks.throttle(8, RATE), air, receiver)
        sinks.append(blocks.message_debug())
        top.msg_connect(receiver, "out" if source is down else "out1", sinks[-1], "store")
    payloads = [bytes([number]) * 3000 for number in range(5)]
    for payload in [*payloads, bytes(4096)]:
        pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(payload), list(payload)))
        down.to_basic_block()._post(pmt.intern("in"), pdu)

    def arrived(sink):
        messages = map(sink.get_message, range(sink.num_messages()))
        return [bytes(pmt.u8vector_elements(pmt.cdr(each))) for each in messages]

    top.start()
    deadline = time.monotonic() + 100
    while time.monotonic() < deadline:
        time.sleep(0.1)
        if any(
            each.received == len(data) and each.sent == 15_000 for each in base.stations().values()
        ):
            break
    time.sleep(0.2)
    top.stop()
    top.wait()
    assert arrived(sinks[0]) == payloads
    assert b"".join(arrived(sinks[1])) == data
    assert (down.dropped(), up.dropped()) == (1, 0)


def test_bad_arguments_are_named():
    with pytest.raises(TypeError, match="must be a BaseStation or a Station"):
        bs.network_receiver(bs.Link())
    with pytest.raises(ValueError, match="a station has one user"):
        bs.network_transmitter(bs.Station(SCHEME, 0), [0, 1])
