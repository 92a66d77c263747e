# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a bit-loaded link."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...schemes.bit_loading import BitLoading, modulate_blocks
from ..runtime.blockwise import WholeBlocks


class _LoadingBlock(WholeBlocks):
    _modulates: bool

    def __init__(self, loading: BitLoading) -> None:
        types = (np.uint8, np.complex64)
        super().__init__(
            1, 1, pads=self._modulates, types=types if self._modulates else types[::-1]
        )
        self._loading = loading
        self.set_loading(loading)

    def set_loading(self, loading: BitLoading) -> None:
        """From the next block on. The block length must stay the same."""
        if not isinstance(loading, BitLoading):
            raise TypeError(f"loading is {loading!r:.60}; it must be a BitLoading")
        size = self._loading.block_len
        if loading.block_len != size:
            raise ValueError(f"the loading has block_len={loading.block_len}; it must stay {size}")
        with self._lock:
            lengths = (loading.bits_per_block, size)
            self._resize(*(lengths if self._modulates else lengths[::-1]))
            self._loading = loading

    def _place(self, item: int) -> int:
        return 0


class bit_loader_bc(_LoadingBlock):
    """`BitLoading.modulate` as a block, ahead of one user's pilot inserter or spreader.

    It takes the lowest bit of each byte. Zeros fill a last partial block. Tags move to the
    start of their block.
    """

    _modulates = True

    def _process(self, blocks: NDArray[Any], out: NDArray[Any]) -> None:
        out[:] = modulate_blocks(self._loading, blocks & 1)


class bit_unloader_cb(_LoadingBlock):
    """`BitLoading.demodulate` as a block, after a "zf" equalizer. It yields a bit a byte.

    A last partial block is dropped with a warning. Tags move to the start of their block.
    """

    _modulates = False

    def _process(self, blocks: NDArray[Any], out: NDArray[Any]) -> None:
        out[:] = self._loading.demodulate(blocks.ravel()).reshape(out.shape)
