# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file for each user through its own multipath channel, in one flowgraph."""

import argparse
import contextlib
import dataclasses
import math
import sys
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from tqdm import tqdm

from .. import _checks
from .._checks import Coefficients
from ..channels.multiuser import rayleigh_taps
from ..channels.tap_file import read_taps
from ..lab.loopback.payloads import Payload
from ..lab.loopback.run import Loopback, LoopbackResult, UserResult
from ..lab.loopback.systems import SYSTEMS, system_sizes
from ..receivers.equalizer import KINDS
from ..receivers.multiuser.detector import DETECTOR_KINDS
from ..receivers.multiuser.projection_tracker import TRACKED_METRICS
from ..receivers.space_time import detector as space_time
from ..schemes.general_amour import GeneralAmour
from ..schemes.precoder import Precoder
from ..schemes.scheme import Scheme
from . import typed
from .options import DEFAULT_BLOCK_LEN, DEFAULT_USERS, add_scheme_arguments, make_scheme
from .parser import Once
from .report import Report, counted, printable, table
from .user_files import output_files, output_path, size_of_input

FORMAT_VERSION = 1
"""Of the JSON."""

BUILT_IN_BYTES = 32_000
_PROJECTION_USERS, _PROJECTION_BYTES = 4, 1000
"""The defaults for the projection receiver, which is slow."""

_KINDS = list(dict.fromkeys([*KINDS, *DETECTOR_KINDS, *space_time.KINDS, *TRACKED_METRICS]))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        type=Path,
        help="a file for each user (default: built-in data)",
    )
    default_users = f"the rows of --channels, else {DEFAULT_USERS} or one a file"
    add_scheme_arguments(parser, default_users, comparisons=True, systems=SYSTEMS)
    add = parser.add_argument_group("transmitter").add_argument
    add("--precoder", choices=["ifft"], help="makes each user's block an OFDM symbol")
    add(
        "--points",
        metavar="J",
        type=typed.COUNT,
        help="amour's signature points for each user (default: K+L)",
    )
    add(
        "--choose-points",
        action="store_true",
        help="choose amour's points to suit the channels; J is then K by default",
    )

    add = parser.add_argument
    add(
        "--snr",
        metavar="DB",
        type=typed.DECIBELS,
        default=30,
        help="Es/N0 of user 0, or inf (default: 30)",
    )
    add(
        "--near-far",
        metavar="DB",
        type=typed.DECIBELS,
        default=0,
        help="gain of the other users over user 0 (default: 0)",
    )
    add(
        "--channels",
        action=Once,
        metavar="FILE",
        type=Path,
        help="a row of taps for each user, as text or .npy (default: random, L+1 taps)",
    )
    add(
        "--equalizer",
        metavar="NAME",
        choices=_KINDS,
        help=f"{', '.join(_KINDS)} (default: mmse; algebraic for projection)",
    )
    add(
        "--seed",
        metavar="N",
        type=typed.COUNT,
        default=0,
        help="seed of the channels and the noise (default: 0)",
    )
    add("--out", metavar="DIR", type=Path, help="write what arrives to DIR/user-00.bin, ...")
    parser.set_defaults(block_len=None)  # to tell whether it was given


def run(arguments: argparse.Namespace) -> Report:
    files: list[Path] = arguments.files
    seed = _checks.whole_number("--seed", arguments.seed, 0, 2**32 - 1)
    rows = read_taps(arguments.channels) if arguments.channels else []
    is_slow = arguments.scheme == "projection"
    arguments.equalizer = arguments.equalizer or ("algebraic" if is_slow else "mmse")
    users = max(_PROJECTION_USERS if is_slow else DEFAULT_USERS, len(files))
    scheme = _make_scheme(arguments, len(rows) if len(rows) > 1 else users)
    if len(files) > scheme.users:
        raise ValueError(f"there are {len(files)} files; {scheme.users} users can send one each")
    payloads = [Payload(size_of_input(path), path) for path in files]
    payloads = (
        payloads or [Payload(_PROJECTION_BYTES if is_slow else BUILT_IN_BYTES)] * scheme.users
    )
    idle = scheme.users - len(payloads)

    if rows:
        channels = _fit_channels(rows, scheme, arguments.channels)
    else:
        # A stream of its own, or the noise would start with the same numbers.
        channels = list(rayleigh_taps(scheme.users, scheme.guard, np.random.default_rng([1, seed])))
    gain = 10 ** (_checks.real_number("--near-far", arguments.near_far, -100, 100) / 20)
    channels[1:] = [gain * taps for taps in channels[1:]]
    if arguments.snr != math.inf:
        _checks.real_number("--snr", arguments.snr, -50, 200)
    noise_var = np.vdot(channels[0], channels[0]).real / 10 ** (arguments.snr / 10)

    scheme = _place_points(arguments, scheme, channels)
    precoder = Precoder(scheme.block_len, arguments.precoder) if arguments.precoder else None
    everyone = payloads + [Payload(0)] * idle
    kind = SYSTEMS.get(arguments.scheme, Loopback)
    link = kind(scheme, arguments.equalizer, channels, noise_var, everyone, seed, precoder)
    with contextlib.ExitStack() as stack:
        outputs: list[BinaryIO | None] = [None] * scheme.users
        if arguments.out:
            inputs = [*files, *filter(None, [arguments.channels])]
            opened = stack.enter_context(output_files(arguments.out, len(payloads), inputs))
            outputs[: len(payloads)] = opened
        bar = stack.enter_context(
            tqdm(total=link.size, unit="B", unit_scale=True, delay=1, leave=False, disable=None)
        )
        result = link.run(outputs, lambda done: bar.update(done - bar.n))

    source = _describe_channels(arguments.channels, channels, len(rows))
    return Report(
        text=_text(arguments, scheme, source, payloads, result),
        fields=_fields(arguments, scheme, payloads, result) | {"channels_read": len(rows)},
        complete=not any(user.wrong_bytes for user in result.users),
    )


def _make_scheme(arguments: argparse.Namespace, default_users: int) -> Scheme:
    given = arguments.block_len
    if given is None:
        arguments.block_len = DEFAULT_BLOCK_LEN
    if arguments.scheme not in SYSTEMS:
        scheme = make_scheme(arguments, default_users)
    elif arguments.precoder:
        raise ValueError(f"--precoder shapes blocks, and {arguments.scheme} sends none")
    elif arguments.scheme == "space-time" and arguments.near_far:
        raise ValueError("--near-far must be 0 for space-time, whose users share one transmitter")
    else:
        users = default_users if arguments.users is None else arguments.users
        scheme = system_sizes(users, arguments.guard)
    if given not in (None, scheme.block_len):
        print(
            f"blockspread loopback: --block-len {given} has no effect, as {arguments.scheme} "
            "has one symbol a block",
            file=sys.stderr,
        )
    return scheme


def _place_points(
    arguments: argparse.Namespace, scheme: Scheme, channels: list[Coefficients]
) -> Scheme:
    if arguments.points is None and not arguments.choose_points:
        return scheme
    if arguments.scheme != "amour":
        raise ValueError(
            f"--scheme is {arguments.scheme}; --points and --choose-points go with amour alone"
        )
    known = channels if arguments.choose_points else None
    sizes = scheme.users, scheme.block_len, scheme.guard
    return GeneralAmour(*sizes, arguments.points, taps_by_user=known)


def _fit_channels(rows: list[Coefficients], scheme: Scheme, path: Path) -> list[Coefficients]:
    """A single row is everyone's channel, as on a downlink."""
    if 1 < len(rows) < scheme.users:
        raise ValueError(f"{path} has {len(rows)} rows; it needs {scheme.users}, or one for all")
    channels = [np.trim_zeros(row, "b") for row in (rows * scheme.users)[: scheme.users]]
    longest = max(map(len, channels))
    if longest > scheme.guard + 1:
        real = not any(taps.imag.any() for taps in channels)
        raise ValueError(
            f"{path} has a row of {longest} taps; --guard {scheme.guard} allows at most "
            f"{scheme.guard + 1}. Use --guard {longest - 1}"
            + real
            * ". If these are real and imaginary parts, name them in a header: re0,im0,..."
        )
    return channels


def _describe_channels(path: Path | None, channels: list[Coefficients], read: int) -> str:
    """Says how the file was understood."""
    kind = "complex" if any(taps.imag.any() for taps in channels) else "real"
    source = f"from {printable(str(path))}" if path else "random"
    if path:
        use = ", for all users" if read == 1 else f", the first {len(channels)} used"
        source += f" ({counted(read, 'channel')} read{use * (read != len(channels))})"
    return f"{max(map(len, channels))} {kind} taps, {source}"


def _row(result: UserResult, payload: Payload | None) -> list[str]:
    verdict = f"DAMAGED in {result.wrong_bytes} bytes" if result.wrong_bytes else "intact"
    name = printable(payload.path.name) if payload and payload.path else "built-in data"
    level = result.interference_db
    return [
        str(result.user),
        f"{result.snr_db:.1f} dB",
        "-" if math.isnan(level) else f"{level:.0f} dB" if math.isfinite(level) else "none",
        "-" if result.evm is None else f"{100 * result.evm:.1f} %",
        str(result.bit_errors),
        *([] if result.theory_ber is None else [f"{result.theory_ber * result.bits:.1f}"]),
        f"{result.bit_errors / max(result.bits, 1):.1e}" if result.bit_errors else "0",
        str(result.bytes) if payload else "-",
        f"{verdict}: {name}" if payload else "-",
    ]


def _text(
    arguments: argparse.Namespace,
    scheme: Scheme,
    channels: str,
    payloads: list[Payload],
    result: LoopbackResult,
) -> str:
    heading = ["user", "SNR", "interference", "EVM", "bit errors", "theory", "BER", "bytes", "file"]
    has_theory = result.users[0].theory_ber is not None
    if not has_theory:
        heading.remove("theory")
    rows = [_row(each, dict(enumerate(payloads)).get(each.user)) for each in result.users]
    intact = sum(not each.wrong_bytes for each in result.users[: len(payloads)])
    bits = result.users[0].bits
    modulation = "coded BPSK" if arguments.scheme == "projection" else "QPSK"
    estimated = "blindly" if arguments.scheme == "space-time" else "from pilots"
    filled = any(8 * each.bytes < bits for each in result.users)
    return "\n".join(
        [
            f"{arguments.scheme}: {scheme.users} users, {scheme.block_len} symbols a block, guard "
            f"{scheme.guard}, {scheme.chips_per_block} chips a block, {modulation}, "
            f"{arguments.equalizer}"
            + (f", {arguments.precoder} precoder" if arguments.precoder else ""),
            f"channels: {channels}; estimated {estimated}",
            "",
            table([heading, *rows]),
            "",
            f"Errors are out of {bits} bits a user{filled * ', filler after short files included'}"
            f"{has_theory * '; theory knows the channel'}.",
            f"{intact} of {len(payloads)} files intact. {result.chips / 1e6:.2f} Mchip in "
            f"{result.seconds:.2f} s: {result.chips / result.seconds / 1e6:.1f} Mchip/s.",
        ]
    )


def _fields(
    arguments: argparse.Namespace, scheme: Scheme, payloads: list[Payload], result: LoopbackResult
) -> dict[str, Any]:
    users = []
    for each in result.users:
        payload = payloads[each.user] if each.user < len(payloads) else None
        written = arguments.out and payload
        users.append(
            dataclasses.asdict(each)
            | {
                "ber": each.bit_errors / max(each.bits, 1),
                "intact": not each.wrong_bytes,
                "file": str(payload.path) if payload and payload.path else None,
                "output": str(output_path(arguments.out, each.user)) if written else None,
            }
        )
    return {
        "format_version": FORMAT_VERSION,
        "scheme": arguments.scheme,
        "block_len": scheme.block_len,
        "guard": scheme.guard,
        "chips_per_block": scheme.chips_per_block,
        "equalizer": arguments.equalizer,
        "precoder": arguments.precoder,
        "seed": arguments.seed,
        "users": users,
        "chips": result.chips,
        "seconds": result.seconds,
        "chips_per_second": result.chips / result.seconds,
    }
