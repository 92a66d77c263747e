# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver in a flowgraph against one of stock blocks, and blocks.copy: MMSE, 16 users."""

import timing  # isort: skip

from collections.abc import Callable
from functools import partial
from typing import Any

import cases
import numpy as np

from gnuradio import blocks, fft, gr
from gnuradio import blockspread as bs

CHIPS = 40_000_000
SOURCE_BUFFERS = 1 << 13, 1 << 18
"""GNU Radio's default, which caps a fast receiver, and a large one. Each gets its better one."""
ITEM = gr.sizeof_gr_complex

Wiring = Callable[[Any, Any, bs.Scheme], list[Any]]
"""Connects a receiver to a source in a flowgraph, and returns its outputs."""


def fused(flowgraph: Any, source: Any, scheme: bs.Scheme) -> list[Any]:
    receiver = bs.receiver_cc(scheme, "mmse", cases.channels(scheme), cases.NOISE_VAR)
    flowgraph.connect(source, receiver)
    return [(receiver, user) for user in range(scheme.users)]


def separate(flowgraph: Any, source: Any, scheme: bs.Scheme) -> list[Any]:
    despreader, outputs = bs.despreader_cc(scheme), []
    flowgraph.connect(source, despreader)
    for user, taps in enumerate(cases.channels(scheme)):
        outputs.append((bs.equalizer_cc(scheme, "mmse", taps, cases.NOISE_VAR), 0))
        flowgraph.connect((despreader, user), outputs[-1])
    return outputs


def stock(flowgraph: Any, source: Any, scheme: bs.Scheme) -> list[Any]:
    """Deinterleave, multiply by the codes, then FFT, multiply and IFFT for each user.

    It is spared some work: it leaves the guard in its output, and treats AMOUR as CIBS
    with DFT codes.
    """
    users, size = scheme.users, scheme.samples_per_block
    codes = scheme.codes if isinstance(scheme, bs.Cibs) else bs.Cibs(users, codes="dft").codes
    split, mix = blocks.deinterleave(ITEM, size), blocks.multiply_matrix_cc(codes.conj().tolist())
    flowgraph.connect(source, split)
    outputs = []
    for user, taps in enumerate(cases.channels(scheme)):
        response = np.fft.fft(taps, size)
        weights = response.conj() / (np.abs(response) ** 2 + cases.NOISE_VAR) / size
        outputs.append((fft.fft_vcc(size, False, []), 0))
        flowgraph.connect((split, user), (mix, user))
        flowgraph.connect(
            (mix, user),
            blocks.stream_to_vector(ITEM, size),
            fft.fft_vcc(size, True, []),
            blocks.multiply_const_vcc(weights),
            outputs[-1],
        )
    return outputs


def copy(flowgraph: Any, source: Any, scheme: bs.Scheme) -> list[Any]:
    block = blocks.copy(ITEM)
    flowgraph.connect(source, block)
    return [(block, 0)]


def run(wiring: Wiring, scheme: bs.Scheme, source_buffer: int) -> None:
    """Zeros go in, as the cheapest source; none of the arithmetic depends on the values."""
    flowgraph = gr.top_block()
    head = blocks.head(ITEM, CHIPS - CHIPS % scheme.chips_per_block)
    zeros = blocks.null_source(ITEM)
    zeros.set_min_output_buffer(0, source_buffer)
    flowgraph.connect(zeros, head)
    outputs = wiring(flowgraph, head, scheme)
    sink = blocks.null_sink(outputs[0][0].output_signature().sizeof_stream_item(0))
    for port, output in enumerate(outputs):
        flowgraph.connect(output, (sink, port))
    flowgraph.run()


def main() -> None:
    wirings = {"fused": fused, "separate": separate, "stock": stock, "copy": copy}
    rows = []
    for name, scheme in cases.SCHEMES.items():
        jobs = {
            f"{key} {size}": partial(run, wiring, scheme, size)
            for key, wiring in wirings.items()
            for size in SOURCE_BUFFERS
        }
        each = timing.seconds_per_call(jobs, rounds=5, least=0)
        took = {key: min(each[f"{key} {size}"] for size in SOURCE_BUFFERS) for key in wirings}
        rates = [CHIPS / seconds / 1e6 for seconds in took.values()]
        rows.append([name, *rates, took["stock"] / took["fused"], took["copy"] / took["fused"]])
    heading = ["scheme", *wirings, "fused / stock", "fused / copy"]
    timing.print_table("Mchip/s in a flowgraph", heading, rows)


if __name__ == "__main__":
    main()
