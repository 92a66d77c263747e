# SPDX-License-Identifier: GPL-3.0-or-later
"""Convolutional codes of rate 1/n."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .sequences import Reals

Bits = NDArray[np.uint8]

DEFAULT_GENERATORS = (0o5, 0o7)
MAX_MEMORY = 8
MAX_GENERATORS = 8


class ConvolutionalCode:
    """Gives one symbol for each generator and bit: +1 for a code bit of 0, -1 for a 1.

    Args:
        generators: Usually written in octal. The highest bit of any takes the newest input.

    Attributes:
        memory: The constraint length less one, and the zeros in the tail.

    >>> ConvolutionalCode((0o5, 0o7)).encode([1]).tolist()
    [-1.0, -1.0, 1.0, -1.0, -1.0, -1.0]
    """

    def __init__(self, generators: Sequence[int] = DEFAULT_GENERATORS) -> None:
        self.generators = _check_generators(generators)
        self.memory = max(self.generators).bit_length() - 1

    def __repr__(self) -> str:
        return f"ConvolutionalCode([{', '.join(map(oct, self.generators))}])"

    def encode(self, bits: ArrayLike) -> Reals:
        """The symbols of the bits and of the tail."""
        given = np.asarray(bits)
        if given.ndim != 1 or not np.isin(given, [0, 1]).all():
            raise ValueError(f"bits is {bits!r:.60}; it must be a list of zeros and ones")
        return code_symbols(self, np.pad(given.astype(np.uint8), self.memory))


def code_symbols(code: ConvolutionalCode, bits: Bits) -> Reals:
    """The first `memory` bits only fill the register."""
    return 1.0 - 2.0 * code_bits(code, bits)


def code_bits(code: ConvolutionalCode, bits: Bits) -> Bits:
    """Encodes along the last axis. The first `memory` bits only fill the register."""
    rows, count = bits.shape[:-1], bits.shape[-1] - code.memory
    coded = np.zeros((len(code.generators), *rows, count), np.uint8)
    for output, generator in zip(coded, code.generators, strict=True):
        for place in range(code.memory + 1):
            if generator >> place & 1:
                output ^= bits[..., place : place + count]
    return np.asarray(np.stack(list(coded), axis=-1).reshape(*rows, -1))


def as_code(code: "ConvolutionalCode | Sequence[int]") -> ConvolutionalCode:
    return code if isinstance(code, ConvolutionalCode) else ConvolutionalCode(code)


def _check_generators(value: Any) -> tuple[int, ...]:
    if not np.iterable(value) or not 1 <= len(given := list(value)) <= MAX_GENERATORS:
        raise ValueError(
            f"the code is {value!r:.60}; it must be a list of 1 to {MAX_GENERATORS} generators, "
            "such as (0o5, 0o7)"
        )
    most = 2 ** (MAX_MEMORY + 1) - 1
    generators = tuple(_checks.whole_number("a generator", each, 1, most) for each in given)
    if functools.reduce(_common_factor, generators).bit_count() > 1:
        raise ValueError(
            f"the code ({', '.join(map(oct, generators))}) is catastrophic: its generators share "
            "a factor, so a few wrong symbols can spoil all later bits. Octal needs Python's 0o"
        )
    return generators


def _common_factor(first: int, second: int) -> int:
    """Euclid's algorithm for polynomials over GF(2)."""
    while second:
        while first.bit_length() >= second.bit_length():
            first ^= second << (first.bit_length() - second.bit_length())
        first, second = second, first
    return first
