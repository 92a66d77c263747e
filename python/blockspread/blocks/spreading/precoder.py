# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoder, and its inverse."""

from ..._checks import Samples
from ...schemes.precoder import Precoder, check_precoder
from ..runtime.blockwise import WholeBlocks


class precoder_cc(WholeBlocks):
    """`Precoder.encode` as a block, ahead of one user's pilot inserter or spreader.

    Zeros fill a last partial block. Tags keep their offsets.

    Args:
        inverse: Makes it `Precoder.decode`, which follows the equalizer and drops a last
            partial block with a warning.
    """

    def __init__(self, precoder: Precoder, *, inverse: bool = False) -> None:
        self._precoder, self._inverse = check_precoder(precoder), bool(inverse)
        super().__init__(precoder.block_len, precoder.block_len, pads=not inverse)

    def set_precoder(self, precoder: Precoder) -> None:
        """From the next block on. The block length must stay the same."""
        with self._lock:
            self._precoder = check_precoder(precoder, self._precoder.block_len)

    def _process(self, blocks: Samples, out: Samples) -> None:
        apply = self._precoder.decode if self._inverse else self._precoder.encode
        out[:] = apply(blocks.ravel()).reshape(out.shape)
