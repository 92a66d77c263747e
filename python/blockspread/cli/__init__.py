# SPDX-License-Identifier: GPL-3.0-or-later
"""The `blockspread` command: one module a subcommand.

Each has `add_arguments(parser)`, and `run(arguments)`, which returns a `Report`.
"""

import contextlib
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from typing import TextIO

from ..radio.recordings.full_disk import writing_to
from . import base, ber, ether, info, loopback, network, reproduce, rx, selftest, station, tx
from .parser import Parser, nearest
from .report import printable
from .signals import on_stop

_SUBCOMMANDS = {
    "loopback": loopback,
    "tx": tx,
    "rx": rx,
    "selftest": selftest,
    "network": network,
    "base": base,
    "station": station,
    "ether": ether,
    "ber": ber,
    "reproduce": reproduce,
    "info": info,
}

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    parser = Parser(
        prog="blockspread",
        description="Block-spread multiuser links for GNU Radio.",
        epilog="Start with `blockspread loopback`. Each subcommand has its own --help. The exit "
        "status is 0 if done, 1 if data was lost, 2 for bad input and 130 if interrupted.",
    )
    subparsers = parser.add_subparsers(dest="subcommand", required=True, metavar="SUBCOMMAND")
    for name, module in _SUBCOMMANDS.items():
        subparser = subparsers.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print the result as JSON")

    name, *words = (sys.argv[1:] if argv is None else argv) or [""]
    if name in ("-h", "--help"):
        parser.parse_args([name])
    if name not in _SUBCOMMANDS:
        mistake = f"there is no subcommand {name!r:.60}; {nearest(name, _SUBCOMMANDS, parser.prog)}"
        if not name or name.startswith("-"):
            mistake = f"a subcommand must come first: {', '.join(_SUBCOMMANDS)}; or --help"
        return _fail(f"blockspread: {mistake}", BAD_INPUT)

    try:
        arguments = subparsers.choices[name].parse(words)
        # SIGTERM too must unwind, to close the radio and remove what is unfinished.
        with on_stop(signal.default_int_handler):
            with _stdout_to_stderr() as arguments.stdout:
                report = _SUBCOMMANDS[name].run(arguments)
            text = report.as_json() if arguments.json else report.text
            with writing_to("standard error" if report.to_stderr else "standard output"):
                _print(text, sys.stderr if report.to_stderr else sys.stdout)
    except KeyboardInterrupt:
        return _fail("blockspread: interrupted", INTERRUPTED)
    except BrokenPipeError:  # as under `| head`
        return 1
    except (ValueError, OSError, MemoryError, RuntimeError) as error:
        return _fail(f"blockspread {name}: {_describe(error)}", BAD_INPUT)
    return 0 if report.complete else 1


def _print(text: str, stream: TextIO) -> None:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # for a name that the locale cannot spell
    try:
        print(text, file=stream, flush=True)
    except OSError:  # Python would try again at exit, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        _print("\n".join(map(printable, message.split("\n"))), sys.stderr)
    return status


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or "out of memory"


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[int]:
    """GNU Radio logs to standard output, which must hold the result alone. Yields that output."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield saved
    finally:
        os.dup2(saved, 1)
        os.close(saved)
