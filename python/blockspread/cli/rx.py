# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive the files of `blockspread tx` from a recording or a radio."""

import argparse
import contextlib
import dataclasses
import functools
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from tqdm import tqdm

from .. import _checks
from .._checks import Samples
from ..link.packet import Packet
from ..radio.devices import MAX_ANTENNAS
from ..radio.recordings.formats import ARCHIVE, PAIR, STANDARD_STREAM, format_of
from ..radio.recordings.reader import read_recording
from ..radio.recordings.writer import Writer, write_recording
from ..radio.search import Search
from ..radio.streams import listen_to
from . import link_options, typed
from .inbox import Inbox
from .parser import Once
from .report import Report, printable
from .rx_band import recorded_band
from .rx_plot import Plot
from .rx_report import Reception, make_report
from .rx_why import why_nothing
from .signals import on_stop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--from",
        action=Once,
        dest="source",
        metavar="PLACE",
        required=True,
        help=f"a recording, - for standard input, {link_options.RADIOS}",
    )
    add("--out", metavar="DIR", type=Path, required=True, help="the folder for user-00.bin, ...")
    add(
        "--seconds",
        metavar="S",
        type=typed.SECONDS,
        default=math.inf,
        help="stop after so much signal (default: at a recording's end; with a radio, once "
        "every file has come, or on Ctrl-C)",
    )
    add(
        "--record",
        action=Once,
        metavar="PATH",
        type=Path,
        help="also save the samples; SigMF gets an annotation for each decoded frame",
    )
    add(
        "--plot",
        metavar="FILE",
        type=Path,
        help="draw spectrum, waterfall, constellations and channels, as .png, .pdf or .svg",
    )
    add(
        "--max-size",
        metavar="BYTES",
        type=typed.BYTES,
        default=2**32,
        help="the largest file to accept (default: 4 GiB)",
    )
    add(
        "--recorded-rate",
        metavar="HZ",
        type=typed.RECORDED_RATE,
        help="a recording's samples a second (default: by its header or name, or else --rate)",
    )
    add(
        "--rx-antennas",
        metavar="N",
        type=typed.COUNT,
        help=f"a radio's channels to combine, up to {MAX_ANTENNAS} (default: 1)",
    )
    link_options.add_link_arguments(parser, "a third of its range")


def run(arguments: argparse.Namespace) -> Report:
    radio = link_options.named_radio(arguments.source, arguments)
    link_options.make_link(arguments)  # mistakes show before anything is opened
    max_size = _checks.whole_number("--max-size", arguments.max_size, 0, 2**48)
    seconds = _checks.real_number("--seconds", arguments.seconds, 1e-6, math.inf)
    if arguments.record == STANDARD_STREAM:
        raise ValueError("--record is -; it must be the path of a recording")
    if radio and arguments.recorded_rate is not None:
        raise ValueError(f"--recorded-rate is for a recording, and {radio.name} is a radio")
    if arguments.rx_antennas is not None:
        if not radio:
            raise ValueError("--rx-antennas is for a radio; a recording says how many it has")
        antennas = _checks.whole_number("--rx-antennas", arguments.rx_antennas, 1, MAX_ANTENNAS)
        radio = dataclasses.replace(radio, channels=antennas)

    shortfalls: list[str] = []

    def if_short(shortfall: str) -> None:  # at once, as an error may follow in place of the report
        shortfalls.append(shortfall)
        _warn(shortfall)

    stop = _Stop()
    with on_stop(stop.request), contextlib.ExitStack() as stack:
        source = (
            stack.enter_context(listen_to(radio))
            if radio
            else stack.enter_context(read_recording(Path(arguments.source), arguments.format))
        )
        can_reread = source.paths and arguments.source != "-" and source.paths[0].is_file()
        reread = functools.partial(_samples_of, arguments) if can_reread else None
        band = recorded_band(arguments, source, reread)
        link, channels = band.links[0], band.antennas
        doubts = [*band.doubts]
        for doubt in doubts:
            _warn(doubt)
        plot = Plot(arguments.plot, source.paths, arguments.out) if arguments.plot else None
        inbox = Inbox(arguments.out, link.scheme.users, max_size, source.paths)
        recorder = None
        if arguments.record:
            recording = write_recording(
                arguments.record,
                rate=band.rate,
                frequency=band.centre,
                channels=channels if format_of(arguments.record, None) in (PAIR, ARCHIVE) else 1,
                description=f"blockspread rx {link_options.link_as_options(arguments, link)}",
                inputs=source.paths,
                if_short=if_short,
            )
            recorder = stack.enter_context(recording)
            if recorder.channels < channels:
                doubts.append(f"{arguments.record} gets only the first channel; SigMF holds all")
                _warn(doubts[-1])
        stop.is_held = True
        pieces = stop.pieces(source, seconds * band.rate)
        search = Search(
            band.links, band.rate, band.offset, reread, antennas=channels, keep_surveying=bool(plot)
        )
        try:
            reception = _receive(search, pieces, inbox, recorder, plot, stop_when_whole=bool(radio))
        finally:  # if the disk is full, the files that are whole still get their names
            arrivals = inbox.close()

    for fault in source.faults:
        _warn(fault)
    if search.found and arguments.rate and reception.link.sample_rate != arguments.rate:
        doubts.append(
            f"--rate is {typed.with_prefix(arguments.rate, 'S/s')}, but the link has the rate of "
            f"{source.name}, {typed.with_prefix(band.rate, 'S/s')}; if that is wrong, give "
            "--recorded-rate"
        )
        _warn(doubts[-1])
    faults = doubts + source.faults + shortfalls
    if not search.found:
        reception.cause = why_nothing(arguments, band, search)
    if plot:
        plot.draw(source.name, band, search)
    return make_report(
        arguments, band, reception, arrivals, inbox.ignored, faults, all_recorded=not shortfalls
    )


def _samples_of(arguments: argparse.Namespace) -> Iterator[Samples]:
    with read_recording(Path(arguments.source), arguments.format) as reader:
        yield from reader


def _warn(fault: str) -> None:
    print(f"blockspread rx: {printable(fault)}", file=sys.stderr)


def _receive(
    search: Search,
    pieces: Iterable[Samples],
    inbox: Inbox,
    recorder: Writer | None,
    plot: Plot | None,
    *,
    stop_when_whole: bool,
) -> Reception:
    reception, notes = Reception(search.links[0]), _FrameNotes(recorder, plot)

    def take(packets: Iterable[Packet]) -> None:
        for packet in packets:
            inbox.add(packet.user, packet.payload)
            reception.add(packet)
            notes.add(packet)

    with tqdm(unit=" packets", delay=1, leave=False, disable=None, miniters=0) as bar:
        for samples in pieces:
            if recorder:
                recorder.write(samples if recorder.channels > 1 else np.atleast_2d(samples)[0])
            if plot:
                plot.add_samples(samples)
            reception.samples += samples.shape[-1]
            take(search(samples))
            received, bar.total = inbox.progress
            bar.update(received - bar.n)
            if stop_when_whole and inbox.has_everything:
                break
    take(search.flush())
    notes.end_frame()
    reception.link, reception.counters = search.best.link, search.best.counters
    reception.damaged = search.best.damaged
    reception.tuned_to = search.found.offset if search.found else None
    return reception


class _Stop:
    """Holds Ctrl-C back while a piece is worked on, and while the files are finished.

    The third one is let through, as the way out of a write that blocks.
    """

    def __init__(self) -> None:
        self.is_held = False
        self._requests = 0

    def request(self, *_: object) -> None:
        self._requests += 1
        if not self.is_held or self._requests >= 3:
            self.is_held = True
            raise KeyboardInterrupt

    def pieces(self, source: Iterable[Samples], limit: float) -> Iterator[Samples]:
        """Ends at `limit` samples, or on request."""
        remaining = iter(source)
        while limit >= 1:
            try:
                self.is_held = False
                samples = None if self._requests else next(remaining, None)
                self.is_held = True
            except KeyboardInterrupt:
                return
            if samples is None:
                return
            yield samples[..., : int(min(samples.shape[-1], limit))]
            limit -= samples.shape[-1]


class _FrameNotes:
    """Makes one annotation, and one mark in the plot, of the packets that start together."""

    def __init__(self, recorder: Writer | None, plot: Plot | None) -> None:
        self._recorder, self._plot = recorder, plot
        self._frame: list[Packet] = []

    def add(self, packet: Packet) -> None:
        first = self._frame[0] if self._frame else packet
        if packet.sample_index - first.sample_index > first.sample_count // 2:
            self.end_frame()
        self._frame.append(packet)

    def end_frame(self) -> None:
        frame, self._frame = self._frame, []
        if frame and self._plot:
            self._plot.add_frame(frame)
        if frame and self._recorder:
            users = ", ".join(map(str, sorted(packet.user for packet in frame)))
            self._recorder.annotate(
                frame[0].sample_index,
                max(packet.sample_count for packet in frame),
                f"users {users}; SNR {min(packet.snr_db for packet in frame):.1f} dB; "
                f"carrier offset {frame[0].carrier_offset_hz:.0f} Hz",
            )
