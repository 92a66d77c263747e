# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `base` and `station` share."""

import argparse
import math
from pathlib import Path

from .. import _checks
from ..radio.devices import KINDS, Radio
from . import link_options, typed
from .options import DEFAULT_USERS, add_scheme_arguments
from .parser import Once


def add_node_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    place = {"action": Once, "metavar": "RADIO", "required": True}
    add("--to", help=f"its transmitter: {link_options.RADIOS}", **place)  # type: ignore[arg-type]
    add("--from", dest="source", help="its receiver, likewise", **place)  # type: ignore[arg-type]
    add("--out", action=Once, metavar="FOLDER", type=Path, required=True, help="for what arrives")
    add(
        "--max-size",
        metavar="BYTES",
        type=typed.BYTES,
        default=1 << 30,
        help="of a file that arrives (default: 1GiB)",
    )
    add_seconds(parser)
    add = parser.add_argument_group("radios").add_argument
    add("--rate", metavar="HZ", type=typed.LINK_RATE, help="samples a second (default: 4M)")
    for name in ("downlink", "uplink"):
        add(f"--{name}-freq", metavar="HZ", type=typed.CARRIER, help="radios need both")
    for name, default in {"tx": "the least", "rx": "a low one"}.items():
        add(f"--{name}-gain", metavar="DB", type=typed.DECIBELS, help=f"(default: {default})")
        add(f"--{name}-antenna", metavar="NAME", help="a port (default: the driver's choice)")
    add_scheme_arguments(parser, f"{DEFAULT_USERS}; all nodes need the same scheme")


def add_seconds(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", metavar="S", type=typed.SECONDS, help="of signal, after which it ends anyway"
    )


def seconds(arguments: argparse.Namespace) -> float:
    given = arguments.seconds
    return math.inf if given is None else _checks.real_number("--seconds", given, 1e-3, 1e9)


def radios(arguments: argparse.Namespace, sends: str, hears: str) -> tuple[Radio, Radio]:
    """The transmitter and the receiver. `sends` and `hears` are "downlink" and "uplink"."""
    transmitter = _radio(arguments, "--to", arguments.to, "tx", sends)
    receiver = _radio(arguments, "--from", arguments.source, "rx", hears)
    if transmitter.name == receiver.name and transmitter.kind in ("hackrf", "zmq"):
        raise ValueError(f"--to and --from are both {receiver.name}, which cannot do both at once")
    apart, width = abs(transmitter.frequency - receiver.frequency), receiver.rate
    if "zmq" not in (transmitter.kind, receiver.kind) and apart < width:
        raise ValueError(
            f"--downlink-freq and --uplink-freq are {apart:.9g} Hz apart; a node would hear its "
            f"own transmitter, so they must be at least {width:.9g} apart"
        )
    return transmitter, receiver


def _radio(arguments: argparse.Namespace, flag: str, place: str, side: str, band: str) -> Radio:
    kind, given = place.partition(":")[0], vars(arguments)
    if kind not in KINDS:
        raise ValueError(f"{flag} is {place!r:.60}; it must be {link_options.RADIOS}")
    if kind != "zmq" and given[f"{band}_freq"] is None:
        raise ValueError(f"{place} is a radio, so it needs --{band}-freq; there is no default")
    own = argparse.Namespace(
        rate=arguments.rate,
        freq=given[f"{band}_freq"],
        gain=given[f"{side}_gain"],
        antenna=given[f"{side}_antenna"],
        format=None,
        samples_per_chip=2,
    )
    radio = link_options.named_radio(place, own)
    assert radio
    return radio
