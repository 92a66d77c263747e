# SPDX-License-Identifier: GPL-3.0-or-later
"""The chip interleaver and its inverse."""

from ... import _checks
from ..._checks import Samples
from ...schemes.codes import MAX_CODE_LEN
from ...schemes.scheme import MAX_BLOCK_LEN, MAX_GUARD
from ..runtime.blockwise import WholeBlocks


def _check_size(rows: int, columns: int) -> tuple[int, int]:
    return (
        _checks.whole_number("rows", rows, 1, MAX_BLOCK_LEN + MAX_GUARD),
        _checks.whole_number("columns", columns, 1, 2 * MAX_CODE_LEN),
    )


class _Transposer(WholeBlocks):
    def __init__(self, rows: int, columns: int, *, inverse: bool) -> None:
        rows, columns = _check_size(rows, columns)
        super().__init__(rows * columns, rows * columns, pads=not inverse)
        self._inverse = inverse
        self.set_size(rows, columns)

    def set_size(self, rows: int, columns: int) -> None:
        """From the next block on."""
        rows, columns = _check_size(rows, columns)
        with self._lock:
            self._resize(rows * columns, rows * columns)
            self._height, self._width = (columns, rows) if self._inverse else (rows, columns)

    def _process(self, blocks: Samples, out: Samples) -> None:
        matrices = blocks.reshape(len(blocks), self._height, self._width)
        out.reshape(len(blocks), self._width, self._height)[:] = matrices.transpose(0, 2, 1)

    def _place(self, item: int) -> int:
        return item % self._width * self._height + item // self._width


class chip_interleaver_cc(_Transposer):
    """Writes chips into a matrix by rows, and reads them out by columns.

    For CIBS a row is one spread symbol: `rows` is K and `columns` the code's length.
    Zeros fill a last partial matrix. Tags stay with their chips.
    """

    def __init__(self, rows: int, columns: int) -> None:
        super().__init__(rows, columns, inverse=False)


class chip_deinterleaver_cc(_Transposer):
    """Undoes a `chip_interleaver_cc` of the same `rows` and `columns`.

    A last partial matrix is dropped with a warning. Tags stay with their chips.
    """

    def __init__(self, rows: int, columns: int) -> None:
        super().__init__(rows, columns, inverse=True)
