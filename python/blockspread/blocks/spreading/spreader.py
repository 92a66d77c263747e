# SPDX-License-Identifier: GPL-3.0-or-later
"""The block spreader."""

from ..._checks import Samples
from ...schemes.kernels import spread_into
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..runtime.base import check_same_sizes
from ..runtime.blockwise import WholeBlocks


class block_spreader_cc(WholeBlocks):
    """Turns each K symbols of one user into P chips.

    Zeros fill a last partial block. A tag on symbol k goes to chip k of its block.
    """

    def __init__(self, scheme: Scheme, user: int) -> None:
        self._scheme = check_scheme(scheme)
        self._user = check_user(scheme, user)
        super().__init__(scheme.block_len, scheme.chips_per_block, pads=True)

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        with self._lock:
            self._scheme = check_same_sizes(self._scheme, scheme)

    def set_user(self, user: int) -> None:
        with self._lock:
            self._user = check_user(self._scheme, user)

    def _process(self, blocks: Samples, out: Samples) -> None:
        spread_into(self._scheme, blocks, self._user, out)
