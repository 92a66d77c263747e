# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet's header, and the checks on header and payload."""

import binascii
from typing import NamedTuple

from .coding import MODULATIONS

VERSION = 1
MAX_PAYLOAD = 4095
SEQUENCES = 1 << 16
HEADER_BITS = 50
CRC_BYTES = 4

NUMBERS = {name: number for number, name in enumerate(MODULATIONS)}
_BY_NUMBER = list(NUMBERS)


class UnknownFormatError(Exception):
    """The header is sound, but of a version or modulation that came after this code."""


class Header(NamedTuple):
    modulation: str
    coded: bool
    length: int
    sequence: int

    def to_bytes(self) -> bytes:
        """HEADER_BITS, and zeros to fill the last byte."""
        word = self._word()
        return ((word << 16 | _crc16(word)) << 6).to_bytes(7, "big")

    @classmethod
    def from_bytes(cls, data: bytes) -> "Header | None":
        """None if the check fails."""
        word, check = divmod(int.from_bytes(data, "big") >> 6, 1 << 16)
        if _crc16(word) != check:
            return None
        version, modulation = word >> 31, word >> 29 & 3
        if version != VERSION or modulation >= len(_BY_NUMBER):
            raise UnknownFormatError
        return cls(_BY_NUMBER[modulation], bool(word >> 28 & 1), word >> 16 & 0xFFF, word & 0xFFFF)

    def checksum(self, payload: bytes) -> bytes:
        """It covers the header too, which its own 16 bits would pass once in 65,536 faults."""
        crc = binascii.crc32(payload, binascii.crc32(self._word().to_bytes(5, "big")))
        return crc.to_bytes(CRC_BYTES, "big")

    def _word(self) -> int:
        mode = VERSION << 3 | NUMBERS[self.modulation] << 1 | self.coded
        return mode << 28 | self.length << 16 | self.sequence


def _crc16(word: int) -> int:
    return binascii.crc_hqx(word.to_bytes(5, "big"), 0xFFFF)
