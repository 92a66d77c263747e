# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that `tx`, `rx` and `info` share: the link, and the radio or recording."""

import argparse
from collections.abc import Callable

from .. import _checks
from ..link.coding import MODULATIONS
from ..link.layout import VERSIONS
from ..link.link import Link
from ..radio.devices import KINDS, Radio
from ..radio.recordings.formats import READABLE
from ..radio.sockets import endpoint
from . import typed
from .options import DEFAULT_USERS, add_scheme_arguments, make_scheme

DEFAULT_RATE = 4e6

RADIOS = "uhd[:ARGS], hackrf[:ARGS], soapy:ARGS or zmq:ADDRESS"

AddArgument = Callable[..., argparse.Action]


def add_link_arguments(parser: argparse.ArgumentParser, default_gain: str) -> None:
    add = parser.add_argument_group("radio or recording").add_argument
    add(
        "--rate",
        metavar="HZ",
        type=typed.LINK_RATE,
        help="the link's samples a second (default: 4M; rx also tries a recording's own)",
    )
    add("--freq", metavar="HZ", type=typed.CARRIER, help="the link's frequency; a radio needs one")
    add(
        "--gain",
        metavar="DB",
        type=typed.DECIBELS,
        help=f"a radio's gain (default: {default_gain})",
    )
    add("--antenna", metavar="NAME", help="a radio's port (default: its driver's choice)")
    add(
        "--format",
        metavar="NAME",
        choices=READABLE,
        help=f"a recording's format: {', '.join(READABLE)} (default: by the extension)",
    )
    add_samples_per_chip(add)
    add_scheme_arguments(parser, f"{DEFAULT_USERS}; both ends need the same scheme")


def add_samples_per_chip(add: AddArgument) -> None:
    add("--samples-per-chip", metavar="N", type=typed.COUNT, default=2, help="2 to 16 (default: 2)")


def add_modulation_and_code(add: AddArgument) -> None:
    add(
        "--modulation",
        metavar="NAME",
        choices=MODULATIONS,
        default="qpsk",
        help=f"{', '.join(MODULATIONS)} (default: %(default)s)",
    )
    add("--uncoded", action="store_true", help="leave out the packets' rate-1/2 code")


def add_frame_version(add: AddArgument) -> None:
    add(
        "--frame-version",
        metavar="N",
        type=typed.COUNT,
        default=VERSIONS[-1],
        help="1 for a receiver that is too old to read 2 (default: %(default)s)",
    )


def make_link(arguments: argparse.Namespace) -> Link:
    version = getattr(arguments, "frame_version", VERSIONS[-1])  # a receiver reads them all
    return Link(
        make_scheme(arguments, DEFAULT_USERS),
        sample_rate=sample_rate(arguments),
        samples_per_chip=samples_per_chip(arguments),
        frame_version=_checks.whole_number("--frame-version", version, VERSIONS[0], VERSIONS[-1]),
    )


def link_settings(arguments: argparse.Namespace, link: Link) -> dict[str, str | int]:
    """Those that the other end must share."""
    return {
        "scheme": arguments.scheme,
        "users": link.scheme.users,
        "block_len": link.scheme.block_len,
        "guard": link.scheme.guard,
        "samples_per_chip": link.samples_per_chip,
    }


def link_as_options(arguments: argparse.Namespace, link: Link) -> str:
    settings = link_settings(arguments, link) | {"rate": f"{link.sample_rate:.12g}"}
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())


def frequency(arguments: argparse.Namespace) -> float | None:
    hertz = arguments.freq
    return None if hertz is None else _checks.real_number("--freq", hertz, 0, 1e12)


def named_radio(place: str, arguments: argparse.Namespace) -> Radio | None:
    """None if the place is a path."""
    kind, _, args = place.partition(":")
    if kind not in KINDS:
        if arguments.gain is not None or arguments.antenna:
            raise ValueError(f"--gain and --antenna are for a radio: {RADIOS}")
        return None
    hertz = frequency(arguments)
    if kind == "zmq":
        endpoint(args)  # a mistake shows before anything is opened
        hertz = hertz or 0.0
    if hertz is None:
        raise ValueError(f"{place} is a radio, so it needs --freq; there is no default")
    if kind == "soapy" and not args.strip():
        raise ValueError("soapy needs to be told which radio, as in soapy:driver=lime")
    if arguments.format:
        raise ValueError(f"--format is for a recording, and {place} is a radio")
    settings = sample_rate(arguments), hertz, arguments.gain, arguments.antenna
    return Radio(kind, args, *settings, occupied=(1 + Link.rolloff) / samples_per_chip(arguments))


def samples_per_chip(arguments: argparse.Namespace) -> int:
    return _checks.whole_number("--samples-per-chip", arguments.samples_per_chip, 2, 16)


def sample_rate(arguments: argparse.Namespace) -> float:
    if arguments.rate is None:
        return DEFAULT_RATE
    return _checks.real_number("--rate", arguments.rate, 1, 1e12)
