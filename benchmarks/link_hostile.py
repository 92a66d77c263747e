# SPDX-License-Identifier: GPL-3.0-or-later
"""What the packet receiver spends on streams that are made to waste its time and memory."""

import timing  # isort: skip

import gc
import time

import numpy as np
from link_trials import Rng, Samples
from usage import heap_bytes

from gnuradio import blockspread as bs
from gnuradio.blockspread.link.link import layout_of


def piled(frame: Samples, step: int, count: int) -> Samples:
    """`count` samples in which the frame starts anew every `step`, on top of the earlier ones."""
    stream = np.zeros(count, np.complex64)
    for start in range(0, count, step):
        stream[start : start + len(frame)] += frame[: count - start]
    return stream


def streams(rng: Rng, link: bs.Link, count: int) -> dict[str, Samples]:
    """All users' headers claim the longest payload that there is."""
    layout, rate, users = layout_of(link), link.samples_per_chip, link.scheme.users
    transmitter = bs.PacketTransmitter(link, modulation="bpsk")
    frame = transmitter([rng.bytes(transmitter.max_payload) for _ in range(users)])
    preamble, block = layout.preamble_chips * rate, link.scheme.chips_per_block * rate
    headers = preamble + (layout.header_end) * block + 50 * rate
    loud_start = np.concatenate([30 * frame[:headers], frame[headers : 300 * block]])
    return {
        "noise": rng.standard_normal(2 * count, np.float32).view(np.complex64),
        "longest frames": np.resize(frame, count),
        "preambles, back to back": np.resize(frame[:preamble], count),
        "preambles, piled up": piled(frame[:preamble], preamble // 5 + 1, count),
        "headers, back to back": np.resize(frame[:headers], count),
        "frames, piled up": piled(loud_start, 20 * block + 211, count),
    }


def cost(link: bs.Link, stream: Samples) -> tuple[float, float]:
    """Nanoseconds of CPU time a sample, and the most MB that a receiver holds between calls."""
    gc.collect()
    before, most = heap_bytes(), 0
    receiver, seconds = bs.PacketReceiver(link), 0.0
    for first in range(0, len(stream), 1 << 15):
        start = time.thread_time()
        receiver(stream[first : first + (1 << 15)])
        seconds += time.thread_time() - start
        most = max(most, heap_bytes() - before)
    return 1e9 * seconds / len(stream), most / 1e6


def main() -> None:
    rows: dict[str, list[float]] = {}
    for link in bs.Link(), bs.Link(direction="uplink"):
        for name, stream in streams(np.random.default_rng(1), link, 5_000_000).items():
            rows.setdefault(name, []).extend(cost(link, stream))
    heading = ["stream", "downlink, ns", "downlink, MB", "uplink, ns", "uplink, MB"]
    timing.print_table("Time a sample, and memory", heading, [[k, *v] for k, v in rows.items()])


if __name__ == "__main__":
    main()
