# SPDX-License-Identifier: GPL-3.0-or-later
"""Try two radios with a test signal, and say what is wrong and how to cure it."""

import argparse
import contextlib
import itertools
import math
import textwrap
from pathlib import Path

from .. import _checks
from ..radio.devices import KINDS, Radio
from ..radio.recordings.formats import ARCHIVE, PAIR, format_of
from ..radio.recordings.writer import write_recording
from ..radio.selftest.bench import Bench, between, on_the_model
from ..radio.selftest.measure import Measurements, best_gain, measure, step_gain
from ..radio.selftest.probe import Probe
from ..radio.selftest.verdicts import FAULT, OK, WARNING, Check, judge
from . import link_options, typed
from .parser import Once
from .report import Report, counted, printable, table

FORMAT_VERSION = 1
"""Of the JSON."""

_LEAST_RATE = 1e5  # below it the test would take minutes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    radio = f"{link_options.RADIOS} (default: the radio model)"
    add("--to", action=Once, metavar="RADIO", help=f"the transmitter: {radio}")
    add("--from", action=Once, dest="source", metavar="RADIO", help="the receiver, likewise")
    add("--freq", metavar="HZ", type=typed.CARRIER, help="the link's frequency; radios need one")
    add("--rate", metavar="HZ", type=typed.RATE, help="the link's samples a second (default: 4M)")
    add(
        "--tx-gain",
        "--gain",
        metavar="DB",
        type=typed.DECIBELS,
        help="the transmitter's gain (default: the least)",
    )
    add(
        "--rx-gain",
        metavar="DB",
        type=typed.DECIBELS,
        help="the receiver's gain (default: stepped, to find the best)",
    )
    for end, whose in ("tx", "transmitter's"), ("rx", "receiver's"):
        add(f"--{end}-antenna", metavar="NAME", help=f"the {whose} port (default: its driver's)")
    add(
        "--record",
        action=Once,
        metavar="PATH",
        type=Path,
        help="the SigMF recording to keep (default: selftest.sigmf, or the next free name)",
    )


def run(arguments: argparse.Namespace) -> Report:
    rate = _checks.real_number("--rate", link_options.sample_rate(arguments), _LEAST_RATE, 1e9)
    probe, frequency, radios = Probe(rate), link_options.frequency(arguments), _radios(arguments)
    path = arguments.record or _free_name()
    if format_of(path, None) not in (PAIR, ARCHIVE):
        raise ValueError(f"--record is {path}; it must end in .sigmf or .sigmf-meta")

    with contextlib.ExitStack() as stack:
        bench = (
            stack.enter_context(between(*radios, probe))
            if radios
            else on_the_model(probe, arguments.tx_gain)
        )
        if (gain := arguments.rx_gain) is not None:
            _checks.real_number("--rx-gain", gain, *bench.rx_gains)
        ends = _ends(radios, bench)
        recording = write_recording(
            path,
            rate=bench.rate,
            frequency=frequency - bench.shift if frequency else None,
            description=f"blockspread selftest --rate {rate:.12g}: {ends}",
        )
        writer = stack.enter_context(recording)
        steps = step_gain(bench, probe) if gain is None else []
        seen, samples = measure(bench, probe, best_gain(steps) if steps else gain)
        checks = judge(seen, bench, probe, frequency)
        writer.write(samples)
        findings = "; ".join(f"{check.name} {check.shown}" for check in checks)
        writer.annotate(0, len(samples), f"receive gain {seen.gain_db:g} dB; {findings}")

    parts = [
        f"Sent at {typed.with_prefix(rate, 'S/s')} {printable(ends)}.",
        *[_step_table(steps)] * bool(steps),
        f"At a receive gain of {seen.gain_db:g} dB:\n\n{_check_lines(checks)}",
        f"{_summary(checks, bench, seen)}\nThe samples are in {printable(str(path))}.",
    ]
    return Report(
        text="\n\n".join(parts),
        fields={
            "format_version": FORMAT_VERSION,
            "to": arguments.to,
            "from": arguments.source,
            "frequency": frequency,
            "rate": rate,
            "tx_gain_db": bench.tx_gain,
            "rx_gain_db": seen.gain_db,
            "steps": [
                {name: getattr(step, name) for name in ("gain_db", "level_db", "snr_db", "clipped")}
                for step in steps
            ],
            "checks": {
                check.name: {
                    name: getattr(check, name) for name in ("value", "unit", "verdict", "cure")
                }
                for check in checks
            },
            "recording": str(path),
        },
        complete=all(check.verdict != FAULT for check in checks),
    )


def _radios(arguments: argparse.Namespace) -> tuple[Radio, Radio] | None:
    """The transmitter and the receiver, or None for the model."""
    if arguments.to is None and arguments.source is None:
        if arguments.tx_antenna or arguments.rx_antenna:
            raise ValueError("--tx-antenna and --rx-antenna are for radios; give --to and --from")
        return None

    def named(flag: str, place: str | None, gain: float | None, port: str | None) -> Radio:
        if place is None or place.partition(":")[0] not in KINDS:
            raise ValueError(
                f"{flag} is {'missing' if place is None else repr(place)}; it must be a radio: "
                f"{link_options.RADIOS}. Without --to and --from, the radio model is tested"
            )
        own = {"gain": gain, "antenna": port, "format": None, "samples_per_chip": 2}
        radio = link_options.named_radio(place, argparse.Namespace(**vars(arguments) | own))
        assert radio
        return radio

    transmitter = named("--to", arguments.to, arguments.tx_gain, arguments.tx_antenna)
    receiver = named("--from", arguments.source, arguments.rx_gain, arguments.rx_antenna)
    if transmitter.kind == "hackrf" and transmitter.name == receiver.name:
        raise ValueError(
            "a HackRF cannot send and receive at once; name two, as in --to hackrf:serial=FIRST "
            "--from hackrf:serial=SECOND"
        )
    return transmitter, receiver


def _free_name() -> Path:
    names = (Path(f"selftest{f'-{n}' * (n > 1)}.sigmf") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _ends(radios: tuple[Radio, Radio] | None, bench: Bench) -> str:
    gain = f"with a gain of {bench.tx_gain:g} dB"
    if not radios:
        return f"through the radio model, {gain}"
    sends, hears = (
        f"{radio.name} (port {port})" for radio, port in zip(radios, bench.ports, strict=True)
    )
    return f"on {typed.with_prefix(radios[0].frequency, 'Hz', 9)} by {sends}, {gain}, to {hears}"


def _step_table(steps: list[Measurements]) -> str:
    rows = [
        [
            f"{step.gain_db:g} dB",
            f"{step.level_db:.1f} dBFS",
            "-" if math.isnan(step.snr_db) else f"{step.snr_db:.1f} dB",
            f"{100 * step.clipped:.2f} %",
            "",
        ]
        for step in steps
    ]
    return table([["receive gain", "level", "SNR", "clipped", ""], *rows])


def _check_lines(checks: list[Check]) -> str:
    lines = []
    for check in checks:
        name = check.name.replace("_", " ").replace("snr", "SNR")
        verdict = check.verdict.upper() if check.verdict in (WARNING, FAULT) else check.verdict
        lines.append(f"  {name:17}{verdict:9}{check.shown}")
        lines += [" " * 28 + line for line in textwrap.wrap(check.cure, 68, break_on_hyphens=False)]
    return "\n".join(lines)


def _summary(checks: list[Check], bench: Bench, seen: Measurements) -> str:
    verdicts = [check.verdict for check in checks]
    found = f"{counted(verdicts.count(FAULT), 'fault')}, "
    found += f"{counted(verdicts.count(WARNING), 'warning')}."
    if FAULT in verdicts:
        return f"{found} Cure the first, and test again."
    found = "All is well." if set(verdicts) == {OK} else found
    return f"{found} Give tx --gain {bench.tx_gain:g}, and rx --gain {seen.gain_db:g}."
