# SPDX-License-Identifier: GPL-3.0-or-later
"""Be a base station: steer the stations into one uplink, and exchange a file with each."""

import argparse
import functools
import itertools
from pathlib import Path

from .. import _checks
from ..network.base_station import BaseStation
from . import link_options, node_options, typed
from .exchange import Exchange, Outbox
from .options import DEFAULT_USERS, make_scheme
from .report import Report
from .station_table import StationTable

FORMAT_VERSION = 1
"""Of the JSON."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", type=Path, help="a file for each user, from user 0")
    add(
        "--stations",
        metavar="N",
        type=typed.COUNT,
        default=1,
        help="it ends once so many have finished, and all for whom it has a file (default: 1)",
    )
    add(
        "--target-snr",
        metavar="DB",
        type=typed.DECIBELS,
        default=22,
        help="to which it sets each station's power (default: 22)",
    )
    node_options.add_node_arguments(parser)


def run(arguments: argparse.Namespace) -> Report:
    scheme, files = make_scheme(arguments, DEFAULT_USERS), arguments.files
    if len(files) > scheme.users:
        raise ValueError(
            f"there are {len(files)} files for {scheme.users} users; give every node more --users"
        )
    least = _checks.whole_number("--stations", arguments.stations, 1, scheme.users)
    target = _checks.real_number("--target-snr", arguments.target_snr, 10, 40)
    radios = node_options.radios(arguments, "downlink", "uplink")
    base = BaseStation(scheme, link_options.sample_rate(arguments), target_snr_db=target)
    outboxes = [
        Outbox(path, user, functools.partial(base.send, user=user))
        for user, path in itertools.zip_longest(range(scheme.users), files)
    ]
    exchange, table = Exchange(arguments, scheme.users, files), StationTable()

    def step() -> bool:
        statuses = base.stations()
        finished = {
            user for user in exchange.ended if outboxes[user].is_empty and not base.waiting(user)
        }
        table.update(statuses, finished, exchange.seconds)
        present = {user for user, status in statuses.items() if status.state != "lost"}
        return len(finished) >= least and finished >= present | {*range(len(files))}

    try:
        exchange.run(base, radios, outboxes, step)
    finally:
        table.erase()
        lines, fields, is_complete = exchange.close()
    return Report(
        text="\n".join([table.text(), "", *lines]),
        fields={"format_version": FORMAT_VERSION, "stations": table.rows()} | fields,
        complete=is_complete,
    )
