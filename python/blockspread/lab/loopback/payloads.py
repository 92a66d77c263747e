# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as QPSK symbols, and back: the two ends of the loopback flowgraph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._checks import Samples
from ..._native import _lab
from ...blocks.runtime.base import WORK_DONE, PythonBlock, Streams, ports
from ...receivers.error_count import ErrorCount
from ...schemes.constellation import Constellation

Bytes = NDArray[np.uint8]

SYMBOLS_PER_BYTE = 4
_SYMBOLS_A_CALL = 1 << 14  # of each user, so that opening its file costs little beside them
_SHIFTS = np.array([6, 4, 2, 0], np.uint8)
_QPSK = Constellation("qpsk")
_SYMBOLS_OF_BYTE = _QPSK.points[np.arange(256)[:, None] >> _SHIFTS & 3]
_SCRAMBLER_PERIOD = 65521  # a prime, so it lines up with no block or pilot cycle


@dataclass(frozen=True)
class Payload:
    """A file or, without a path, built-in text."""

    size: int
    path: Path | None = None

    def read(self, start: int, count: int) -> Bytes:
        """Fewer bytes, or none, at the end."""
        count = max(0, min(count, self.size - start))
        if self.path is None:
            text = np.frombuffer(b"Block spreading keeps users apart in multipath.\n", np.uint8)
            return np.tile(text, count // len(text) + 2)[start % len(text) :][:count]
        if not count:
            return np.zeros(0, np.uint8)
        data = np.fromfile(self.path, np.uint8, count, offset=min(start, self.size))
        if len(data) != count:
            raise OSError(f"{self.path} became shorter while it was being sent")
        return data


class _Scramblers:
    """Make any file, and the filler of zeros after it, look random and unlike the others."""

    def __init__(self, users: int) -> None:
        self._keys = np.random.default_rng(0).integers(0, 256, (users, _SCRAMBLER_PERIOD), np.uint8)

    def __call__(self, start: int, count: int) -> Bytes:
        """[user, byte]"""
        first = start % _SCRAMBLER_PERIOD
        if first + count <= _SCRAMBLER_PERIOD:
            return self._keys[:, first : first + count].copy()
        return self._keys.take(np.arange(first, first + count), axis=1, mode="wrap")


class PayloadSource(PythonBlock):
    """Sends `size` bytes on each output: a payload, then filler."""

    def __init__(self, payloads: Sequence[Payload], size: int) -> None:
        super().__init__(ports(0), ports(len(payloads)))
        self._set_lengths(1, SYMBOLS_PER_BYTE, _SYMBOLS_A_CALL // SYMBOLS_PER_BYTE)
        self._payloads, self._size = payloads, size
        self._scramblers = _Scramblers(len(payloads))
        self._sent = 0

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        count = min(self._size - self._sent, len(outputs[0]) // SYMBOLS_PER_BYTE)
        if not count:
            return WORK_DONE
        keys = self._scramblers(self._sent, count)
        for payload, scrambled, out in zip(self._payloads, keys, outputs, strict=True):
            data = payload.read(self._sent, count)
            scrambled[: len(data)] ^= data
            symbols = out[: count * SYMBOLS_PER_BYTE].reshape(count, -1)
            _SYMBOLS_OF_BYTE.take(scrambled, 0, symbols, "wrap")  # the default would copy
        self._sent += count
        return count * SYMBOLS_PER_BYTE


class PayloadSink(PythonBlock):
    """Decides the first `size` bytes of each input, compares them with those sent, and writes them.

    Attributes:
        received: Bytes so far on each input, filler included.
        counts: Of each input's bit errors and error vectors, filler included.
        wrong_bytes: For each payload.
    """

    def __init__(
        self, payloads: Sequence[Payload], size: int, files: Sequence[BinaryIO | None]
    ) -> None:
        super().__init__(ports(len(payloads)), ports(0))
        self._set_lengths(SYMBOLS_PER_BYTE, 1, 1)
        self._gather(_SYMBOLS_A_CALL)
        self._payloads, self._size, self._files = payloads, size, files
        self._scramblers = _Scramblers(len(payloads))
        self.received = 0
        self.counts = [ErrorCount()] * len(payloads)
        self.wrong_bytes = [0] * len(payloads)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        count = min(min(map(len, inputs)) // SYMBOLS_PER_BYTE, self._size - self.received)
        if not count:  # only padding is left
            return WORK_DONE
        keys = self._scramblers(self.received, count)
        for user, (payload, file) in enumerate(zip(self._payloads, self._files, strict=True)):
            data, sent = payload.read(self.received, count), keys[user].copy()
            sent[: len(data)] ^= data
            decided, errors = _decide(inputs[user][: count * SYMBOLS_PER_BYTE], sent)
            self.counts[user] += errors
            arrived = decided[: len(data)] ^ keys[user, : len(data)]
            self.wrong_bytes[user] += int(np.count_nonzero(arrived != data))
            if file:
                file.write(arrived.tobytes())
        self.received += count
        self.consume_each(count * SYMBOLS_PER_BYTE)
        return 0


def _decide(symbols: Samples, sent: Bytes) -> tuple[Bytes, ErrorCount]:
    """The nearest bytes, and what `ErrorCount.between` would count, but a byte at a time."""
    decided = np.empty_like(sent)
    bit_errors, error_energy = _lab.compare_bytes(_SYMBOLS_OF_BYTE, symbols, sent, decided)
    if not math.isfinite(error_energy):
        return decided, ErrorCount.between(symbols, _SYMBOLS_OF_BYTE[sent].ravel(), _QPSK)
    return decided, ErrorCount(len(symbols), 8 * len(sent), bit_errors, error_energy, len(symbols))
