# SPDX-License-Identifier: GPL-3.0-or-later
"""A link of many small blocks on the module's own block gateway, and on GNU Radio's."""

import contextlib
import statistics
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np
import timing
from separate_blocks import SeparateLoopback

from gnuradio import blockspread as bs
from gnuradio import gr
from gnuradio.blockspread.blocks.runtime import base
from gnuradio.blockspread.channels.multiuser import rayleigh_taps
from gnuradio.blockspread.lab.loopback.payloads import Payload

ROUNDS = 5
CHIPS = 8_000_000


class Stock(gr.basic_block):  # type: ignore[misc]
    """Runs one of our blocks' work behind GNU Radio's gateway, with buffers as large as ours.

    It cannot learn that an input has ended, so it loses the stream's last partial block.
    """

    def __init__(self, block: Any) -> None:
        types = block.input_signature(), block.output_signature()
        by_size = {4: np.float32, 8: np.complex64}
        inputs, outputs = (
            gr.py_io_signature(
                each.min_streams(),
                each.max_streams(),
                [by_size[each.sizeof_stream_item(0)]] if each.max_streams() else [],
            )
            for each in types
        )
        super().__init__(block.name(), inputs, outputs)
        lengths: tuple[int, ...] = getattr(block, "lengths", (1, 1, 1))
        self.block, (self.needed, out_len, batch) = block, lengths
        self.set_tag_propagation_policy(block.tag_propagation_policy())
        self.set_relative_rate(block.relative_rate())
        self.set_output_multiple(out_len)
        for port in range(types[1].max_streams()):
            self.set_min_output_buffer(port, 2 * out_len * batch)
        for name in "consume", "consume_each", "nitems_read", "nitems_written":
            setattr(block, name, getattr(self, name))
        block._tags = self.get_tags_in_window
        block._add_tag = lambda port, item, *tag: self.add_item_tag(
            port, self.nitems_written(port) + item, *tag
        )

    def forecast(self, room: int, inputs: int) -> list[int]:
        return [self.needed] * inputs

    def general_work(self, inputs: Any, outputs: Any) -> Any:
        return self.block._general_work(inputs, outputs, [False] * len(inputs))


@contextlib.contextmanager
def stock_gateway() -> Iterator[None]:
    stand_ins: dict[Any, Stock] = {}

    def to_basic_block(block: Any) -> Any:
        if block not in stand_ins:
            stand_ins[block] = Stock(block)
        return stand_ins[block].to_basic_block()

    def set_lengths(block: Any, *lengths: int) -> None:
        block.lengths = lengths

    with mock.patch.multiple(
        base.PythonBlock, to_basic_block=to_basic_block, _set_lengths=set_lengths
    ):
        yield


@contextlib.contextmanager
def without_turns() -> Iterator[None]:
    connect = base.PythonBlock.to_basic_block

    def to_basic_block(block: Any) -> Any:
        block._set_takes_turns(False)
        return connect(block)

    with mock.patch.object(base.PythonBlock, "to_basic_block", to_basic_block):
        yield


def cpu_seconds_per_mchip(users: int) -> float:
    scheme = bs.Cibs(users)
    size = CHIPS // scheme.chips_per_block * scheme.block_len // 4
    taps = list(rayleigh_taps(users, scheme.guard, np.random.default_rng(0)))
    link = SeparateLoopback(scheme, "mmse", taps, 1e-4, [Payload(size)] * users, 0)
    start = time.process_time()
    result = link.run([None] * users, lambda _: None)
    used = time.process_time() - start
    assert all(user.bits > 0.99 * 8 * size and not user.bit_errors for user in result.users)
    return float(used / result.chips * 1e6)


def main() -> None:
    gateways: dict[str, Any] = {
        "ours": contextlib.nullcontext,
        "ours without turns": without_turns,
        "GNU Radio's": stock_gateway,
    }
    rows = []
    for users in 4, 16:
        costs: dict[str, list[float]] = {name: [] for name in gateways}
        for _ in range(ROUNDS):
            for name, gateway in gateways.items():
                with gateway():
                    costs[name].append(cpu_seconds_per_mchip(users))
        ours, *others = map(statistics.median, costs.values())
        rows.append([users, 1 / ours, *(other / ours for other in others)])
    heading = ["users", "Mchip a CPU second", *(f"{name} / ours" for name in list(gateways)[1:])]
    timing.print_table("CPU time of the link", heading, rows)


if __name__ == "__main__":
    main()
