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
SAMPLES = 10_000_000
OFDM_SAMPLES = 1_000_000
USERS = 16


Rates = tuple[float, float]
"""MS/s by the clock, and by the CPU time of all threads."""


def now() -> Rates:
    return time.perf_counter(), time.process_time()


def rates(samples: int, start: Rates, end: Rates) -> Rates:
    return samples / (end[0] - start[0]) / 1e6, samples / (end[1] - start[1]) / 1e6


def timed_run(flowgraph: Any, samples: int) -> Rates:
    start = now()
    flowgraph.run()
    return rates(samples, start, now())


def rewound(source: Any) -> Any:
    """GNU Radio would also hold it to the size that its buffer had in the last flowgraph."""
    source.rewind()
    source.set_max_output_buffer(-1)
    return source


class Case:
    """Frames back to back, with all users sending."""

    def __init__(self, link: bs.Link, length: int, snr_db: float = 20, **mode: Any) -> None:
        rng = np.random.default_rng(1)
        self.link, self.mode = link, mode
        self.payloads = [rng.bytes(length) for _ in range(USERS)]
        transmitter = bs.PacketTransmitter(self.link, **mode)
        frame = transmitter(self.payloads)
        self.frames = SAMPLES // len(frame)
        self.count = self.frames * len(frame)
        impairments = {"taps": [0.9, 0, 0.3j, 0.2], "dc": 0.1, "bits": 8}
        impairments |= {"carrier_offset_hz": 100e3, "clock_offset_ppm": -40}
        noise_var = transmitter.symbol_energy / 10 ** (snr_db / 10)
        radios = bs.RadioModel(RATE, noise_var=noise_var, **impairments)
        self.received = radios(np.pad(frame, (0, 64)))[: len(frame)]
        self.source = blocks.vector_source_c(np.tile(self.received, self.frames))

    def receive(self) -> Rates:
        flowgraph, receiver = gr.top_block(), bs.packet_receiver(self.link)
        sink = blocks.message_debug()
        flowgraph.connect(rewound(self.source), receiver)
        for user in range(USERS):
            flowgraph.msg_connect(receiver, f"out{user}", sink, "store")
        result = timed_run(flowgraph, self.count)
        assert sink.num_messages() == USERS * self.frames, receiver.counters()
        return result

    def receive_by_stages(self, cleans: bool = True) -> Rates:
        flowgraph, link = gr.top_block(), self.link
        sinks = [blocks.message_debug() for _ in range(USERS)]  # each ends with its first sender
        despreader = bs.despreader_cc(link.scheme)
        front_end = [bs.front_end_cc(link)] if cleans else []
        flowgraph.connect(rewound(self.source), *front_end, bs.frame_sync_cc(link), despreader)
        for user in range(USERS):
            deframer = bs.packet_deframer(link, user)
            equalizer = bs.equalizer_cc(link.scheme, "mmse", user=user)
            flowgraph.connect((despreader, user), equalizer, deframer)
            flowgraph.msg_connect(deframer, "out", sinks[user], "store")
        result = timed_run(flowgraph, self.count)
        assert all(sink.num_messages() == self.frames for sink in sinks)
        return result

    def transmit(self) -> Rates:
        flowgraph, transmitter = gr.top_block(), bs.packet_transmitter(self.link, **self.mode)
        flowgraph.connect(transmitter, blocks.null_sink(ITEM))
        inbox = transmitter.to_basic_block()
        for user, payload in enumerate(self.payloads):
            port, message = pmt.intern(f"in{user}"), as_pdu(payload)
            for _ in range(self.frames):
                inbox._post(port, message)
        transmitter.finish()
        result = timed_run(flowgraph, self.count)
        assert transmitter.nitems_written(0) == self.count
        return result


class Ofdm:
    """Stock ofdm_rx on its defaults, with uncoded QPSK at 30 dB, and two symbols between frames."""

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

    def receive(self) -> Rates:
        """From the start to the last packet."""
        flowgraph, sink = gr.top_block(), blocks.message_debug()
        to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_length")
        flowgraph.connect(rewound(self.source), digital.ofdm_rx(bps_payload=2), to_pdu)
        flowgraph.msg_connect(to_pdu, "pdus", sink, "store")
        start = last = now()
        flowgraph.start()
        seen = 0
        while time.perf_counter() - last[0] < 0.2:  # it may never finish by itself
            time.sleep(0.01)
            if sink.num_messages() > seen:
                seen, last = sink.num_messages(), now()
        flowgraph.stop()
        flowgraph.wait()
        assert seen > 0.9 * self.frames, seen
        return rates(self.count, start, last)


def as_pdu(payload: bytes) -> Any:
    return pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))


def throughput(scheme: bs.Cibs, rounds: int = 7) -> None:
    """Stock packets have the same length, up to 500 bytes: 1,500 overflow its buffers."""
    rows = []
    for direction, coded, length, snr_db in [
        ("downlink", True, 100, 20),
        ("downlink", True, 500, 20),
        ("downlink", True, 1500, 20),
        ("downlink", False, 1500, 20),
        ("downlink", True, 1500, 10),  # where every packet has bits to correct
        ("uplink", True, 100, 20),
        ("uplink", True, 1500, 20),
        ("uplink", True, 1500, 10),
    ]:
        case = Case(bs.Link(scheme, direction=direction), length, snr_db, coded=coded)
        ofdm = Ofdm(min(length, 500))
        # They take turns, so that a change in the machine's load reaches them all.
        bare = partial(case.receive_by_stages, cleans=False)
        contenders = case.receive, bare, case.receive_by_stages, case.transmit, ofdm.receive
        measured = [[run() for run in contenders] for _ in range(rounds)]
        speeds, by_cpu_time = np.median(measured, axis=0).T
        ratios = *speeds[:3] / speeds[-1], by_cpu_time[0] / by_cpu_time[-1]
        rows.append([direction, coded, length, snr_db, speeds[0], *speeds[3:], *ratios])
    heading = ["link", "coded", "bytes", "dB", "fused", "transmitter", "ofdm_rx", "fused / ofdm_rx"]
    heading += ["chain / ofdm_rx", "with front end", "fused by CPU time"]
    title = f"MS/s in a flowgraph, M={USERS}, K={scheme.block_len}, L={scheme.guard}"
    timing.print_table(title, heading, rows)


def idle_load(samples: Samples, sink: Any) -> float:
    """Percent of a core at 4 MS/s, with the source and the throttle."""
    flowgraph = gr.top_block()
    source = blocks.vector_source_c(samples, True)
    flowgraph.connect(source, blocks.throttle(ITEM, RATE), sink)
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
    throughput(bs.Cibs(USERS))
    noise = next(link_trials.clutter(np.random.default_rng(1), 1))
    sinks = {"packet_receiver": bs.packet_receiver(bs.Link()), "null_sink": blocks.null_sink(ITEM)}
    loads = [idle_load(noise, sink) for sink in sinks.values()]
    timing.print_table("Percent of a core, on noise at 4 MS/s", list(sinks), [loads])
    rows = [[n, latency(n), 1e3 * bs.Link().frame_len(n) / RATE] for n in (100, 1500)]
    timing.print_table("Latency in ms", ["bytes", "both blocks", "on the air at 4 MS/s"], rows)


if __name__ == "__main__":
    main()
