# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to blocks of symbols, for many users at once."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples
from .._native import _link
from ..schemes.constellation import Constellation
from ..schemes.convolutional import ConvolutionalCode, code_bits
from . import sequences
from .sequences import Bits

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4}
"""The bits in a symbol of each."""

POINTS = {name: Constellation(name).points for name in MODULATIONS}

_CODE = ConvolutionalCode(_link.CODE_POLYNOMIALS)
TAIL = _CODE.memory


def channel_bits(bits: int, coded: bool) -> int:
    return 2 * (bits + TAIL) if coded else bits


def encode(bits: Bits) -> Bits:
    """[row, bit] through the convolutional code, tail included."""
    padded = np.zeros((len(bits), bits.shape[1] + 2 * TAIL), np.uint8)
    padded[:, TAIL:-TAIL] = bits
    return code_bits(_CODE, padded)


def square_root_step(span: int) -> int:
    """Parts neighbouring bits within a block, as an equalizer's errors come in runs."""
    return _coprime_from(math.isqrt(span), span)


def golden_step(span: int) -> int:
    """Near span / 2.618, so that any stretch of time holds bits from all over the code, evenly."""
    return _coprime_from(span * 382 // 1000, span)


def _coprime_from(least: int, span: int) -> int:
    return next(step for step in itertools.count(least) if math.gcd(step, span) == 1)


@dataclass(frozen=True)
class Field:
    """How a header or a payload lies in its blocks.

    Attributes:
        bits: Before coding.
        span, step: The interleaver moves bit i of each `span` bits to place `i * step % span`.
        place: Of the first bit in the user's scrambler.
        repeats: Whether the bits repeat to fill the blocks. Otherwise zeros do.
    """

    modulation: str
    coded: bool
    bits: int
    blocks: int
    block_len: int
    span: int
    step: int
    place: int
    repeats: bool = False

    @property
    def size(self) -> int:
        """Bits in whole spans. The blocks may end before the last span does."""
        sent = self.blocks * self.block_len * MODULATIONS[self.modulation]
        return math.ceil(sent / self.span) * self.span

    @cached_property
    def kernel(self) -> _link.Field:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        points = POINTS[fields.pop("modulation")]
        return _link.Field(points, channel_bits=channel_bits(self.bits, self.coded), **fields)


class Mapper:
    """Codes, scrambles and interleaves bits, and maps them to symbols."""

    def __init__(self, users: int) -> None:
        self._scramblers = np.zeros((users, 0), np.uint8)  # as far as they have been needed

    def __call__(self, field: Field, data: Sequence[bytes], users: Sequence[int]) -> Samples:
        """[row, block, symbol] from a row of data for each user. Zeros fill the shorter rows."""
        width = max(map(len, data))
        joined = np.frombuffer(b"".join(row.ljust(width, b"\0") for row in data), np.uint8)
        bits = np.unpackbits(joined).reshape(len(data), -1)
        if field.repeats:
            bits = encode(bits[:, : field.bits]).take(range(field.size), axis=1, mode="wrap")
        elif field.coded:
            bits = encode(bits)
        scrambled = self._scrambler(users, field.place, field.size)
        scrambled[:, : bits.shape[1]] ^= bits[:, : field.size]

        per_symbol = MODULATIONS[field.modulation]
        sources = _sources(field.size, field.span, field.step)
        sources = sources[: field.blocks * field.block_len * per_symbol]
        labels = scrambled.take(sources[::per_symbol], axis=1)
        for bit in range(1, per_symbol):
            labels += scrambled.take(sources[bit::per_symbol], axis=1) * np.uint8(1 << bit)
        return POINTS[field.modulation].take(labels).reshape(len(data), field.blocks, -1)

    def _scrambler(self, users: Sequence[int], first: int, count: int) -> Bits:
        if first + count > self._scramblers.shape[1]:
            everyone = range(len(self._scramblers))
            rows = [sequences.scrambler(user, 2 * (first + count)) for user in everyone]
            self._scramblers = np.array(rows)
        return self._scramblers[users, first : first + count]


@lru_cache(maxsize=8)
def _sources(size: int, span: int, step: int) -> NDArray[np.int64]:
    """The bit that goes to each place."""
    within = np.arange(span) * pow(step, -1, span) % span
    return np.add.outer(np.arange(0, size, span), within).ravel()
