# SPDX-License-Identifier: GPL-3.0-or-later
"""All users' transmitters and multipath channels, in one block."""

from collections.abc import Sequence

import numpy as np

from ..._checks import Coefficients, Samples
from ..._native import _blocks
from ...blocks.runtime.base import WORK_DONE, PythonBlock, Streams, ports
from ...schemes.scheme import Scheme
from ..trials.air import Uplink
from ..trials.scene import Scene
from .pilots import PilotCycle


class UplinkBlock(PythonBlock):
    """Gives what a pilot inserter and a spreader for each user would, after a multiuser channel.

    Those blocks would each move every chip. This one sends as a sweep does: where the scheme
    repeats a block of symbols, it filters the block once and not once for each copy. Its inputs
    must all have the same number of whole blocks.

    Attributes:
        chips: Sent so far, with the channels' tail once that has gone.
    """

    def __init__(self, scheme: Scheme, channels: Sequence[Coefficients], cycle: PilotCycle) -> None:
        super().__init__(ports(scheme.users), ports(1))
        users, length = tuple(range(scheme.users)), max(map(len, channels))
        taps = np.array([np.pad(row, (0, length - len(row))) for row in channels])
        self._scene = Scene(users, users, taps[:, None], 0, None)
        self._uplink, self._cycle = Uplink(scheme, users, length), cycle
        self._lengths = lengths = scheme.block_len, scheme.chips_per_block
        self._tail = np.zeros(length - 1, np.complex64)
        self.chips = 0
        self.set_relative_rate(*lengths[::-1])
        self._set_lengths(*lengths, _blocks.batch_blocks(*lengths))
        self._set_essential_inputs(0)
        self._set_takes_turns(False)  # nearly all of its time is spent without the GIL

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        (size, chips), out = self._lengths, outputs[0]
        ready = min(map(len, inputs)) // size
        if not ready:
            return self._send_tail(out) if all(ends) else 0
        pilot, blocks = self._cycle.run_at(self.chips // chips)
        blocks = min(blocks, len(out) // chips)
        if pilot is None:
            blocks = min(blocks, ready)
            symbols = np.array([each[: blocks * size] for each in inputs])
            self.consume_each(blocks * size)
        else:
            symbols = self._cycle.pilots[:, pilot : pilot + blocks]
        count = blocks * chips
        end = count + len(self._tail)
        arriving = out[:end] if end <= len(out) else np.empty(end, np.complex64)
        arriving[: len(self._tail)], arriving[len(self._tail) :] = self._tail, 0
        self._uplink(symbols.reshape(len(inputs), blocks, size), self._scene, arriving)
        out[:count] = arriving[:count]  # free if they are the same memory
        self._tail = arriving[count:].copy()
        self.chips += count
        return count

    def _send_tail(self, out: Samples) -> int:
        count = min(len(self._tail), len(out))
        out[:count], self._tail = self._tail[:count], self._tail[count:]
        self.chips += count
        return count or WORK_DONE
