# SPDX-License-Identifier: GPL-3.0-or-later
"""What `blockspread rx` says when it is done."""

import argparse
import collections
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..link.link import Link
from ..link.packet import Counters, Packet
from . import link_options
from .inbox import IGNORED, Arrival
from .report import Report, counted, printable, table
from .rx_band import Band
from .rx_losses import Cause, Conditions, why_lost
from .typed import with_prefix
from .user_files import output_path

FORMAT_VERSION = 1
"""Of the JSON."""

_MEASURED = {
    "snr_db": "{:.1f} dB",
    "level_db": "{:.1f} dB",
    "carrier_offset_hz": "{:.0f} Hz",
    "clock_offset_ppm": "{:.1f} ppm",
}
_LISTED_GAPS = 50


class Reception:
    """Running totals of what the receiver measured.

    Attributes:
        link: At the rate at which it was found.
        tuned_to: The offset from the centre at which it was, in Hz.
        cause: Why it was not.
        damaged: The latest packets that failed their check.
    """

    def __init__(self, link: Link) -> None:
        self.link, self.samples = link, 0
        self.tuned_to: float | None = None
        self.cause: Cause | None = None
        self.inverted = False
        self.damaged: list[Packet] = []
        self.counters, self.conditions = Counters(), Conditions()
        self._packets: collections.Counter[int] = collections.Counter()
        self._sums: dict[tuple[int, str], float] = collections.defaultdict(float)

    def add(self, packet: Packet) -> None:
        self._packets[packet.user] += 1
        self.inverted |= packet.inverted
        self.conditions.add(packet)
        for name in _MEASURED:
            self._sums[packet.user, name] += getattr(packet, name)

    def means(self, user: int) -> dict[str, float]:
        count = self._packets[user] or math.nan
        return {name: self._sums[user, name] / count for name in _MEASURED}


def make_report(
    arguments: argparse.Namespace,
    band: Band,
    reception: Reception,
    arrivals: Sequence[Arrival],
    ignored: Mapping[str, int],
    faults: list[str],
    *,
    all_recorded: bool,
) -> Report:
    counters, seconds = reception.counters, reception.samples / band.rate
    link = reception.link
    intact = sum(each.status == "intact" for each in arrivals)
    # Packets that are of no file are someone else's traffic, and no loss.
    refused = any(reason != "not_a_file" for reason in ignored) or counters.unknown_formats
    complete = 0 < intact == len(arrivals) and not refused and all_recorded

    lines = _band_lines(band, reception)
    if reception.inverted:
        lines.append("The spectrum is inverted, as when I and Q are swapped; that was undone.")
    if arrivals:
        heading = ["user", "bytes", "packets", "SNR", "level", "carrier", "clock", "file"]
        lines += [table([heading, *(_row(each, reception) for each in arrivals)]), ""]
        lines += [line for each in arrivals for line in _losses(each, arguments)]
    lines += [f"Ignored {counted(n, 'packet')} {IGNORED[why]}." for why, n in ignored.items()]
    if counters.unknown_formats:
        lines.append(
            f"Ignored {counted(counters.unknown_formats, 'packet')} in a later frame format."
        )
    for packet in reception.damaged:
        reception.conditions.add(packet)
    lines += reception.conditions.describe(link)
    failed = counters.bad_headers + counters.bad_payloads + counters.cut_short
    if cause := reception.cause:
        lines.append(f"No packets were found. {cause.text}")
    elif failed or any(each.label and each.missing for each in arrivals):
        cause = why_lost(link, reception.conditions, reception.damaged)
        lines.append(f"Packets were lost. {cause.text}")
    lines.append(
        f"{intact} of {counted(len(arrivals), 'file')} intact. "
        f"{counted(counters.frames, 'frame')} in {seconds:.3g} s of signal: "
        f"{counted(counters.packets, 'good packet')}, {failed} damaged."
    )
    fields = {
        "format_version": FORMAT_VERSION,
        "link": link_options.link_settings(arguments, link),
        "from": arguments.source,
        "rate": link.sample_rate,
        "recorded_rate": band.rate,
        "recorded_rate_from": band.rate_from,
        "antennas": band.antennas,
        "centre_hz": band.centre,
        "tuned_offset_hz": reception.tuned_to,
        "inverted": reception.inverted,
        "cause": cause and cause._asdict(),
        "conditions": reception.conditions.fields(),
        "samples": reception.samples,
        "seconds": seconds,
        "complete": complete,
        "faults": faults,
        "counters": dataclasses.asdict(counters),
        "ignored": {reason: ignored.get(reason, 0) for reason in IGNORED},
        "users": [_fields(each) | reception.means(each.user) for each in arrivals],
    }
    return Report("\n".join(lines), fields, complete)


def _band_lines(band: Band, reception: Reception) -> list[str]:
    """Nothing if there is nothing to tell: no centre, no other rate, and no offset."""
    rate, offset = reception.link.sample_rate, reception.tuned_to
    if (
        rate == band.rate
        and not offset
        and band.rate_from != "name"
        and not band.centre
        and band.antennas == 1
    ):
        return []
    source = "by --recorded-rate" if band.rate_from == "option" else f"by its {band.rate_from}"
    line = f"Recorded at {with_prefix(band.rate, 'S/s', 9)}"
    line += f" ({source})" * bool(band.rate_from)
    line += f" with {band.antennas} antennas" * (band.antennas > 1)
    line += f" around {with_prefix(band.centre, 'Hz', 9)}." if band.centre else "."
    if offset is not None:
        line += f" The link is at {with_prefix(rate, 'S/s', 9)} and lies {band.place(offset)}."
    return [line]


def _fields(arrival: Arrival) -> dict[str, Any]:
    label = arrival.label
    return {
        "user": arrival.user,
        "status": arrival.status,
        "intact": arrival.status == "intact",
        "output": arrival.path and str(arrival.path),
        "bytes": label.size if label else arrival.refused_size,
        "packet_size": label and label.piece,
        "packets": label and label.packets,
        "missing_packets": label and [[gap[0], gap[-1]] for gap in arrival.missing],
    }


def _row(arrival: Arrival, reception: Reception) -> list[str]:
    label = arrival.label
    if arrival.refused_size:
        return [str(arrival.user), str(arrival.refused_size), *"-" * 5, "TOO LARGE"]
    if not label:
        return [str(arrival.user), *"-" * 6, "ABSENT"]
    received = label.packets - sum(map(len, arrival.missing))
    means = reception.means(arrival.user)
    status = arrival.status if arrival.status == "intact" else arrival.status.upper()
    return [
        str(arrival.user),
        str(label.size),
        f"{received}/{label.packets}",
        *(form.format(means[name]) for name, form in _MEASURED.items()),
        f"{status}: {printable(str(arrival.path))}",
    ]


def _losses(arrival: Arrival, arguments: argparse.Namespace) -> list[str]:
    if arrival.status == "intact":
        return []
    if arrival.refused_size:
        loss = (
            f"sent a file of {arrival.refused_size} bytes, which was refused: --max-size is "
            f"{arguments.max_size:.0f}"
        )
    elif not arrival.label:
        loss = "sent a file, of which nothing was received"
    elif arrival.missing:
        gaps = arrival.missing[:_LISTED_GAPS]
        in_bytes = [arrival.label.bytes_of(gap.start, gap.stop) for gap in gaps]
        loss = f"lacks packets {_spans(gaps)} (bytes {_spans(in_bytes)})"
        if more := len(arrival.missing) - len(gaps):
            loss += f", and has {more} more gaps, which --json lists"
    else:
        loss = "has all its packets, but the file fails its checksum"
    lines = [f"User {arrival.user} {loss}."]
    if (old := output_path(arguments.out, arrival.user)).exists():
        lines.append(f"{printable(str(old))} was there before, and is not from this run.")
    return lines


def _spans(spans: Sequence[range]) -> str:
    return ", ".join(f"{s[0]}-{s[-1]}" if len(s) > 1 else str(s[0]) for s in spans)
