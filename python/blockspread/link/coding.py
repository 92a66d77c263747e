# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to blocks of symbols and back, for many users at once."""

import math
from collections.abc import Sequence

import numpy as np

from .._checks import Samples
from .._native import _link
from ..schemes.constellation import Constellation
from ..schemes.convolutional import ConvolutionalCode, code_bits
from . import sequences
from .sequences import Bits

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4}
"""The bits in a symbol of each."""

_CODE = ConvolutionalCode((0o171, 0o133))
TAIL = _CODE.memory


def channel_bits(bits: int, coded: bool) -> int:
    return 2 * (bits + TAIL) if coded else bits


def encode(bits: Bits) -> Bits:
    """[row, bit] through the convolutional code, tail included."""
    padded = np.zeros((len(bits), bits.shape[1] + 2 * TAIL), np.uint8)
    padded[:, TAIL:-TAIL] = bits
    return code_bits(_CODE, padded)


class Scramblers:
    """Every user's sequence, as far as it has been needed."""

    def __init__(self, users: int) -> None:
        self._bits = np.zeros((users, 0), np.uint8)

    def __call__(self, users: Sequence[int], first: int, count: int) -> Bits:
        bits = self._bits
        if first + count > bits.shape[1]:
            rows = [sequences.scrambler(user, 2 * (first + count)) for user in range(len(bits))]
            bits = self._bits = np.array(rows)
        return bits[users, first : first + count]


class Mapper:
    """Scrambles bits, interleaves them within each block, and maps them to symbols.

    `first` is the place of the first bit in the users' scramblers.
    """

    def __init__(self, modulation: str, block_len: int, scramblers: Scramblers) -> None:
        self.constellation = Constellation(modulation)
        self.bits_per_symbol = MODULATIONS[modulation]
        self.bits_per_block = size = self.bits_per_symbol * block_len
        self._scramblers = scramblers
        # An equalizer's errors come in runs, which the code must not see as runs.
        step = next(n for n in range(math.isqrt(size), size + 2) if math.gcd(n, size) == 1)
        self._places = np.arange(size) * step % size
        self._sources = np.argsort(self._places).reshape(block_len, -1).T  # [bit, symbol]

    def blocks(self, bits: int) -> int:
        return -(-bits // self.bits_per_block)

    def map(self, bits: Bits, users: Sequence[int], first: int) -> Samples:
        """[row, block, symbol] from [row, bit]. Zeros fill the last block."""
        count = self.blocks(bits.shape[1]) * self.bits_per_block
        scrambled = self._scramblers(users, first, count)
        scrambled[:, : bits.shape[1]] ^= bits
        blocks = scrambled.reshape(len(bits), -1, self.bits_per_block)
        labels = blocks.take(self._sources[0], axis=2)
        for bit in range(1, self.bits_per_symbol):
            labels += blocks.take(self._sources[bit], axis=2) * np.uint8(1 << bit)
        return np.asarray(self.constellation.points.take(labels))

    def inverse(self) -> _link.BitMapping:
        symbols, bits = np.divmod(self._places, self.bits_per_symbol)
        sources = bits * self._sources.shape[1] + symbols
        return _link.BitMapping(self.bits_per_symbol, self.constellation.points, sources)
