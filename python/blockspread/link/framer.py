# SPDX-License-Identifier: GPL-3.0-or-later
"""The first stage of a transmitter: packets to each user's symbols."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Samples
from .coding import Field, Mapper
from .header import SEQUENCES, Header
from .link import Link, check_link, check_users, layout_of

Facts = dict[str, Any]
"""What a "frame" tag says, or its entry for one user. docs/reference/tags.md lists the keys."""


class Framer:
    """Turns a packet for each user into blocks of symbols: pilots, header and payload.

    >>> symbols, frame = Framer(Link(), users=[3, 5])([b"hello", None])
    >>> symbols.shape, frame["blocks"], frame["users"][3]["length"]
    ((2, 448), 8, 5)

    Args:
        users: Those that this radio sends for; by default all.
        modulation: "bpsk", "qpsk" or "16qam". The receiver learns it from the header.
        coded: Whether the payload has the rate-1/2 convolutional code.

    Attributes:
        max_payload: In bytes.
        sequences: The number of each user's next packet.
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        modulation: str = "qpsk",
        coded: bool = True,
    ) -> None:
        self._link, self._layout = check_link(link), layout_of(link)
        self.users = check_users(link, users)
        self.max_payload = link.max_payload(modulation=modulation, coded=coded)
        self.sequences = [0] * len(self.users)
        self._mode, self._map = (modulation, bool(coded)), Mapper(link.scheme.users)

    def __call__(self, payloads: Sequence[bytes | None]) -> tuple[Samples, Facts]:
        """Returns symbols[user, symbol] and the frame's facts, from an entry for each of `users`.

        None sends nothing for that user. If nobody sends, the frame has no blocks.
        """
        layout = self._layout
        entries = _checks.one_for_each_user("payloads", payloads, len(self.users))
        sent = {row: self._check(entry) for row, entry in enumerate(entries) if entry is not None}
        headers = {row: self._next_header(row, payload) for row, payload in sent.items()}
        rows_by_field: dict[Field, list[int]] = defaultdict(list)
        for row, payload in sent.items():
            rows_by_field[layout.payload(len(payload), *self._mode)].append(row)
        longest = max((field.blocks for field in rows_by_field), default=0)
        facts: Facts = {
            "version": layout.version,
            "blocks": layout.blocks(longest) if sent else 0,
            "users": {self.users[row]: header_facts(header) for row, header in headers.items()},
        }
        if not sent:
            return np.zeros((len(self.users), 0), np.complex64), facts

        symbols = pilots_alone(self._link, self.users, facts["blocks"])
        head = self._map(
            layout.header, [each.to_bytes() for each in headers.values()], list(facts["users"])
        )
        for run in layout.header_runs:
            part = head[:, run.done : run.done + run.blocks]
            symbols[list(sent), run.first : run.first + run.blocks] = part
        ends = [0] * len(self.users)
        for field, rows in rows_by_field.items():
            bodies = [sent[row] + headers[row].checksum(sent[row]) for row in rows]
            body = self._map(field, bodies, [self.users[row] for row in rows])
            places = [run.first + i for run in layout.runs(field.blocks) for i in range(run.blocks)]
            symbols[np.ix_(rows, places)] = body
            for row in rows:
                ends[row] = layout.blocks(field.blocks)
        if self._link.direction == "uplink":  # where pilots end with their user's packet
            for own, end in zip(symbols, ends, strict=True):
                own[end:] = 0
        return symbols.reshape(len(symbols), -1), facts

    def _check(self, payload: object) -> bytes:
        is_array = isinstance(payload, np.ndarray) and payload.dtype == np.uint8
        if not (is_array or isinstance(payload, bytes | bytearray | memoryview)):
            raise TypeError(f"a payload is {payload!r:.60}; it must be bytes or None")
        data = bytes(payload)  # type: ignore[call-overload]
        if len(data) > self.max_payload:
            raise ValueError(f"a payload has {len(data)} bytes; the most is {self.max_payload}")
        return bytes(data)

    def _next_header(self, row: int, payload: bytes) -> Header:
        header = Header(self._layout.version, *self._mode, len(payload), self.sequences[row])
        self.sequences[row] = (header.sequence + 1) % SEQUENCES
        return header


def header_facts(header: Header) -> Facts:
    _, modulation, coded, length, sequence = header
    return {"modulation": modulation, "coded": coded, "length": length, "sequence": sequence}


def pilots_alone(link: Link, users: Sequence[int], blocks: int) -> Samples:
    """[user, block, symbol] of a frame of so many blocks, with zeros for all else."""
    layout = layout_of(link)
    symbols = np.zeros((len(users), blocks, layout.block_len), np.complex64)
    pilots = layout.pilots[:, list(users)]
    for run in [*layout.header_runs, *layout.runs(blocks)]:
        if run.first >= blocks:
            break
        for first, pattern in run.pilots:
            symbols[:, first : first + layout.group] = pilots[pattern]
    return symbols
