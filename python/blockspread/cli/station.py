# SPDX-License-Identifier: GPL-3.0-or-later
"""Be a station: join a base station's uplink, and exchange a file with it."""

import argparse
import sys
from pathlib import Path

from .. import _checks
from ..link.preamble import MAX_OFFSET
from ..network.station import Station
from . import link_options, node_options, typed
from .exchange import Exchange, Outbox
from .options import DEFAULT_USERS, make_scheme
from .report import Report

FORMAT_VERSION = 1
"""Of the JSON."""

_MAX_SHIFT = 50e-6  # of the frequency: both oscillators' 20 ppm, and some to spare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", type=Path, help="for the base station")
    add("--user", metavar="U", type=typed.COUNT, required=True, help="its own number, from 0")
    add(
        "--amplitude",
        metavar="A",
        type=typed.NUMBER,
        default=0.25,
        help="the limit of its power, as an RMS (default: 0.25)",
    )
    node_options.add_node_arguments(parser)


def run(arguments: argparse.Namespace) -> Report:
    scheme, rate = make_scheme(arguments, DEFAULT_USERS), link_options.sample_rate(arguments)
    user = _checks.whole_number("--user", arguments.user, 0, scheme.users - 1)
    amplitude = _checks.real_number("--amplitude", arguments.amplitude, 1e-6, 1)
    radios = node_options.radios(arguments, "uplink", "downlink")
    max_shift = min(_MAX_SHIFT * radios[0].frequency, MAX_OFFSET * rate / 2) or None
    station = Station(scheme, user, rate, amplitude=amplitude, max_shift_hz=max_shift)
    outbox = Outbox(arguments.file, user, station.send)
    exchange = Exchange(arguments, scheme.users, [arguments.file] if arguments.file else [])
    changes: list[float] = []

    def step() -> bool:
        if station.locked != len(changes) % 2 and not exchange.is_done:
            changes.append(exchange.seconds)
            state = "locked" if len(changes) % 2 else "no longer locked"
            print(f"{exchange.seconds:.1f} s: {state}", file=sys.stderr, flush=True)
        return user in exchange.ended and outbox.is_empty and not station.waiting

    try:
        exchange.run(station, radios, [outbox], step)
    finally:
        lines, fields, is_complete = exchange.close()
    if not changes:
        lines.append("It never locked. Are scheme, rate and frequencies the base station's?")
    own = {"user": user, "locked_after": changes[0] if changes else None}
    return Report("\n".join(lines), {"format_version": FORMAT_VERSION} | own | fields, is_complete)
