# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of a bit-loaded link."""

from collections.abc import Sequence

import numpy as np

from gnuradio import gr

from .. import _blocks
from ..schemes.bit_loading import MAX_BITS, BitLoading
from .base import PythonBlock, Streams, ports


class _LoadingBlock(PythonBlock):
    """Has room for any loading of its block length. Tags move to the start of their block."""

    def __init__(self, loading: BitLoading, *, modulates: bool) -> None:
        sides = [ports(1, np.uint8), ports(1)]
        super().__init__(*(sides if modulates else sides[::-1]))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._modulates = modulates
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
            self._loading = loading
            lengths = (loading.bits_per_block, size)
            self._in_len, self._out_len = lengths if self._modulates else lengths[::-1]
            self.set_relative_rate(self._out_len, self._in_len)
            items = MAX_BITS * size * _blocks.batch_blocks(size, MAX_BITS * size)
            self._set_lengths(self._in_len, self._out_len, items // max(lengths))

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        items, out = inputs[0], outputs[0]
        blocks = len(items) // self._in_len
        if ends[0] and not blocks:
            if not self._modulates:
                self._warn(
                    f"the stream ended {len(items)} items into a block of {self._in_len}; "
                    "they are dropped"
                )
                self.consume(0, len(items))
                return 0
            blocks = 1
        taken = items[: min(blocks, len(out) // self._out_len) * self._in_len]
        made = (
            self._loading._modulate(taken & 1)
            if self._modulates
            else self._loading._demodulate(taken.reshape(-1, self._in_len))
        ).ravel()
        out[: len(made)] = made
        self._move_tags(0, len(taken), lambda item: item // self._in_len * self._out_len)
        self.consume(0, len(taken))
        return len(made)


class bit_loader_bc(_LoadingBlock):
    """`BitLoading.modulate` as a block, ahead of one user's pilot inserter or spreader.

    It takes the lowest bit of each byte. Zeros fill a last partial block.
    """

    def __init__(self, loading: BitLoading) -> None:
        super().__init__(loading, modulates=True)


class bit_unloader_cb(_LoadingBlock):
    """`BitLoading.demodulate` as a block, after a "zf" equalizer. It yields a bit a byte.

    A last partial block is dropped with a warning.
    """

    def __init__(self, loading: BitLoading) -> None:
        super().__init__(loading, modulates=False)
