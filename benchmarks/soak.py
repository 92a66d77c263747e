# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `packet_receiver` on a long stream of frames with faults in and between them.

It fails if a wrong packet is delivered, an undamaged frame is not received whole, or the
memory grows. To keep the source cheap, the frames come from a pool that is made once.
"""

import argparse
import collections
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
import usage
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio import gr

Samples = NDArray[np.complex64]

POOL = 24
SNR_DB = 30
SLACK = 32
"""Samples by which a packet's `sample_index` may be off."""
MOST_GROWTH = np.inf if "libasan" in os.environ.get("LD_PRELOAD", "") else 10e6
"""Bytes, after the first fifth of the run. The address sanitizer holds on to what is freed."""


@dataclass
class Frame:
    samples: Samples
    payloads: dict[int, bytes]


@dataclass
class Sent:
    starts: range
    """Where the receiver may place it: earlier than it lies, if its preamble has lost samples."""
    damaged: bool
    awaited: dict[int, bytes]


def gaussian(rng: np.random.Generator, count: int) -> Samples:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)


def make_frame(link: bs.Link, rng: np.random.Generator) -> Frame:
    """With a mode, lengths, a channel and a pair of radios of its own."""
    modulation = str(rng.choice(["bpsk", "qpsk", "16qam"]))
    transmitter = bs.PacketTransmitter(link, modulation=modulation, coded=rng.random() < 0.7)
    longest = int(rng.choice([20, 200, 600]))
    users = [user for user in transmitter.users if user == 0 or rng.random() < 0.8]
    payloads = {user: rng.bytes(int(rng.integers(8, longest))) for user in users}
    radios = bs.RadioModel(
        link.sample_rate,
        taps=[1, *0.2 * gaussian(rng, 2)],
        delay=rng.random(),
        carrier_offset_hz=rng.uniform(-98e3, 98e3),
        clock_offset_ppm=rng.uniform(-40, 40),
        dc=0.05 * gaussian(rng, 1)[0],
        noise_var=transmitter.symbol_energy / 10 ** (SNR_DB / 10),
        seed=int(rng.integers(2**32)),
    )
    samples = transmitter([payloads.get(user) for user in transmitter.users])
    return Frame(radios(samples, last=True), payloads)


def make_faults(rng: np.random.Generator) -> dict[str, Callable[[Samples], Samples]]:
    """Each may change its argument."""
    noise = gaussian(rng, 1 << 15)

    def span(samples: Samples) -> slice:
        start, length = rng.integers(len(samples)), int(len(noise) ** rng.random())
        return slice(start, min(start + length, len(samples)))

    def overwrite(samples: Samples, values: list[complex]) -> Samples:
        samples[span(samples)] = rng.choice(np.array(values))
        return samples

    def burst(samples: Samples) -> Samples:
        part = samples[span(samples)]
        part += noise[: len(part)] * 10 ** rng.uniform(-1, 3)
        return samples

    def step(samples: Samples) -> Samples:
        samples[span(samples).start :] *= 10 ** rng.uniform(-2, 2)
        return samples

    def clip(samples: Samples) -> Samples:
        limit = rng.uniform(0.01, 0.3)
        return samples.view(np.float32).clip(-limit, limit).view(np.complex64)

    return {
        "silence": lambda samples: overwrite(samples, [0]),
        "NaN or Inf": lambda samples: overwrite(samples, [np.nan, np.inf, -np.inf, 3e38j]),
        "dropout": lambda samples: np.delete(samples, span(samples)),
        "clipping": clip,
        "burst": burst,
        "level step": step,
        "no start": lambda samples: samples[span(samples).start :],
        "no end": lambda samples: samples[: span(samples).start],
    }


class Ledger(gr.basic_block):  # type: ignore[misc]
    """Ticks off each packet against the frames that are under way."""

    def __init__(self) -> None:
        super().__init__("ledger", None, None)
        self.counts: collections.Counter[str] = collections.Counter()
        self._open: collections.deque[Sent] = collections.deque()
        self._lock = threading.Lock()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.tick_off)

    def expect(self, frame: Sent) -> None:
        with self._lock:
            self._open.append(frame)

    def tick_off(self, pdu: Any) -> None:
        user, index = (
            pmt.to_long(pmt.dict_ref(pmt.car(pdu), pmt.intern(key), pmt.PMT_NIL))
            for key in ("user", "sample_index")
        )
        payload = bytes(pmt.u8vector_elements(pmt.cdr(pdu)))
        with self._lock:
            frames = [f for f in self._open if index in f.starts and f.awaited.get(user) == payload]
            if frames:  # a stump of the same frame of the pool may lie just ahead of a whole one
                del min(frames, key=lambda frame: frame.damaged).awaited[user]
                self.counts["packets"] += 1
            else:
                self.counts["wrong"] += 1
                print(f"a wrong packet for user {user} at sample {index}", file=sys.stderr)
        self.close(index - 10**6)

    def close(self, before: float) -> None:
        with self._lock:
            while self._open and self._open[0].starts.stop < before:
                frame = self._open.popleft()
                self.counts["damaged" if frame.damaged else "undamaged"] += 1
                if frame.awaited and not frame.damaged:
                    self.counts["missed"] += 1
                    print(f"users {[*frame.awaited]} missed at {frame.starts}", file=sys.stderr)


def stream(link: bs.Link, ledger: Ledger, total: float, seed: int) -> Iterator[Samples]:
    """Frames at levels 80 dB apart, a third of them damaged, with or without gaps."""
    rng = np.random.default_rng(seed)
    pool = [make_frame(link, rng) for _ in range(POOL)]
    noise, faults = 0.02 * gaussian(rng, 1 << 16), list(make_faults(rng).values())
    done = 0
    while done < total:
        frame, level = pool[rng.integers(POOL)], np.float32(10 ** rng.uniform(-3, 1))
        gap = noise[: int(len(noise) ** rng.random()) * (rng.random() < 0.7)]
        samples, damaged = frame.samples, rng.random() < 1 / 3
        with np.errstate(all="ignore"):
            if len(gap) and rng.random() < 0.5:
                gap = faults[rng.integers(len(faults))](gap.copy())
            if damaged:
                samples = faults[rng.integers(len(faults))](samples.copy())
            gap, samples = level * gap, level * samples
        done += len(gap) + len(samples)
        starts = range(done - len(frame.samples) - SLACK, done - len(samples) + SLACK)
        ledger.expect(Sent(starts, damaged, dict(frame.payloads)))
        yield gap
        yield samples


class Source(gr.sync_block):  # type: ignore[misc]
    """Attributes:
    resident: The process's memory in bytes, at each millionth sample.
    """

    def __init__(self, pieces: Iterator[Samples]) -> None:
        super().__init__("source", None, [np.complex64])
        self.samples = 0
        self.resident: list[int] = []
        self._pieces, self._rest = pieces, np.zeros(0, np.complex64)

    def work(self, _: Any, outputs: list[Samples]) -> int:
        while not len(self._rest):
            if (piece := next(self._pieces, None)) is None:
                return -1
            self._rest = piece
        count = min(len(outputs[0]), len(self._rest))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        self.samples += count
        if self.samples >= 1e6 * len(self.resident):
            self.resident.append(usage.resident_bytes())
        return count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e9)
    parser.add_argument("--direction", choices=["downlink", "uplink"], default="downlink")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    link, ledger = bs.Link(direction=arguments.direction), Ledger()
    source = Source(stream(link, ledger, arguments.samples, arguments.seed))
    flowgraph, receiver = gr.top_block(), bs.packet_receiver(link)
    flowgraph.connect(source, receiver)
    for user in range(link.scheme.users):
        flowgraph.msg_connect(receiver, f"out{user}", ledger, "in")
    flowgraph.run()
    ledger.close(np.inf)

    counts, settled = ledger.counts, source.resident[len(source.resident) // 5 :]
    growth = max(settled) - settled[0]
    print(
        "| Link | Samples | Frames damaged | Undamaged | Of those, missed | Packets | Wrong "
        "| Memory | Growth | CPU |\n" + "|---" * 10 + "|\n"
        f"| {arguments.direction} | {source.samples:,} | {counts['damaged']:,} "
        f"| {counts['undamaged']:,} | {counts['missed']} | {counts['packets']:,} "
        f"| {counts['wrong']} | {settled[0] / 1e6:.0f} MB | {growth / 1e6:.1f} MB "
        f"| {time.process_time():.0f} s |"
    )
    ended_early = source.samples < arguments.samples
    return int(bool(counts["missed"] or counts["wrong"]) or growth > MOST_GROWTH or ended_early)


if __name__ == "__main__":
    sys.exit(main())
