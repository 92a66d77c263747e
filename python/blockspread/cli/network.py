# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a base station and stations as separate programs, through the ether, and watch them lock."""

import argparse
import contextlib
import filecmp
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .. import _checks
from ..link.link import Link
from ..link.transmitter import PacketTransmitter
from ..schemes.cibs import Cibs
from . import base, node_options, typed
from .parser import Parser
from .report import Report, counted
from .user_files import output_path

FORMAT_VERSION = 1
"""Of the JSON."""

_RATE = 1e6
_DOWNLINK, _UPLINK = "freq=434M", "freq=430M"
_NOISE_DB = -40
_MAIN = "import sys; from gnuradio.blockspread.cli import main; sys.exit(main())"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--stations", metavar="N", type=typed.COUNT, default=4, help="1 to 16 (default: 4)")
    add(
        "--size",
        metavar="BYTES",
        type=typed.BYTES,
        default=50_000,
        help="of the random file that each station sends, and of the one it gets (default: 50k)",
    )
    add("--seed", metavar="N", type=typed.COUNT, default=0, help="of files and radios (default: 0)")
    node_options.add_seconds(parser)


def run(arguments: argparse.Namespace) -> Report:
    count = _checks.whole_number("--stations", arguments.stations, 1, 16)
    size = _checks.whole_number("--size", arguments.size, 0, 10**8)
    seed = _checks.whole_number("--seed", arguments.seed, 0, 2**32 - 1)
    rng, users = np.random.default_rng(seed), max(count, 4)
    # Far more than the slowest modulation needs, so that it ends even if a program has failed.
    seconds = min(node_options.seconds(arguments), users * (10 + size / 5000))
    shared = ["--users", str(users), "--rate", str(_RATE)]

    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as programs:
        folder = Path(name)
        ups, downs = ([folder / f"{way}-{user}" for user in range(count)] for way in ("up", "down"))
        for path in ups + downs:
            path.write_bytes(rng.bytes(size))

        def node(label: object) -> list[str]:
            to, source = _sockets(folder, label)
            return [*shared, "--to", to, "--from", source, "--out", str(folder / f"at-{label}")]

        ether = ["ether", "--rate", str(_RATE), "--seed", str(seed), *_air(folder, count, users)]
        programs.enter_context(_program(ether))
        for user, path in enumerate(ups):
            programs.enter_context(
                _program(["station", str(path), "--user", str(user), *node(user)])
            )
        parser = Parser()
        base.add_arguments(parser)
        report = base.run(
            parser.parse([*map(str, downs), "--seconds", str(seconds), *node("base")])
        )

        pairs = [(ups[user], output_path(folder / "at-base", user)) for user in range(count)]
        pairs += [(downs[user], output_path(folder / f"at-{user}", user)) for user in range(count)]
        intact = sum(got.exists() and filecmp.cmp(sent, got, shallow=False) for sent, got in pairs)

    fields = {key: report.fields[key] for key in ("stations", "seconds", "faults")}
    lines = [report.text.partition("\n\n")[0], "", *(f"{each}." for each in fields["faults"])]
    return Report(
        text="\n".join(lines) + f"\n{intact} of {counted(len(pairs), 'file')} of {size} bytes "
        f"crossed intact in {fields['seconds']:.3g} s of signal.",
        fields={"format_version": FORMAT_VERSION, "files": len(pairs), "intact": intact} | fields,
        complete=intact == len(pairs),
    )


def _sockets(folder: Path, label: object) -> tuple[str, str]:
    """A node's transmitter and receiver. Files need no free ports, and are this user's alone."""
    return f"zmq:ipc://{folder}/tx-{label}", f"zmq:ipc://{folder}/rx-{label}"


def _air(folder: Path, count: int, users: int) -> list[str]:
    """At full power the stations' SNRs lie between 20 and 40 dB, in both directions."""
    energy = PacketTransmitter(Link(Cibs(users), direction="uplink"), [0]).symbol_energy
    to, source = _sockets(folder, "base")
    words = [
        "--noise",
        str(_NOISE_DB),
        "--from",
        f"{to},{_DOWNLINK}",
        "--to",
        f"{source},{_UPLINK}",
    ]
    for user, snr_db in enumerate(np.linspace(40, 20, count)):
        to, source = _sockets(folder, user)
        gain_db = snr_db + _NOISE_DB - 10 * np.log10(energy)
        words += ["--from", f"{to},{_UPLINK},gain={gain_db:.1f}"]
        words += ["--to", f"{source},{_DOWNLINK},gain={gain_db + 10 * np.log10(users):.1f}"]
    return words


@contextlib.contextmanager
def _program(words: Sequence[str]) -> Iterator[None]:
    with subprocess.Popen(
        [sys.executable, "-c", _MAIN, *words],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield
        finally:
            process.kill()  # it holds nothing but temporary files
            complaint = process.communicate()[1].strip().rpartition("\n")[2]
            if process.returncode == 2:
                print(complaint, file=sys.stderr)
