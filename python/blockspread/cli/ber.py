# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate error rates against SNR or any other setting, and plot them beside theory."""

import argparse
import re
from pathlib import Path
from typing import Any

from ..channels.tap_file import read_taps
from ..lab.engine.identity import digest
from ..lab.sweep.plan import Plan
from ..lab.sweep.result import FILES, MEASURE_NAMES, ErrorRates, json_fields, rows_by_curve
from ..lab.sweep.run import run_plan, stop_rule
from ..lab.sweep.settings import CHANNEL, SETTINGS, no_such_setting
from . import typed
from .bench_options import add_bench_arguments, resumable
from .parser import Once
from .report import Report, counted, printable, table

_DEFAULT_FOLDER = Path("error-rates")

_FEW_ERRORS = 20
_COUNTED = {"ber": "bits", "ser": "symbols", "per": "packets"}

_QUANTITIES = {
    "DB": typed.DECIBELS,
    "HZ": typed.RATE,
    "NS": typed.NANOSECONDS,
    "PPM": typed.PPM,
    "N": typed.NUMBER,
}
"""By a setting's metavar."""

_EPILOG = """Each setting takes a value, a list such as zf,mmse, or a range FIRST:LAST:STEP.
One that varies is the x axis, and the others that do make the curves. For example:
blockspread ber --ebn0 0:20:4 --scheme cibs,amour --equalizer zf,mmse --channel eva"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage, parser.epilog = "%(prog)s [--SETTING VALUES]... [options]", _EPILOG
    add = parser.add_argument
    add(
        "--measure",
        metavar="NAME",
        choices=MEASURE_NAMES,
        default="ber",
        help="ber (default), ser, per of packets, mse, or nmse or tap-mse of channel estimates",
    )
    add("--x", metavar="SETTING", help="the x axis, if several vary (default: the SNR first)")
    add(
        "--curve",
        metavar="SETTING=VALUE",
        nargs="+",
        action="append",
        help="a curve with settings of its own, such as scheme=cibs equalizer=dfe; repeat for each",
    )
    add(
        "--errors",
        metavar="N",
        type=typed.NUMBER,
        default=200,
        help="errors that end a point (default: 200)",
    )
    add(
        "--max-count",
        metavar="N",
        type=typed.NUMBER,
        help="the cap on a point (default: 1e7 bits or symbols, 1e4 packets, 1000 draws of a mean)",
    )
    add("--no-theory", dest="theory", action="store_false", help="simulate only")
    add_bench_arguments(parser)
    add(
        "--out",
        metavar="DIR",
        type=Path,
        help=f"the folder for the results, and the journal that a rerun resumes from "
        f"(default: a folder for these settings in {_DEFAULT_FOLDER}/)",
    )
    add("--title", metavar="TEXT", help="the plot's title (default: the settings)")

    names = dict.fromkeys(setting.group for setting in SETTINGS.values())
    groups = {name: parser.add_argument_group(name) for name in names}
    for setting in SETTINGS.values():
        default = "" if setting.default is None else f" (default: {_short(setting.default)})"
        groups[setting.group].add_argument(
            f"--{setting.name.replace('_', '-')}",
            metavar=setting.metavar,
            nargs="+",
            action="extend",
            help=setting.help + default,
        )
    groups[CHANNEL].add_argument(
        "--channels",
        action=Once,
        metavar="FILE",
        type=Path,
        help="fixed taps: a row for each user, or for all",
    )


def run(arguments: argparse.Namespace) -> Report:
    given = {name: _plain(name, getattr(arguments, name)) for name in SETTINGS}
    curves = arguments.curve and [_curve(words) for words in arguments.curve]
    plan = Plan(given, arguments.measure, arguments.x, arguments.channels, curves)
    stop = stop_rule(plan, arguments.errors, arguments.max_count)
    out = (
        arguments.out or _DEFAULT_FOLDER / f"{plan.x}-{digest([plan.settings, arguments.seed])[:8]}"
    )
    with resumable(out):
        result = run_plan(
            plan,
            stop,
            arguments.theory,
            arguments.seed,
            arguments.workers,
            arguments.scheduler,
            out,
            arguments.title,
            progress=True,
        )
    text = _text(plan, result, out)
    if arguments.channels and arguments.channels.is_file():  # a pipe can be read only once
        count = counted(len(read_taps(arguments.channels)), "channel")
        text += f"\nRead {count} from {printable(str(arguments.channels))}"
    return Report(text, json_fields(result) | {"out": str(out)}, complete=True)


def _plain(name: str, words: Any) -> Any:
    """Lists and ranges without their units. One that ends a range, as in 0:2:1k, is for all."""
    quantity = _QUANTITIES.get(SETTINGS[name].metavar)
    if not (words and quantity):
        return words
    items = []
    for item in re.split(r"\s*,\s*|\s+(?=[-+.\d])", " ".join(words).strip()):
        parts = [re.split(r"(?<=[\d.])\s*(?=\D+$)", part, maxsplit=1) for part in item.split(":")]
        shared = parts[-1][1:] * all(len(part) == 1 for part in parts[:-1])
        if any(len(part) > 1 for part in parts):
            try:
                item = ":".join(repr(quantity("".join([*part, *shared][:2]))) for part in parts)
            except argparse.ArgumentTypeError as error:
                raise ValueError(f"--{name.replace('_', '-')} {error}") from None
        items.append(item)
    return [",".join(items)]


def _curve(words: list[str]) -> dict[str, str]:
    settings = {}
    for word in re.sub(r"(?<=\d) +(?=[a-zA-Z/]+( |$))", "", " ".join(words)).split():
        flag, _, value = word.partition("=")
        name = flag.replace("-", "_")
        if not value or "=" in value or name in settings:
            raise ValueError(
                f"--curve has {word!r:.60}; it takes each setting once, with spaces between, "
                "as in --curve scheme=cibs equalizer=dfe"
            )
        if name not in SETTINGS:
            raise ValueError(f"--curve: {no_such_setting(name)}")
        settings[name] = _plain(name, [value])[0]
    return settings


def _short(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _text(plan: Plan, result: ErrorRates, out: Path) -> str:
    paragraphs = [plan.title]
    for label, rows in rows_by_curve(result).items():
        cells = [_cells(row, plan) for row in rows]
        heading = [name for name in cells[0] if any(row[name] != "-" for row in cells)]
        lines = [[*heading, ""], *([*map(row.__getitem__, heading), ""] for row in cells)]
        paragraphs.append(f"{label}\n{table(lines)}")

    notes = [f"Wrote {', '.join(FILES)} in {printable(str(out))}"]
    if few := sum(row["errors"] is not None and row["errors"] < _FEW_ERRORS for row in result.rows):
        notes.insert(0, f"{counted(few, 'point')} had few errors; a higher --max-count continues.")
    return "\n\n".join([*paragraphs, "\n".join(notes)])


def _cells(row: dict[str, Any], plan: Plan) -> dict[str, str]:
    bound = row["errors"] == 0
    interval = row["low"] is not None and not bound
    return {
        SETTINGS[plan.x].axis: _short(row["x"]),
        plan.measure.upper(): f"< {row['high']:.2e}" if bound else f"{row['rate']:.2e}",
        "95 % interval": f"{row['low']:.2e} to {row['high']:.2e}" if interval else "-",
        "theory": "-" if row["theory"] is None else f"{row['theory']:.2e}",
        "errors": "-" if row["errors"] is None else str(row["errors"]),
        _COUNTED.get(plan.measure, "draws"): str(row["count"]),
        "draws": str(row["draws"]),
    }
