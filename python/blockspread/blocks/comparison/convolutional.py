# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder that goes with the projection receiver."""

from collections.abc import Sequence

import numpy as np

from gnuradio import gr

from ..._native import _blocks
from ...schemes.convolutional import (
    DEFAULT_GENERATORS,
    Bits,
    ConvolutionalCode,
    as_code,
    code_symbols,
)
from ...schemes.sequences import acquisition_prefix
from ..runtime.base import WORK_DONE, PythonBlock, Streams, ports


class convolutional_encoder_bc(PythonBlock):
    """Turns bits, the lowest of each byte, into BPSK symbols for a spreader.

    The stream is one code word. The user's `acquisition_prefix` goes ahead of it, and the
    tail follows when the input ends. A tag goes to the first symbol of its bit.
    """

    def __init__(
        self,
        code: ConvolutionalCode | Sequence[int] = DEFAULT_GENERATORS,
        *,
        user: int = 0,
        prefix_len: int = 0,
    ) -> None:
        self._code = as_code(code)
        self._prefix = acquisition_prefix(user, prefix_len)
        self._rate = len(self._code.generators)
        super().__init__(ports(1, np.uint8), ports(1))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_relative_rate(self._rate, 1)
        self._set_lengths(1, 1, _blocks.batch_blocks(1, 1))
        self._set_essential_inputs(0)
        self._restart()

    def set_prefix(self, user: int, prefix_len: int) -> None:
        """For the next stream."""
        with self._lock:
            self._prefix = acquisition_prefix(user, prefix_len)

    def _restart(self) -> None:
        self._register = np.zeros(self._code.memory, np.uint8)
        self._queue = self._prefix
        self._has_ended = False

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        bits, out = inputs[0], outputs[0]
        if self.nitems_read(0) == self.nitems_written(0) == 0:
            self._restart()
        if not len(self._queue):
            if len(bits):
                count = min(len(bits), len(out) // self._rate + 1)
                self._encode(bits[:count] & 1)
                self._move_tags(0, count, lambda bit: bit * self._rate)
                self.consume(0, count)
            elif ends[0]:
                if self._has_ended:
                    return WORK_DONE
                self._encode(np.zeros_like(self._register))
                self._has_ended = True
        count = min(len(self._queue), len(out))
        out[:count], self._queue = self._queue[:count], self._queue[count:]
        return count if count or not self._has_ended else WORK_DONE

    def _encode(self, bits: Bits) -> None:
        history = np.concatenate([self._register, bits])
        self._queue = code_symbols(self._code, history)
        self._register = history[len(bits) :]
