# SPDX-License-Identifier: GPL-3.0-or-later
"""What base station and stations say to each other. docs/guide/network.md gives the format."""

import struct
from typing import NamedTuple

VERSION = 1

_CALL, _UP, _DOWN = range(3)
_SEGMENT = struct.Struct(">HHIHIHH")
_REPORT = struct.Struct(">HIibb")

CALL_SIZE = 2
UP_SIZE = 3 + _SEGMENT.size
DOWN_SIZE = 2 + _REPORT.size + _SEGMENT.size
"""Bytes before the data."""

MAX_MISSED = 15


class Segment(NamedTuple):
    """A piece of one direction's stream of bytes, and what has arrived of the other's.

    Attributes:
        stream: A number that the sender drew when it started.
        peer: That of the stream which it receives, or 0.
        floor: The place in its stream of the first payload that it still holds.
        offset: Of `data`, from `floor`.
        delivered: The place in the peer's stream up to which it has handed out payloads.
        latest: The sequence number of the last frame that it has received.
        heard: Bit n says that it has received frame `latest - n`.
    """

    stream: int
    peer: int
    floor: int
    offset: int
    delivered: int
    latest: int
    heard: int
    data: bytes = b""


class Report(NamedTuple):
    """How one of a station's frames arrived.

    Attributes:
        sequence: Which frame.
        arrival: When, as a share of the base station's period.
        carrier: Its offset in cycles a sample.
        excess_db: Its level above the wanted one.
        centre: Chips by which the middle of its echoes lies after `arrival`.
    """

    sequence: int
    arrival: float
    carrier: float
    excess_db: float
    centre: float


class Call(NamedTuple):
    """From a station that is to be measured, and carries no data."""

    is_locked: bool
    power_db: float


class Up(NamedTuple):
    """From a station at the start of a period. It asks for `mode` in the downlink."""

    is_locked: bool
    power_db: float
    mode: int
    segment: Segment


class Down(NamedTuple):
    """From the base station, which has not heard this station for `missed` periods."""

    missed: int
    is_crowded: bool
    mode: int
    report: Report
    segment: Segment


def pack(message: Call | Up | Down) -> bytes:
    if isinstance(message, Down):
        flags = min(message.missed, MAX_MISSED) << 4 | message.mode
        head = bytes([_first(_DOWN, message.is_crowded), flags]) + _pack_report(message.report)
    else:
        kind = _CALL if isinstance(message, Call) else _UP
        head = struct.pack("Bb", _first(kind, message.is_locked), _byte(2 * message.power_db))
        if isinstance(message, Call):
            return head
        head += bytes([message.mode])
    return head + _SEGMENT.pack(*message.segment[:-1]) + message.segment.data


def unpack(data: bytes) -> Call | Up | Down | None:
    """None unless it is a message of this version."""
    if len(data) < CALL_SIZE or data[0] >> 4 != VERSION:
        return None
    kind, flag = data[0] >> 1 & 7, bool(data[0] & 1)
    power_db = int.from_bytes(data[1:2], "big", signed=True) / 2
    if kind == _CALL and len(data) == CALL_SIZE:
        return Call(flag, power_db)
    if kind == _UP and len(data) >= UP_SIZE:
        return Up(flag, power_db, data[2] & 3, _segment(data, UP_SIZE))
    if kind == _DOWN and len(data) >= DOWN_SIZE:
        sequence, arrival, carrier, excess, centre = _REPORT.unpack_from(data, 2)
        report = Report(sequence, arrival / 2**32, carrier / 2**32, excess / 2, centre / 8)
        return Down(data[1] >> 4, flag, data[1] & 3, report, _segment(data, DOWN_SIZE))
    return None


def _first(kind: int, flag: bool) -> int:
    return VERSION << 4 | kind << 1 | flag


def _byte(value: float) -> int:
    return round(min(max(value, -128), 127))


def _pack_report(report: Report) -> bytes:
    return _REPORT.pack(
        report.sequence,
        round(report.arrival * 2**32) % 2**32,
        (round(report.carrier * 2**32) + 2**31) % 2**32 - 2**31,
        _byte(2 * report.excess_db),
        _byte(8 * report.centre),
    )


def _segment(data: bytes, end: int) -> Segment:
    return Segment._make([*_SEGMENT.unpack_from(data, end - _SEGMENT.size), data[end:]])
