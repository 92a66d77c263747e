# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet blocks against stock digital.ofdm_rx, their idle load and their latency."""

import timing  # isort: skip

import statistics
import time
from functools import partial
from typing import Any

import link_trials
import numpy as np
import pmt
from link_trials import RATE, Samples

from gnuradio import blocks, digital, gr, pdu
from gnuradio import blockspread as bs

ITEM = gr.sizeof_gr_complex
SAMPLES = 16_000_000
OFDM_SAMPLES = 1_000_000
USERS = 16


class Case:
    """Frames back to back at 20 dB, with all users sending."""

    def __init__(self, length: int, direction: str = "downlink", **mode: Any) -> None:
        rng = np.random.default_rng(1)
        self.link, self.mode = bs.Link(direction=direction), mode
        self.payloads = [rng.bytes(length) for _ in range(USERS)]
        transmitter = bs.PacketTransmitter(self.link, **mode)
        frame = transmitter(self.payloads)
        self.frames = SAMPLES // len(frame)
        self.count = self.frames * len(frame)
        impairments = {"taps": [0.9, 0, 0.3j, 0.2], "dc": 0.1, "bits": 8}
        impairments |= {"carrier_offset_hz": 100e3, "clock_offset_ppm": -40}
        radios = bs.RadioModel(RATE, noise_var=transmitter.symbol_energy / 100, **impairments)
        self.received = radios(np.pad(frame, (0, 64)))[: len(frame)]
        self.source = blocks.vector_source_c(self.received, True)

    def receive(self) -> None:
        flowgraph, receiver = gr.top_block(), bs.packet_receiver(self.link)
        sink = blocks.message_debug()
        self.source.rewind()
        flowgraph.connect(self.source, blocks.head(ITEM, self.count), receiver)
        for user in range(USERS):
            flowgraph.msg_connect(receiver, f"out{user}", sink, "store")
        flowgraph.run()
        assert sink.num_messages() == USERS * self.frames, receiver.counters()

    def transmit(self) -> None:
        flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(self.link, **self.mode)
        flowgraph.connect(transmitter, blocks.null_sink(ITEM))
        inbox = transmitter.to_basic_block()
        for user, payload in enumerate(self.payloads):
            port, message = pmt.intern(f"in{user}"), as_pdu(payload)
            for _ in range(self.frames):
                inbox._post(port, message)
        transmitter.finish()
        flowgraph.run()
        assert transmitter.nitems_written(0) == self.count


class Ofdm:
    """Stock ofdm_rx on its defaults, with QPSK, 30 dB and a gap that it needs between frames."""

    def __init__(self, length: int) -> None:
        rng, flowgraph, sink = np.random.default_rng(1), gr.top_block(), blocks.vector_sink_c()
        flowgraph.connect(
            blocks.vector_source_b(list(rng.bytes(length))),
            blocks.stream_to_tagged_stream(1, 1, length, "packet_length"),
            digital.ofdm_tx(bps_payload=2),
            sink,
        )
        flowgraph.run()
        frame = np.array(sink.data(), np.complex64)
        frame = np.pad(frame / frame.std() / 4, (0, 160))
        self.frames = OFDM_SAMPLES // len(frame)
        self.count = self.frames * len(frame)
        noisy = bs.RadioModel(RATE, noise_var=1e-3 / 16)(np.tile(frame, self.frames))
        self.source = blocks.vector_source_c(noisy)

    def receive(self) -> None:
        flowgraph, sink = gr.top_block(), blocks.message_debug()
        to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_length")
        self.source.rewind()
        flowgraph.connect(self.source, digital.ofdm_rx(bps_payload=2), to_pdu)
        flowgraph.msg_connect(to_pdu, "pdus", sink, "store")
        flowgraph.start()
        # Its loop of messages keeps it from finishing, so it is stopped when it falls silent.
        seen, self.finished = 0, time.perf_counter()
        while time.perf_counter() - self.finished < 0.3:
            time.sleep(0.01)
            if sink.num_messages() > seen:
                seen, self.finished = sink.num_messages(), time.perf_counter()
        flowgraph.stop()
        flowgraph.wait()
        assert seen > 0.9 * self.frames, seen

    def rate(self) -> float:
        start = time.perf_counter()
        self.receive()
        return self.count / (self.finished - start) / 1e6


def as_pdu(payload: bytes) -> Any:
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def throughput() -> None:
    rows = []
    # The better of two lengths. Its transmitter cannot send 1,500 bytes.
    stock = max(statistics.median(ofdm.rate() for _ in range(3)) for ofdm in map(Ofdm, [100, 500]))
    for length in 100, 1500:
        cases = {
            "downlink, coded QPSK": Case(length),
            "downlink, uncoded QPSK": Case(length, coded=False),
            "uplink, coded QPSK": Case(length, "uplink"),
        }
        for name, case in cases.items():
            jobs = {"receive": case.receive, "transmit": case.transmit}
            took = timing.seconds_per_call(jobs, rounds=3, least=0)
            rates = [case.count / seconds / 1e6 for seconds in took.values()]
            rows.append([name, length, *rates, stock, rates[0] / stock])
    heading = ["link", "bytes", "receiver", "transmitter", "ofdm_rx", "receiver / ofdm_rx"]
    timing.print_table("MS/s in a flowgraph, 16 users", heading, rows)


def idle_load(samples: Samples) -> float:
    """Percent of a core at 4 MS/s, with the source and the throttle."""
    flowgraph = gr.top_block()
    source = blocks.vector_source_c(samples, True)
    flowgraph.connect(source, blocks.throttle(ITEM, RATE), bs.packet_receiver(bs.Link()))
    flowgraph.start()
    start = time.process_time()
    time.sleep(2)
    used = time.process_time() - start
    flowgraph.stop()
    flowgraph.wait()
    return 100 * used / 2


def latency(length: int) -> float:
    """Milliseconds from a PDU into the transmitter to that PDU out of the receiver."""
    link, flowgraph, sink = bs.Link(), gr.top_block(), blocks.message_debug()
    transmitter, receiver = bs.packet_transmitter(link), bs.packet_receiver(link)
    flowgraph.connect(transmitter, receiver)
    flowgraph.msg_connect(receiver, "out0", sink, "store")
    post = partial(transmitter.to_basic_block()._post, pmt.intern("in0"), as_pdu(bytes(length)))
    flowgraph.start()
    times = []
    for count in range(30):
        time.sleep(0.02)
        start = time.perf_counter()
        post()
        while sink.num_messages() == count:
            time.sleep(1e-4)
        times.append(time.perf_counter() - start)
    transmitter.finish()
    flowgraph.wait()
    return 1e3 * statistics.median(times)


def main() -> None:
    throughput()
    noise = next(link_trials.clutter(np.random.default_rng(1), 1))
    timing.print_table("Idle on noise at 4 MS/s", ["% of a core"], [[idle_load(noise)]])
    rows = [[n, latency(n), 1e3 * bs.Link().frame_len(n) / RATE] for n in (100, 1500)]
    timing.print_table("Latency in ms", ["bytes", "both blocks", "on the air at 4 MS/s"], rows)


if __name__ == "__main__":
    main()
