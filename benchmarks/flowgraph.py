# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers and transmitters in a flowgraph, against stock blocks: MMSE, 16 users."""

import timing  # isort: skip

import argparse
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
LARGE_BUFFER = 1 << 17
"""In chips: as many as `receiver_cc` asks for."""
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


def spreader(scheme: bs.Scheme, user: int) -> list[Any]:
    return [bs.block_spreader_cc(scheme, user)]


def three_blocks(scheme: bs.Cibs, user: int) -> list[Any]:
    """The transmitter of examples/five_blocks.grc, whose first block is a stock one."""
    code = scheme.codes[user]
    return [
        filter.interp_fir_filter_ccc(len(code), code.tolist()),
        bs.chip_interleaver_cc(scheme.block_len, len(code)),
        bs.guard_inserter_cc(scheme.block_len, scheme.guard),
    ]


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


def fused_transmitter(flowgraph: Any, source: Any, scheme: bs.Scheme) -> list[Any]:
    transmitter = bs.transmitter_cc(scheme)
    for user in range(scheme.users):
        flowgraph.connect((source, user), (transmitter, user))
    return [(transmitter, 0)]


class LargeBuffers(gr.top_block):  # type: ignore[misc]
    """Gives every block that it connects large output buffers."""

    def connect(self, *points: Any) -> None:
        for point in points[:-1]:
            block, port = point if isinstance(point, tuple) else (point, 0)
            size = block.output_signature().sizeof_stream_item(port)
            block.set_min_output_buffer(port, LARGE_BUFFER * ITEM // size)
        super().connect(*points)


def items_a_second(wiring: Wiring, scheme: bs.Scheme, large_buffers: bool = False) -> float:
    """Of the source. It gives zeros, the cheapest; no arithmetic here depends on the values."""
    flowgraph = LargeBuffers() if large_buffers else gr.top_block()
    zeros = blocks.null_source(ITEM)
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


def chip_rates(
    scheme: bs.Scheme, receivers: dict[str, Wiring], senders: dict[str, Wiring]
) -> dict[str, float]:
    """In Mchip/s. A receiver whose name starts with "large" runs on large buffers."""
    rates: dict[str, list[float]] = {name: [] for name in receivers | senders}
    for _ in range(ROUNDS):
        for name, wiring in receivers.items():
            rates[name].append(items_a_second(wiring, scheme, name.startswith("large")))
        for name, wiring in senders.items():
            symbols = items_a_second(wiring, scheme)
            rates[name].append(symbols * scheme.chips_per_block / scheme.block_len)
    return {name: statistics.median(each) / 1e6 for name, each in rates.items()}


def receiving() -> None:
    receivers: dict[str, Wiring] = {"fused": fused, "separate": separate}
    receivers |= {"stock": stock, "copy": copy, "large stock": stock, "large copy": copy}
    rows = []
    for name, scheme in cases.SCHEMES.items():
        rates = chip_rates(scheme, receivers, {})
        ours, apart = rates["fused"], rates["separate"]
        for buffers, prefix in ("default", ""), ("large", "large "):
            other, plain = rates[prefix + "stock"], rates[prefix + "copy"]
            ratios = [ours / other, ours / plain, apart / other]
            rows.append([name, buffers, ours, apart, other, plain, *ratios])
    heading = ["Scheme", "Baselines' buffers", "Fused", "Separate", "Stock", "`copy`"]
    heading += ["Fused / stock", "Fused / `copy`", "Separate / stock"]
    timing.print_table("Mchip/s received", heading, rows)


def sending() -> None:
    rows = []
    for name, scheme in cases.SCHEMES.items():
        senders: dict[str, Wiring] = {
            "`transmitter_cc`": fused_transmitter,
            "16 spreaders": partial(transmitters, spreader, scheme.users),
            "One spreader": partial(transmitters, spreader, 1),
        }
        columns = [*senders, "16 chains of three blocks"]
        if isinstance(scheme, bs.Cibs):
            senders[columns[-1]] = partial(transmitters, three_blocks, scheme.users)
        rates = chip_rates(scheme, {"stock": stock}, senders)
        theirs = rates.pop("stock")
        cells = [
            f"{rates[each]:.0f} ({rates[each] / theirs:.1f})" if each in rates else "-"
            for each in columns
        ]
        rows.append([name, theirs, *cells])
    heading = ["Scheme", "Stock receiver", *columns]
    timing.print_table("Mchip/s sent, and the ratio to the stock receiver", heading, rows)


def main() -> None:
    tables = {"receivers": receiving, "transmitters": sending}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=tables, help="by default both")
    only = parser.parse_args().only
    for name in [only] if only else tables:
        tables[name]()


if __name__ == "__main__":
    main()
