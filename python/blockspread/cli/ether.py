# SPDX-License-Identifier: GPL-3.0-or-later
"""Be the air between programs: join their transmitters and receivers over ZeroMQ."""

import argparse
import dataclasses
import threading

import numpy as np

from .. import _checks
from ..network.ether import MAX_PATHS, Flaws, drawn_flaws
from ..radio.devices import Radio
from ..radio.ether import run_ether
from ..radio.sockets import endpoint
from . import link_options, node_options, typed
from .report import Report, printable, table
from .signals import on_stop

FORMAT_VERSION = 1
"""Of the JSON."""

_SETTINGS = {
    "freq": ("frequency", typed.CARRIER, 0, 1e11),
    "gain": ("gain_db", typed.DECIBELS, -200, 100),
    "noise": ("noise_db", typed.DECIBELS, -200, 100),
    "carrier": ("carrier_ppm", typed.PPM, -1000, 1000),
    "clock": ("clock_ppm", typed.PPM, -1000, 1000),
    "drift": ("drift", typed.HERTZ, -1000, 1000),
    "latency": ("latency", typed.SECONDS, 0, 1),
    "paths": ("paths", typed.COUNT, 1, MAX_PATHS),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--from",
        dest="sources",
        action="append",
        metavar="zmq:ADDRESS",
        required=True,
        help="a transmitter's --to, once for each. Its own settings may follow, as in "
        f"zmq:5001,freq=868M,gain=-10. They are {', '.join(_SETTINGS)}",
    )
    add(
        "--to",
        dest="sinks",
        action="append",
        metavar="zmq:ADDRESS",
        required=True,
        help="a receiver's --from, likewise. It hears the transmitters of its frequency",
    )
    add("--rate", metavar="HZ", type=typed.LINK_RATE, help="samples a second (default: 4M)")
    add("--freq", metavar="HZ", type=typed.CARRIER, default=915e6, help="(default: 915M)")
    add(
        "--noise",
        metavar="DB",
        type=typed.DECIBELS,
        default=-35,
        help="in each receiver, where 0 is an amplitude of 1 (default: -35)",
    )
    add(
        "--seed", metavar="N", type=typed.COUNT, default=0, help="of all that is drawn (default: 0)"
    )
    node_options.add_seconds(parser)


def run(arguments: argparse.Namespace) -> Report:
    seed = _checks.whole_number("--seed", arguments.seed, 0, 2**32 - 1)
    limit, rng, stop = (
        node_options.seconds(arguments),
        np.random.default_rng(seed),
        threading.Event(),
    )
    noise = {"noise_db": _checks.real_number("--noise", arguments.noise, -200, 100)}
    transmitters = [_place(text, {}, arguments, rng) for text in arguments.sources]
    receivers = [_place(text, noise, arguments, rng) for text in arguments.sinks]
    places = transmitters + receivers
    addresses = [endpoint(radio.args) for radio, _ in places]
    if twice := [each for each in addresses if addresses.count(each) > 1]:
        raise ValueError(f"{twice[0]} is given twice; each radio needs an address of its own")

    with on_stop(lambda *_: stop.set()):
        seconds, counts = run_ether(
            transmitters,
            receivers,
            seed=seed,
            goes_on=lambda now: now < limit and not stop.is_set(),
        )
    roles = ["transmitter"] * len(transmitters) + ["receiver"] * len(receivers)
    radios = [
        {"role": role, "samples": count}
        | {name: value for name, value in vars(flaws).items() if name != "taps"}
        | {"address": address}
        for role, count, (_, flaws), address in zip(roles, counts, places, addresses, strict=True)
    ]
    rows = [list(radios[0]), *([_cell(value) for value in each.values()] for each in radios)]
    return Report(
        text=f"{table(rows)}\n\n{seconds:.3g} s of signal.",
        fields={"format_version": FORMAT_VERSION, "seconds": seconds, "radios": radios},
        complete=True,
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "-" if value is None else printable(str(value))


def _place(
    text: str, defaults: dict[str, float], arguments: argparse.Namespace, rng: np.random.Generator
) -> tuple[Radio, Flaws]:
    place, *settings = text.split(",")
    kind, _, address = place.partition(":")
    if kind != "zmq":
        raise ValueError(f"{place!r:.60} is no socket; the ether joins only zmq:ADDRESS")
    own = {"frequency": link_options.frequency(arguments) or 0.0} | defaults
    for setting in settings:
        key, _, value = setting.partition("=")
        name, parse, *limits = _SETTINGS[_checks.one_of(f"a setting of {place}", key, _SETTINGS)]
        try:
            own[name] = _checks.real_number(f"{key} of {place}", parse(value), *limits)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{key} of {place} {error}") from None
    drawn = drawn_flaws(rng, own["frequency"], int(own.pop("paths", 3)))
    flaws = dataclasses.replace(drawn, **own)  # type: ignore[arg-type]
    return Radio(kind, address, link_options.sample_rate(arguments), flaws.frequency), flaws
