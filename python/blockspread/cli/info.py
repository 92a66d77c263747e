# SPDX-License-Identifier: GPL-3.0-or-later
"""Show a scheme's sizes, rates and tolerated offset, and check the installation."""

import argparse
import dataclasses
import math
import platform
import sys
from typing import Any

import numpy as np

from gnuradio import gr

from .. import _checks
from .._native import _kernels
from .._version import VERSION
from ..lab.theory.budget import INTERFERENCE_DB, link_budget, scheme_budget
from ..lab.theory.motion import motion_budget
from ..schemes.scheme import Scheme
from . import link_options, typed
from .installation import PACKAGE, grc_status, shared_folder
from .options import DEFAULT_USERS, add_scheme_arguments, make_scheme
from .report import Report, counted, printable

FORMAT_VERSION = 1
"""Of the JSON."""

_PREFIXES = {-4: "p", -3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}

Fields = dict[str, Any]
Rows = list[tuple[str, str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scheme_arguments(parser, str(DEFAULT_USERS), comparisons=True)
    add = parser.add_argument_group("signal").add_argument
    add("--rate", metavar="HZ", type=typed.RATE, help="samples a second (default: 4e6)")
    link_options.add_samples_per_chip(add)
    add("--freq", metavar="HZ", type=typed.CARRIER, help="centre frequency, for offsets in ppm")
    add(
        "--speed",
        metavar="SPEED",
        type=typed.SPEED,
        help="of one end against the other, as 5km/h, 30mph or 1.4 (m/s); with --freq it gives the "
        "longest block",
    )
    link_options.add_modulation_and_code(add)
    link_options.add_frame_version(add)
    add(
        "--interference",
        metavar="DB",
        type=typed.DECIBELS,
        default=INTERFERENCE_DB,
        help="interference that the tolerated offset may cause, -80 to -10 (default: %(default)g)",
    )


def run(arguments: argparse.Namespace) -> Report:
    chip_rate = link_options.sample_rate(arguments) / link_options.samples_per_chip(arguments)
    _checks.real_number("--interference", arguments.interference, -80, -10)
    if arguments.freq is not None:
        _checks.real_number("--freq", arguments.freq, 1, 1e12)
    if arguments.speed is not None:
        _checks.real_number("--speed in m/s", arguments.speed, 1e-3, 1e4)
        if arguments.freq is None:
            raise ValueError("--speed needs --freq, as the Doppler shift grows with both")
    scheme = make_scheme(arguments, DEFAULT_USERS)

    own, link = _scheme(arguments, scheme, chip_rate), _link(arguments)
    installation = _installation()
    sections = {
        f"{arguments.scheme} at {_si(own['chips_per_second'], 'chip/s')}": _scheme_rows(own),
        "packet link": _link_rows(link, scheme.users) + _motion_rows(link, scheme),
        f"gr-blockspread {VERSION}": _installation_rows(installation),
    }
    text = "\n\n".join(
        "\n".join([title, *(f"  {name:<17} {printable(value)}" for name, value in rows)])
        for title, rows in sections.items()
    )
    fields = {"scheme": own, "link": link, "installation": installation}
    return Report(text, {"format_version": FORMAT_VERSION} | fields, complete=True)


def _scheme(arguments: argparse.Namespace, scheme: Scheme, chip_rate: float) -> Fields:
    budget = scheme_budget(scheme, chip_rate, arguments.modulation, arguments.interference)
    return {
        "name": arguments.scheme,
        "users": scheme.users,
        "block_len": scheme.block_len,
        "guard": scheme.guard,
        "chips_per_block": scheme.chips_per_block,
        "bandwidth_efficiency": scheme.bandwidth_efficiency,
        "chips_per_second": chip_rate,
        "frequency_hz": arguments.freq,
        "modulation": arguments.modulation,
        "interference_db": arguments.interference,
        **dataclasses.asdict(budget),
        "offset_ppm": _ppm(budget.offset_hz, arguments.freq),
    }


def _link(arguments: argparse.Namespace) -> Fields:
    coded = not arguments.uncoded
    try:
        link = link_options.make_link(arguments)
        budget = link_budget(link, arguments.modulation, coded)
    except ValueError as error:
        return {"refused": str(error)}
    motion = arguments.speed and motion_budget(
        link, arguments.speed, arguments.freq, arguments.modulation
    )
    return {
        "refused": None,
        "coded": coded,
        "frame_version": link.frame_version,
        "motion": motion and dataclasses.asdict(motion),
        "bandwidth_hz": (1 + link.rolloff) * link.sample_rate / link.samples_per_chip,
        **dataclasses.asdict(budget),
        "common_offset_ppm": _ppm(budget.common_offset_hz, arguments.freq),
    }


def _installation() -> Fields:
    grc, examples = grc_status(), shared_folder("examples")
    return {
        "version": VERSION,
        "package": str(PACKAGE),
        "examples": examples and str(examples / "blockspread"),
        "gnuradio": gr.version(),
        "python": platform.python_version(),
        "python_executable": sys.executable,
        "numpy": np.__version__,
        "simd_target": _kernels.simd_target(),
        "simd_targets": _kernels.simd_targets(),
        "grc_sees_blocks": not grc.problems,
        "grc_problems": grc.problems,
        "grc_fix": grc.fix,
    }


def _scheme_rows(own: Fields) -> Rows:
    sizes = f"{counted(own['block_len'], 'symbol')} in {counted(own['chips_per_block'], 'chip')}"
    if math.isfinite(own["offset_cycles"]):
        offset = (
            f"{_offset(own['offset_hz'], own['offset_ppm'])} for each user, "
            f"at {own['interference_db']:g} dB of interference"
        )
    else:
        offset = f"a cycle a block gives less than {own['interference_db']:g} dB of interference"
    return [
        ("users", str(own["users"])),
        ("block", sizes),
        ("guard", f"{counted(own['guard'], 'chip')}: {_si(own['delay_spread_s'], 's')} of delay"),
        ("efficiency", f"{own['bandwidth_efficiency']:.3g} symbols a chip"),
        ("latency", _si(own["latency_s"], "s")),
        ("data rate", f"{_rates(own['bits_per_second'], own['users'])}, {own['modulation']}"),
        ("tolerated offset", offset),
    ]


def _link_rows(link: Fields, users: int) -> Rows:
    if link["refused"]:
        return [("not possible", link["refused"])]
    code = "coded" if link["coded"] else "uncoded"
    return [
        ("bandwidth", _si(link["bandwidth_hz"], "Hz")),
        ("longest packet", f"{counted(link['packet_bytes'], 'byte')}, {_si(link['frame_s'], 's')}"),
        ("net rate", f"{_rates(link['bits_per_second'], users)}, {code}"),
        ("common offset", _offset(link["common_offset_hz"], link["common_offset_ppm"])),
    ]


def _motion_rows(link: Fields, scheme: Scheme) -> Rows:
    if not (motion := link.get("motion")):
        return []
    longest, doppler = motion["longest_block_len"], _si(motion["doppler_hz"], "Hz")
    if longest >= scheme.block_len:
        advice = f"{scheme.block_len} is short enough; the most is {longest}"
    elif longest >= max(scheme.guard, 1):
        advice = f"{scheme.block_len} is TOO LONG; give --block-len {longest} or less"
    else:  # the guard would take more than half the time
        advice = f"{scheme.block_len} is TOO LONG; take fewer --users, or a higher --rate"
    return [
        ("Doppler", f"{doppler}, or {motion['doppler_cycles']:.2g} cycles a block"),
        ("block length", advice),
    ]


def _installation_rows(found: Fields) -> Rows:
    rows = [
        ("module", found["package"]),
        ("examples", found["examples"] or "not installed"),
        ("GNU Radio", found["gnuradio"]),
        ("Python", f"{found['python']}, {found['python_executable']}, NumPy {found['numpy']}"),
        ("SIMD target", f"{found['simd_target']}, of {' '.join(found['simd_targets'])}"),
        ("GRC", "sees the blocks" if found["grc_sees_blocks"] else "CANNOT USE these blocks:"),
        *(("", problem) for problem in found["grc_problems"]),
    ]
    if found["grc_fix"]:
        rows.append(("fix", "start GRC after these, or add them to ~/.profile:"))
    return rows + [("", line) for line in found["grc_fix"]]


def _ppm(hertz: float, frequency: float | None) -> float | None:
    return None if frequency is None else 1e6 * hertz / frequency


def _offset(hertz: float, ppm: float | None) -> str:
    return f"+-{_si(hertz, 'Hz')}" + ("" if ppm is None else f" ({float(f'{ppm:.3g}'):g} ppm)")


def _rates(each: float, users: int) -> str:
    return f"{_si(each, 'bit/s')} a user, {_si(each * users, 'bit/s')} in all"


def _si(value: float, unit: str) -> str:
    """To three digits, with a prefix."""
    rounded = float(f"{value:.3g}")
    step = math.floor(math.log10(rounded) / 3) if rounded else 0
    step = min(max(step, min(_PREFIXES)), max(_PREFIXES))
    return f"{rounded / 1000**step:g} {_PREFIXES[step]}{unit}"
