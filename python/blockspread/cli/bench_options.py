# SPDX-License-Identifier: GPL-3.0-or-later
"""What the subcommands that simulate have in common."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from ..lab.sweep.run import JOURNAL
from . import typed
from .report import printable


def add_bench_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--seed",
        metavar="N",
        type=typed.COUNT,
        default=0,
        help="seed of the channels, data and noise (default: 0)",
    )
    add("--workers", metavar="N", type=typed.COUNT, help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="use this Dask scheduler's workers instead")


@contextlib.contextmanager
def resumable(out: Path) -> Iterator[None]:
    """On an interrupt, says how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        if (out / JOURNAL).exists():
            note = f"What is done is in {printable(str(out))}. The same command resumes."
            print(note, file=sys.stderr)
        raise
