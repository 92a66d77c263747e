# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets to samples."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .. import _checks
from .._checks import Samples
from ..schemes.copies import JointSpreader
from . import sequences
from .coding import encode
from .header import HEADER_BITS, SEQUENCES, Header
from .layout import PILOT_PATTERNS
from .link import Link, check_link, check_users
from .pulse import PulseShaper
from .sequences import Bits

_PIECE = 1 << 14
"""Chips worked on at once, which keeps them in the cache."""


class PacketTransmitter:
    """Makes a frame from a packet for each user.

    Args:
        users: Those that this radio sends for; by default all.
        modulation: "bpsk", "qpsk" or "16qam". The receiver learns it from the header.
        coded: Whether the payload has the rate-1/2 convolutional code.
        amplitude: The samples' RMS while all send: the scheme's users in a downlink, and
            `users` in an uplink. I and Q saturate at 1.

    Attributes:
        max_payload: In bytes.
        symbol_energy: Of one user. Noise of this variance in each sample makes the SNR 0 dB.
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        modulation: str = "qpsk",
        coded: bool = True,
        amplitude: float = 0.25,
    ) -> None:
        self._link, self._layout, scheme = check_link(link), link._layout, link.scheme
        self.users = check_users(link, users)
        self.max_payload = link.max_payload(modulation=modulation, coded=coded)
        self._modulation, self._coded = modulation, bool(coded)
        self._sequences = [0] * len(self.users)

        # A downlink carries every user's pilots, since they all tell of the one channel.
        self._on_air = self.users if link._is_uplink else check_users(link, None)
        self._spread = JointSpreader(scheme, self._on_air)
        self._shape = PulseShaper(link.samples_per_chip, link.rolloff)
        power = _checks.real_number("amplitude", amplitude, 1e-6, 1) ** 2 * link.samples_per_chip
        user_power = scheme.block_len / scheme.chips_per_block
        self.symbol_energy = power / (user_power * len(self._on_air))
        owners = self.users if link._is_uplink else [None]
        boost = sequences.UPLINK_BOOST if link._is_uplink else 1
        self._preambles = math.sqrt(boost * power / len(owners)) * np.array(
            [sequences.preamble(self._layout.segment_chips, owner) for owner in owners]
        )

    def __call__(self, payloads: Sequence[bytes | None]) -> Samples:
        """One frame, from an entry for each of `users`. None sends nothing for that user.

        Frames may follow one another directly. If nobody sends, there are no samples.
        """
        entries = _checks.one_for_each_user("payloads", payloads, len(self.users))
        sent = {i: self._check(entry) for i, entry in enumerate(entries) if entry is not None}
        if not sent:
            return np.zeros(0, np.complex64)
        symbols, payload_blocks = self._symbols(sent)
        symbols *= np.float32(math.sqrt(self.symbol_energy))
        preambles = self._preambles[list(sent)] if self._link._is_uplink else self._preambles
        return self._samples(preambles.sum(axis=0), symbols, self._layout.chips(payload_blocks))

    def _check(self, payload: object) -> bytes:
        is_array = isinstance(payload, np.ndarray) and payload.dtype == np.uint8
        if not (is_array or isinstance(payload, bytes | bytearray | memoryview)):
            raise TypeError(f"a payload is {payload!r:.60}; it must be bytes or None")
        data = bytes(payload)  # type: ignore[call-overload]
        if len(data) > self.max_payload:
            raise ValueError(f"a payload has {len(data)} bytes; the most is {self.max_payload}")
        return bytes(data)

    def _symbols(self, sent: dict[int, bytes]) -> tuple[Samples, int]:
        """[user on the air, block, symbol], and the blocks of the longest payload."""
        layout, mode = self._layout, (self._modulation, self._coded)
        users = [self.users[i] for i in sent]
        headers, bodies, lengths = [], [], []
        for i, payload in sent.items():
            header = Header(*mode, len(payload), self._sequences[i])
            self._sequences[i] = (header.sequence + 1) % SEQUENCES
            headers.append(header.to_bytes())
            bodies.append(payload + header.checksum(payload))
            lengths.append(layout.payload_blocks(len(payload), *mode))

        bits = encode(_bit_rows(headers)[:, :HEADER_BITS])
        bits = bits.take(np.arange(layout.header_symbols), axis=1, mode="wrap")
        head = layout.mappers["bpsk"].map(bits, users, 0)
        bits = encode(_bit_rows(bodies)) if self._coded else _bit_rows(bodies)
        body = layout.mappers[self._modulation].map(bits, users, layout.header_symbols)

        rows = [self._on_air.index(user) for user in users]
        pilots = layout.pilots[:, self._on_air]
        shape = (len(self._on_air), layout.blocks(max(lengths)), self._link.scheme.block_len)
        symbols = np.zeros(shape, np.complex64)
        group, start = layout.group, layout.header_start
        for number in range(layout.opening):
            symbols[:, number * group : (number + 1) * group] = pilots[number % PILOT_PATTERNS]
        symbols[rows, start : start + layout.header_blocks] = head
        for row, length in zip(body, lengths, strict=True):
            row[length:] = 0
        for run in layout.runs(max(lengths)):
            first = run.pilot + group
            symbols[:, run.pilot : first] = pilots[run.pattern]
            symbols[rows, first : first + run.blocks] = body[:, run.done : run.done + run.blocks]
        if self._link._is_uplink:  # where pilots end with their user's packet
            ends = dict(zip(rows, map(layout.blocks, lengths), strict=True))
            for number, row in enumerate(symbols):
                row[ends.get(number, 0) :] = 0
        return symbols, max(lengths)

    def _samples(self, preamble: Samples, symbols: Samples, chips: int) -> Samples:
        size, rate = self._link.scheme.chips_per_block, self._link.samples_per_chip
        samples = np.empty(chips * rate, np.complex64)
        recent, done = np.zeros(PulseShaper.HISTORY, np.complex64), 0

        def append(piece: Samples) -> None:
            nonlocal recent, done
            recent = np.concatenate([recent[-PulseShaper.HISTORY :], piece])
            out = samples[done : done + len(piece) * rate]
            self._shape(recent, out)
            parts = out.view(np.float32)
            if parts.max() > 1 or parts.min() < -1:
                parts.clip(-1, 1, out=parts)
            done += len(out)

        append(np.pad(preamble, (0, self._link.scheme.guard)))
        step = math.ceil(_PIECE / size)
        for first in range(0, symbols.shape[1], step):
            append(self._spread(symbols[:, first : first + step]))
        append(np.zeros(chips - done // rate, np.complex64))
        return samples


def _bit_rows(rows: Sequence[bytes]) -> Bits:
    """Zeros fill the shorter ones."""
    width = max(map(len, rows))
    joined = b"".join(row.ljust(width, b"\0") for row in rows)
    return np.unpackbits(np.frombuffer(joined, np.uint8)).reshape(len(rows), -1)
