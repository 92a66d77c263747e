# SPDX-License-Identifier: GPL-3.0-or-later
"""Alamouti's encoder and decoder by themselves, for links of the user's own."""

import numpy as np

from ... import _checks
from ..._checks import Samples
from ...schemes.alamouti import alamouti_decode, alamouti_encode
from ..runtime.multiport import MultiportBlock


class _AlamoutiBlock(MultiportBlock):
    def __init__(self, inputs: int, outputs: int, gain: float) -> None:
        super().__init__(inputs, outputs)
        self._held = np.zeros((inputs, 0), np.complex64)
        self.set_gain(gain)

    def set_gain(self, gain: float) -> None:
        with self._lock:
            self._gain = _checks.real_number("gain", gain, 0, 1e30)

    def _restart(self) -> None:
        self._held = self._held[:, :0]

    def _whole_pairs(self, items: Samples) -> Samples:
        joined = np.hstack([self._held, items])
        whole, self._held = np.hsplit(joined, [joined.shape[1] // 2 * 2])
        return whole


class alamouti_encoder_cc(_AlamoutiBlock):
    """`alamouti_encode` times `gain`, with an output for each antenna. Tags go to the first."""

    def __init__(self, *, gain: float = 1.0) -> None:
        super().__init__(1, 2, gain)

    def _convert(self, items: Samples, last: bool) -> Samples:
        symbols = np.hstack([self._held, items]) if last else self._whole_pairs(items)
        return alamouti_encode(symbols[0]) * np.float32(self._gain)


class alamouti_decoder_cc(_AlamoutiBlock):
    """`alamouti_decode` times `gain`, with an input for each antenna's detected symbols."""

    def __init__(self, *, gain: float = 1.0) -> None:
        super().__init__(2, 1, gain)

    def _convert(self, items: Samples, last: bool) -> Samples:
        symbols = alamouti_decode(self._whole_pairs(items))
        if last and self._held.size:
            self._warn("the stream ended on the first period of a pair; it is dropped")
        return symbols[None] * np.float32(self._gain)
