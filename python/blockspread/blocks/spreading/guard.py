# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that insert and remove zero padding or a cyclic prefix."""

from ... import _checks
from ..._checks import Samples
from ...schemes.guard import add_guard, is_cyclic, remove_guard
from ...schemes.scheme import MAX_BLOCK_LEN, MAX_GUARD
from ..runtime.blockwise import WholeBlocks


class _GuardBlock(WholeBlocks):
    def __init__(self, block_len: int, guard: int, padding: str, *, inserts: bool) -> None:
        super().__init__(1, 1, pads=inserts)
        self.set_layout(block_len, guard, padding)

    def set_layout(self, block_len: int, guard: int, padding: str) -> None:
        """From the next block on."""
        cyclic = is_cyclic(padding)
        block_len = _checks.whole_number("block_len", block_len, 1, MAX_BLOCK_LEN)
        longest = min(MAX_GUARD, block_len) if cyclic else MAX_GUARD
        guard = _checks.whole_number("guard", guard, 0, longest)
        with self._lock:
            if self._pads:
                self._resize(block_len, block_len + guard)
            else:
                self._resize(block_len + guard, block_len)
            self._guard = self._tail = guard
            self._cyclic = cyclic
            self._prefix = guard if cyclic else 0


class guard_inserter_cc(_GuardBlock):
    """Puts `guard` "zeros" after each block, or a "cyclic" prefix before it.

    Nothing is scaled. Zeros fill a last partial block. Tags stay with their samples.
    """

    def __init__(self, block_len: int, guard: int, padding: str = "zeros") -> None:
        super().__init__(block_len, guard, padding, inserts=True)

    def _process(self, blocks: Samples, out: Samples) -> None:
        add_guard(blocks, self._guard, self._cyclic, out)

    def _place(self, item: int) -> int:
        return self._prefix + item


class guard_remover_cc(_GuardBlock):
    """Drops what a `guard_inserter_cc` with the same arguments added.

    A last partial block is dropped with a warning. Tags stay with their samples; those
    in the guard move to the nearest sample of its block.
    """

    def __init__(self, block_len: int, guard: int, padding: str = "zeros") -> None:
        super().__init__(block_len, guard, padding, inserts=False)

    def _process(self, blocks: Samples, out: Samples) -> None:
        out[:] = remove_guard(blocks, self._guard, self._cyclic)

    def _place(self, item: int) -> int:
        return min(max(item - self._prefix, 0), self._out_len - 1)
