# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet's header, and the checks on header and payload."""

import binascii
from typing import NamedTuple

from .coding import MODULATIONS

MAX_PAYLOAD = 4095
SEQUENCES = 1 << 16
CRC_BYTES = 4

_MODE_BITS = {1: (2, 1, 0), 2: (4, 4, 3)}
"""In each version: of the modulation's number, of the code's, and spare."""

HEADER_BITS = {version: 3 + sum(mode) + 12 + 16 + 16 for version, mode in _MODE_BITS.items()}

_NUMBERS = {name: number for number, name in enumerate(MODULATIONS)}
_NAMES = list(MODULATIONS)


class UnknownFormatError(Exception):
    """The header is sound, but of a version, modulation or code that came after this release."""


class Header(NamedTuple):
    version: int
    modulation: str
    coded: bool
    length: int
    sequence: int

    def to_bytes(self) -> bytes:
        """The version's HEADER_BITS, and six zeros that fill the last byte."""
        fields = self._unchecked()
        word = int.from_bytes(fields, "big") << 16 | binascii.crc_hqx(fields, 0xFFFF)
        return (word << 6).to_bytes(len(fields) + 2, "big")

    @classmethod
    def from_bytes(cls, version: int, data: bytes) -> "Header | None":
        """From a frame of that version. None if the check fails."""
        word, check = divmod(int.from_bytes(data, "big") >> 6, 1 << 16)
        if binascii.crc_hqx(word.to_bytes(len(data) - 2, "big"), 0xFFFF) != check:
            return None
        modulation_bits, code_bits, spare_bits = _MODE_BITS[version]
        rest, spare = divmod(word >> 28, 1 << spare_bits)
        rest, code = divmod(rest, 1 << code_bits)
        stated_version, modulation = divmod(rest, 1 << modulation_bits)
        if stated_version != version or modulation >= len(_NAMES) or code > 1 or spare:
            raise UnknownFormatError
        return cls(version, _NAMES[modulation], bool(code), word >> 16 & 0xFFF, word & 0xFFFF)

    def checksum(self, payload: bytes) -> bytes:
        """It covers the header too, which its own 16 bits would pass once in 65,536 faults."""
        return binascii.crc32(payload, binascii.crc32(self._unchecked())).to_bytes(CRC_BYTES, "big")

    def _unchecked(self) -> bytes:
        """All but the check, after six zeros."""
        modulation_bits, code_bits, spare_bits = _MODE_BITS[self.version]
        mode = (self.version << modulation_bits | _NUMBERS[self.modulation]) << code_bits
        word = (mode | self.coded) << spare_bits + 28 | self.length << 16 | self.sequence
        return word.to_bytes((HEADER_BITS[self.version] - 10) // 8, "big")
