# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers and transmitters in a flowgraph, against stock blocks: MMSE, 16 users."""

import timing  # isort: skip

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cases
import numpy as np

from gnuradio import blocks, fft, filter, gr
from gnuradio import blockspread as bs

ROUNDS = 5
WARM_UP, SECONDS = 0.15, 0.25
LARGE_BUFFER = 1 << 18
ITEM = gr.sizeof_gr_complex

Wiring = Callable[[Any, Any, bs.Scheme], list[Any]]
"""Connects blocks to a source in a flowgraph, and returns its outputs."""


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


def spreader(scheme: bs.Cibs, user: int) -> list[Any]:
    return [bs.block_spreader_cc(scheme, user)]


def three_blocks(scheme: bs.Cibs, user: int) -> list[Any]:
    """The transmitter of examples/five_blocks.grc, whose first block is a stock one."""
    code = scheme.codes[user]
    return [
        filter.interp_fir_filter_ccc(len(code), code.tolist()),
        bs.chip_interleaver_cc(scheme.block_len, len(code)),
        bs.guard_inserter_cc(scheme.block_len, scheme.guard),
    ]


def stock_filter(scheme: bs.Cibs, user: int) -> list[Any]:
    return three_blocks(scheme, user)[:1]


def transmitters(
    chain: Callable[[Any, int], list[Any]], users: int, flowgraph: Any, source: Any, scheme: Any
) -> list[Any]:
    """The chips of several users are added up, by the block that the examples use."""
    ends = []
    for user in range(users):
        each = chain(scheme, user)
        flowgraph.connect(source, *each)
        ends.append((each[-1], 0))
    if users == 1:
        return ends
    total = bs.multiuser_channel_cc(users)
    for port, end in enumerate(ends):
        flowgraph.connect(end, (total, port))
    return [(total, 0)]


def items_a_second(wiring: Wiring, scheme: bs.Scheme, source_buffer: int = 0) -> float:
    """Of the source. It gives zeros, the cheapest; no arithmetic here depends on the values."""
    flowgraph, zeros = gr.top_block(), blocks.null_source(ITEM)
    if source_buffer:
        zeros.set_min_output_buffer(0, source_buffer)
    outputs = wiring(flowgraph, zeros, scheme)
    sink = blocks.null_sink(outputs[0][0].output_signature().sizeof_stream_item(0))
    for port, output in enumerate(outputs):
        flowgraph.connect(output, (sink, port))
    flowgraph.start()
    time.sleep(WARM_UP)
    start, first = time.perf_counter(), zeros.nitems_written(0)
    time.sleep(SECONDS)
    items, seconds = zeros.nitems_written(0) - first, time.perf_counter() - start
    flowgraph.stop()
    flowgraph.wait()
    return float(items / seconds)


def chip_rates(scheme: bs.Scheme) -> dict[str, float]:
    """In Mchip/s. Ours run on default settings; the baselines also try a large source buffer."""
    receivers = {"fused": fused, "separate": separate, "stock": stock, "copy": copy}
    senders = {}
    if isinstance(scheme, bs.Cibs):
        senders = {
            f"{chain.__name__} {users}": partial(transmitters, chain, users)
            for chain in (spreader, three_blocks, stock_filter)
            for users in (1, scheme.users)
        }
    rates: dict[str, list[float]] = {name: [] for name in receivers | senders}
    for _ in range(ROUNDS):
        for name, wiring in receivers.items():
            buffers = (0, LARGE_BUFFER) if wiring in (stock, copy) else (0,)
            rates[name].append(max(items_a_second(wiring, scheme, size) for size in buffers))
        for name, wiring in senders.items():
            symbols = items_a_second(wiring, scheme)
            rates[name].append(symbols * scheme.chips_per_block / scheme.block_len)
    return {name: statistics.median(each) / 1e6 for name, each in rates.items()}


def main() -> None:
    receiving, sending = [], []
    for name, scheme in cases.SCHEMES.items():
        rates = chip_rates(scheme)
        ours, apart, theirs, plain = (rates.pop(key) for key in list(rates)[:4])
        ratios = [ours / theirs, ours / plain, apart / theirs]
        receiving.append([name, ours, apart, theirs, plain, *ratios])
        if rates:
            sending.append(
                [name, *(f"{each:.3g} ({each / theirs:.1f})" for each in rates.values())]
            )
    heading = ["Scheme", "Fused", "Separate", "Stock", "`copy`"]
    heading += ["Fused / stock", "Fused / `copy`", "Separate / stock"]
    timing.print_table("Mchip/s received", heading, receiving)
    forms = "Spreader", "Three blocks", "Stock filter alone"
    heading = ["Scheme", *(f"{form}, {users}" for form in forms for users in ("1 user", "16"))]
    timing.print_table("Mchip/s sent, and the ratio to the stock receiver", heading, sending)


if __name__ == "__main__":
    main()
