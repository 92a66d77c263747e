# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as QPSK symbols, and back: the two ends of the loopback flowgraph."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._native import _blocks
from ...blocks.runtime.base import WORK_DONE, PythonBlock, Streams, ports
from ...schemes.constellation import Constellation

Bytes = NDArray[np.uint8]

SYMBOLS_PER_BYTE = 4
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
            return np.resize(np.roll(text, -start), count)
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
        return self._keys.take(np.arange(start, start + count) % _SCRAMBLER_PERIOD, axis=1)


class PayloadSource(PythonBlock):
    """Sends `size` bytes on each output: a payload, then filler."""

    def __init__(self, payloads: Sequence[Payload], size: int) -> None:
        super().__init__(ports(0), ports(len(payloads)))
        self._set_lengths(1, SYMBOLS_PER_BYTE, _blocks.batch_blocks(1, SYMBOLS_PER_BYTE))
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
            out[: count * SYMBOLS_PER_BYTE] = _SYMBOLS_OF_BYTE.take(scrambled, axis=0).ravel()
        self._sent += count
        return count * SYMBOLS_PER_BYTE


class PayloadSink(PythonBlock):
    """Decides each input's bytes, compares them with its payload, and writes them out.

    Attributes:
        received: Bytes so far on each input, filler included.
        wrong_bytes: For each payload.
    """

    def __init__(self, payloads: Sequence[Payload], files: Sequence[BinaryIO | None]) -> None:
        super().__init__(ports(len(payloads)), ports(0))
        self._set_lengths(SYMBOLS_PER_BYTE, 1, 1)
        self._payloads, self._files = payloads, files
        self._scramblers = _Scramblers(len(payloads))
        self.received = 0
        self.wrong_bytes = [0] * len(payloads)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        count = min(map(len, inputs)) // SYMBOLS_PER_BYTE
        if not count:  # only the padding of the last block is left
            return WORK_DONE
        keys = self._scramblers(self.received, count)
        for user, (payload, file) in enumerate(zip(self._payloads, self._files, strict=True)):
            if self.received >= payload.size:
                continue
            sent = payload.read(self.received, count)
            pairs = _QPSK.decide(inputs[user][: len(sent) * SYMBOLS_PER_BYTE])
            data = np.bitwise_or.reduce(pairs.reshape(-1, SYMBOLS_PER_BYTE) << _SHIFTS, axis=1)
            data ^= keys[user, : len(data)]
            self.wrong_bytes[user] += int(np.count_nonzero(data != sent))
            if file:
                file.write(data.tobytes())
        self.received += count
        self.consume_each(count * SYMBOLS_PER_BYTE)
        return 0
