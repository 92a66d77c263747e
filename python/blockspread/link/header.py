# SPDX-License-Identifier: GPL-3.0-or-later
"""A packet's header, and the checks on header and payload."""

import binascii
from typing import NamedTuple

from .._native import _link
from .coding import MODULATIONS

MAX_PAYLOAD = 4095
SEQUENCES = 1 << 16
CRC_BYTES = _link.CHECKSUM_BYTES

_MODE_BITS = {1: (2, 1, 0), 2: (4, 4, 3)}
"""In each version: of the modulation's number, of the code's, and spare."""

HEADER_BITS = {version: 3 + sum(mode) + 12 + 16 + 16 for version, mode in _MODE_BITS.items()}

_NUMBERS = {
    (version, name, coded): ((version << of_name | number) << of_code | coded) << spare
    for version, (of_name, of_code, spare) in _MODE_BITS.items()
    for number, name in enumerate(MODULATIONS)
    for coded in (False, True)
}
"""All bits before the length, for each version, modulation and code that there is."""

_MODES = {
    version: {number: key[1:] for key, number in _NUMBERS.items() if key[0] == version}
    for version in _MODE_BITS
}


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
        if not (mode := _MODES[version].get(word >> 28)):
            raise UnknownFormatError
        return cls(version, *mode, word >> 16 & 0xFFF, word & 0xFFFF)

    def checksum(self, payload: bytes) -> bytes:
        """It covers the header too, which its own 16 bits would pass once in 65,536 faults."""
        return _link.checksum(self.lead(), self.sequence, payload)

    def lead(self) -> bytes:
        """Six zeros, and all before the sequence number."""
        version, modulation, coded, length, _ = self
        word = _NUMBERS[version, modulation, coded] << 12 | length
        return word.to_bytes((HEADER_BITS[version] - 26) // 8, "big")

    def _unchecked(self) -> bytes:
        return self.lead() + self.sequence.to_bytes(2, "big")
