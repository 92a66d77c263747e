# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file for each user, as a downlink, to a recording or a radio."""

import argparse
import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tqdm import tqdm

from .. import _checks
from ..link.link import Link
from ..link.transmitter import PacketTransmitter
from ..radio.devices import Radio
from ..radio.file_packets import HEADER_SIZE, label_for, packets_of
from ..radio.recordings.formats import STANDARD_STREAM, format_of
from ..radio.recordings.full_disk import writing_to
from ..radio.recordings.writer import Writer, write_recording
from ..radio.streams import Sender, send_to
from . import link_options, typed
from .parser import Once
from .report import Report, counted, printable, table
from .user_files import size_of_input

FORMAT_VERSION = 1
"""Of the JSON."""

_PACKET_SIZE = 1024
_SILENCE = np.zeros(1024, np.complex64)  # at either end, for the filters of whatever plays it
_STANDARD_OUTPUT = ("-", "/dev/stdout")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", type=Path, help="a file for each user")
    add(
        "--to",
        action=Once,
        metavar="PLACE",
        required=True,
        help=f"a recording, - for standard output, {link_options.RADIOS}",
    )
    link_options.add_modulation_and_code(add)
    link_options.add_frame_version(add)
    add(
        "--packet-size",
        metavar="BYTES",
        type=typed.BYTES,
        help=f"bytes of a file in each packet (default: {_PACKET_SIZE}, or what fits a frame)",
    )
    add(
        "--repeat",
        metavar="N",
        type=typed.COUNT,
        default=1,
        help="times to send it all (default: 1)",
    )
    link_options.add_link_arguments(parser, "the least")


def run(arguments: argparse.Namespace) -> Report:
    files: list[Path] = arguments.files
    radio = link_options.named_radio(arguments.to, arguments)
    link = link_options.make_link(arguments)
    link_options.frequency(arguments)  # a mistake shows before anything is opened
    if len(files) > link.scheme.users:
        raise ValueError(
            f"there are {len(files)} files; {link.scheme.users} users can send one each. "
            "Give both ends a larger --users"
        )
    repeat = _checks.whole_number("--repeat", arguments.repeat, 1, 10**9)
    coded = not arguments.uncoded
    transmitter = PacketTransmitter(
        link, range(len(files)), modulation=arguments.modulation, coded=coded
    )
    room = transmitter.max_payload - HEADER_SIZE
    piece = min(_PACKET_SIZE, room) if arguments.packet_size is None else arguments.packet_size
    piece = _checks.whole_number("--packet-size", piece, 1, room)
    for path in files:
        size_of_input(path)
    labels = [label_for(path, len(files), piece) for path in files]
    frames = repeat * max(label.packets for label in labels)

    with (
        _open(arguments, link, radio) as out,
        tqdm(total=frames, unit=" frames", delay=1, leave=False, disable=None) as bar,
    ):
        out.write(_SILENCE)
        for _ in range(repeat):
            rounds = itertools.zip_longest(*map(packets_of, files, labels))
            for number, payloads in enumerate(rounds):
                frame = transmitter(payloads)
                out.write(frame)
                out.annotate(out.samples - len(frame), len(frame), f"packet {number} of each file")
                bar.update()
        out.write(_SILENCE)

    faults = out.faults if isinstance(out, Sender) else []
    seconds = out.samples / link.sample_rate
    users = [
        {"user": user, "bytes": label.size, "packets": label.packets, "file": str(files[user])}
        for user, label in enumerate(labels)
    ]
    rows = [list(users[0]), *([printable(str(cell)) for cell in each.values()] for each in users)]
    return Report(
        text=f"{table(rows)}\n\n{counted(frames, 'frame')}, {out.samples} samples, "
        f"{seconds:.3g} s at {link.sample_rate / 1e6:g} MS/s, to {printable(arguments.to)}.\n"
        f"The receiver needs: {link_options.link_as_options(arguments, link)}"
        + "".join(f"\n{printable(fault)}." for fault in faults),
        fields={
            "format_version": FORMAT_VERSION,
            "link": link_options.link_settings(arguments, link),
            "to": arguments.to,
            "rate": link.sample_rate,
            "frame_version": link.frame_version,
            "modulation": arguments.modulation,
            "coded": coded,
            "packet_size": piece,
            "frames": frames,
            "samples": out.samples,
            "seconds": seconds,
            "users": users,
        }
        | ({"faults": faults} if faults else {}),
        complete=not faults,
        to_stderr=arguments.to in _STANDARD_OUTPUT,
    )


@contextlib.contextmanager
def _open(
    arguments: argparse.Namespace, link: Link, radio: Radio | None
) -> Iterator[Writer | Sender]:
    if radio:
        with send_to(radio) as sender:
            yield sender
    elif arguments.to in _STANDARD_OUTPUT:
        kind = format_of(STANDARD_STREAM, arguments.format)
        if os.isatty(arguments.stdout):
            raise ValueError("standard output is a terminal; pipe the samples somewhere")
        for path in arguments.files:
            if os.path.samestat(path.stat(), os.fstat(arguments.stdout)):
                raise ValueError(f"{path} is an input, and standard output would overwrite it")
        with writing_to("standard output"), open(arguments.stdout, "wb", closefd=False) as file:
            yield Writer(file, kind, link.sample_rate)
    else:
        with write_recording(
            Path(arguments.to),
            arguments.format,
            rate=link.sample_rate,
            frequency=link_options.frequency(arguments),
            description=f"blockspread tx {link_options.link_as_options(arguments, link)}",
            inputs=arguments.files,
        ) as writer:
            yield writer
