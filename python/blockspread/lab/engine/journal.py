# SPDX-License-Identifier: GPL-3.0-or-later
"""A file from which a run resumes, however it ended.

It is JSON Lines: a heading, then a line for each batch. A line holds its point's whole tally so
far, so a damaged one can be skipped, and all but the last can be dropped.
"""

import dataclasses
import fcntl
import json
import logging
import math
import os
import stat
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from ...radio.recordings.full_disk import write_all, writing_to
from .files import replacing
from .identity import plain, source_digest
from .tally import Tally
from .trial import Stop

FORMAT = "blockspread journal"
FORMAT_VERSION = 1

_SPARE_LINES = 10_000
"""The file is rewritten after this many, so it stays small however long the run."""

_log = logging.getLogger(__name__)


class Journal:
    """It is locked while open. The system lifts the lock when a process dies."""

    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self._path = path
        self._heading = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "source": source_digest(),
            "settings": plain(settings),
        }
        self._tallies: dict[str, dict[Stop, Tally]] = defaultdict(dict)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._lock()
        try:
            self._read()
            self._rewrite()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._file.close()

    def resume(self, point: str, stop: Stop) -> Tally:
        """The furthest tally that a fresh run with this rule would pass through."""
        passed = (tally for rule, tally in self._tallies[point].items() if _no_later(rule, stop))
        return max(passed, key=lambda tally: tally.batches, default=Tally())

    def record(self, point: str, stop: Stop, tally: Tally) -> None:
        self._keep(point, stop, tally)
        with writing_to(self._path):
            _write(self._file, _entry(point, stop, tally))
        self._appended += 1
        if self._appended >= _SPARE_LINES:
            self._rewrite()

    def _keep(self, point: str, stop: Stop, tally: Tally) -> None:
        if tally.batches > self._tallies[point].get(stop, Tally()).batches:
            self._tallies[point][stop] = tally

    def _lock(self) -> BinaryIO:
        while True:
            file = self._path.open("a+b", buffering=0)
            try:
                status = os.fstat(file.fileno())
                if not stat.S_ISREG(status.st_mode):
                    raise ValueError(f"{self._path} is a pipe or device; it must be a file")
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise RuntimeError(
                    f"another run is using {self._path.parent}; wait, or choose another folder"
                ) from None
            if os.path.samestat(status, self._path.stat()):
                return file
            file.close()  # its owner has just put a new file in its place

    def _read(self) -> None:
        with self._path.open("rb") as file:
            if heading := file.readline():
                self._check(heading)
            for line in file:
                if entry := _parse_entry(line):
                    self._keep(*entry)

    def _check(self, line: bytes) -> None:
        way_out = f"Choose another folder, or delete {self._path} to start afresh"
        try:
            heading = json.loads(line)
            version, theirs = heading["format_version"], dict(heading["settings"])
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{self._path} is not a journal, or is damaged. {way_out}") from None
        if (heading.get("format"), version) != (FORMAT, FORMAT_VERSION):
            raise ValueError(
                f"{self._path} has format version {version}, and this release reads "
                f"{FORMAT_VERSION}. {way_out}"
            )
        ours = self._heading["settings"]
        differences = [
            f"{name} was {theirs.get(name)!s:.80}, and is now {ours.get(name)!s:.80}"
            for name in {**theirs, **ours}
            if theirs.get(name) != ours.get(name)
        ]
        if differences:
            raise ValueError(
                f"{self._path.parent} holds results of other settings: {'; '.join(differences)}. "
                + way_out
            )
        if heading.get("source") != source_digest():
            self._heading["source"] = heading.get("source")
            _log.warning(
                "resuming %s, which another version of blockspread began. Its counts are kept; "
                "delete it to simulate them afresh",
                self._path,
            )

    def _rewrite(self) -> None:
        """The new file is locked before it gets the name, so that no other run slips in."""
        with replacing(self._path) as partial:
            file = partial.open("ab", buffering=0)
            fcntl.flock(file, fcntl.LOCK_EX)
            _write(file, self._heading)
            for point, tallies in self._tallies.items():
                for stop, tally in tallies.items():
                    _write(file, _entry(point, stop, tally))
            os.fsync(file.fileno())
        self._file.close()
        self._file, self._appended = file, 0


def _no_later(rule: Stop, other: Stop) -> bool:
    pairs = zip(dataclasses.astuple(rule), dataclasses.astuple(other), strict=True)
    return all(ours <= theirs for ours, theirs in pairs)


def _write(file: BinaryIO, fields: Mapping[str, Any]) -> None:
    write_all(file, f"{json.dumps(fields)}\n".encode())


def _entry(point: str, stop: Stop, tally: Tally) -> dict[str, Any]:
    return {"point": point, "stop": plain(vars(stop)), "tally": vars(tally)}


def _parse_entry(line: bytes) -> tuple[str, Stop, Tally] | None:
    try:
        entry = json.loads(line)
        point, stop, tally = str(entry["point"]), Stop(**entry["stop"]), Tally(**entry["tally"])
        numbers = [*vars(stop).values(), *(vars(tally) | {"size": tally.size or 1}).values()]
        sound = all(map(math.isfinite, numbers)) and _is_possible(tally)
    except (ValueError, KeyError, TypeError, OverflowError):
        return None
    return (point, stop, tally) if sound else None


def _is_possible(tally: Tally) -> bool:
    whole = all(isinstance(number, int) for number in (tally.batches, tally.draws, tally.count))
    if not (whole and 0 < tally.batches <= tally.draws and tally.spread >= 0):
        return False
    return tally.size is None or 0 <= tally.smallest <= tally.mean <= tally.largest <= tally.size
