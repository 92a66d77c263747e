# SPDX-License-Identifier: GPL-3.0-or-later
"""The error-rate and EVM meter."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import gr

from ... import _checks
from ...receivers.error_count import ErrorCount
from ...schemes.constellation import Constellation
from ..runtime.base import PythonBlock, Streams, ports


class error_meter_cf(PythonBlock):
    """Compares received symbols, on input 0, with those that were sent, on input 1.

    The two optional outputs give the bit error rate and the EVM of each `window`
    symbols. The methods give them since the start or the last `reset`. EVM is the RMS
    error over the RMS of the sent symbols, as a fraction.

    Args:
        constellation: "bpsk", "qpsk", "16qam", a list of points, or a GNU Radio
            constellation. A point's index is its bits.
    """

    def __init__(self, constellation: Any = "qpsk", window: int = 10_000) -> None:
        super().__init__(ports(2), ports(2, np.float32, optional=True))
        # Ending with the reference would stop every user that shares a despreader with
        # this one. So what is received after that, such as padding, is skipped.
        self._set_essential_inputs(1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_constellation(constellation)
        self.set_window(window)
        self.reset()

    def set_constellation(self, constellation: Any) -> None:
        self._constellation = Constellation(constellation)

    def set_window(self, window: int) -> None:
        with self._lock:
            self._window = _checks.whole_number("window", window, 1, 2**31 - 1)
            self._recent = ErrorCount()

    def reset(self) -> None:
        with self._lock:
            self._total = ErrorCount()

    def bits(self) -> int:
        return self._total.bits

    def bit_errors(self) -> int:
        return self._total.bit_errors

    def ber(self) -> float:
        """NaN before the first symbol."""
        return self._total.ber

    def evm(self) -> float:
        """NaN before the first symbol."""
        return self._total.evm

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        received, sent = inputs
        if ends[1] and not len(sent):
            self.consume(0, len(received))
            return 0
        size = min(len(received), len(sent))
        done = produced = 0
        while done < size and (not outputs or produced < len(outputs[0])):
            end = min(size, done + self._window - self._recent.symbols) if outputs else size
            count = ErrorCount.between(received[done:end], sent[done:end], self._constellation)
            self._total += count
            self._recent += count
            done = end
            if outputs and self._recent.symbols == self._window:
                for out, value in zip(outputs, [self._recent.ber, self._recent.evm], strict=False):
                    out[produced] = value
                self._recent = ErrorCount()
                produced += 1
        self.consume_each(done)
        return produced
