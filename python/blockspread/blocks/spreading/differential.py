# SPDX-License-Identifier: GPL-3.0-or-later
"""The differential encoder and decoder."""

from typing import Any

import numpy as np

from ..._checks import Samples
from ...schemes.differential import Differential, encode_after, first_symbol
from ..runtime.blockwise import WholeBlocks


class _DifferentialBlock(WholeBlocks):
    def __init__(self, constellation: Any = "qpsk") -> None:
        self._code = Differential(constellation)
        self._previous: np.complex64 | None = None  # on the channel's side
        super().__init__(1, 1, pads=False)

    def set_constellation(self, constellation: Any) -> None:
        with self._lock:
            self._code = Differential(constellation)

    def _restart(self) -> None:
        super()._restart()
        self._previous = None


class differential_encoder_cc(_DifferentialBlock):
    """`Differential.encode` as a block, ahead of the spreader. Tags stay with their symbols."""

    def _convert(self, blocks: Samples, out: Samples) -> tuple[int, int]:
        if self._previous is None:
            out[0] = self._previous = first_symbol(self._code)
            return 0, 1
        return super()._convert(blocks, out)

    def _process(self, blocks: Samples, out: Samples) -> None:
        assert self._previous is not None
        out[:, 0] = encode_after(self._code, blocks[:, 0], self._previous)
        self._previous = out[-1, 0]


class differential_decoder_cc(_DifferentialBlock):
    """`Differential.decode` as a block, after the equalizer.

    Tags stay with their symbols; those of the first, which is dropped, go to the second.
    """

    def _convert(self, blocks: Samples, out: Samples) -> tuple[int, int]:
        if self._previous is None:
            self._previous, self._early_tags = blocks[0, 0], self._tags(0, 0, 1)
            return 1, 0
        while self._early_tags:
            tag = self._early_tags.pop(0)
            self._add_tag(0, 0, tag.key, tag.value, tag.srcid)
        return super()._convert(blocks, out)

    def _process(self, blocks: Samples, out: Samples) -> None:
        assert self._previous is not None
        out[:, 0] = self._code.decode(np.insert(blocks[:, 0], 0, self._previous))
        self._previous = blocks[-1, 0]
