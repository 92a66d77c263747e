# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts files together from their packets, trusting nothing that a packet says."""

import bisect
import collections
import os
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..radio.file_packets import Label, OtherVersionError, digest_of, unpack
from ..radio.recordings.full_disk import writing_to
from .user_files import check_outputs, create, output_path

MAX_RUNS = 500_000
"""Of consecutive packets, over all users. It bounds the memory, and the report."""

IGNORED = {
    "not_a_file": "not from `blockspread tx`",
    "other_version": "in a later file format; update gr-blockspread",
    "too_large": "of a file larger than --max-size",
    "another_file": "of a second file for the same user",
    "too_scattered": f"that would have made more than {MAX_RUNS} gaps",
}
"""Why packets were not used."""


@dataclass(frozen=True)
class Arrival:
    """What became of one user's file."""

    user: int
    status: str
    """"intact", "incomplete", "corrupt" (all packets, but the wrong checksum) or "absent"."""
    label: Label | None = None
    missing: Sequence[range] = ()
    """Packet numbers."""
    path: Path | None = None
    refused_size: int | None = None
    """Of a file that is absent because it is too large."""


class _File:
    def __init__(self, label: Label, path: Path) -> None:
        self.label, self.path = label, path
        self.received = 0
        self.edges = array("Q")  # of the runs that have arrived: first, end, first, end, ...
        self.file = create(path)

    def add(self, number: int, data: bytes, *, may_start_run: bool) -> bool:
        """Whether the packet is now in the file."""
        edges = self.edges
        at = bisect.bisect_right(edges, number)
        if at % 2:
            return True
        follows = at > 0 and edges[at - 1] == number
        precedes = at < len(edges) and edges[at] == number + 1
        if not (follows or precedes or may_start_run):
            return False
        with writing_to(self.path):  # unbuffered, so that a packet that counts is on disk
            done = 0
            while done < len(data):
                done += os.pwrite(self.file.fileno(), data[done:], number * self.label.piece + done)
        new = [number] * (not follows) + [number + 1] * (not precedes)
        edges[at - follows : at + precedes] = array("Q", new)
        self.received += 1
        return True

    def missing(self) -> list[range]:
        edges = [0, *self.edges, self.label.packets]
        return [gap for gap in map(range, edges[::2], edges[1::2]) if gap]


class Inbox:
    """Holds a file for each user in `folder`, of at most `max_size` bytes.

    A file is `user-NN.partial`, with zeros in its gaps, until it has passed its checksum.
    It becomes `user-NN.bin` at that moment, while other files may still be arriving.

    Attributes:
        ignored: Counts of packets, by the keys of `IGNORED`.
    """

    def __init__(self, folder: Path, users: int, max_size: int, inputs: Sequence[Path]) -> None:
        self._folder, self._users, self._max_size = folder, users, max_size
        self._files: dict[int, _File] = {}
        self._refused_sizes: dict[int, int] = {}
        self._finished: dict[int, Arrival] = {}
        self._expected = self._runs = 0
        self.ignored: collections.Counter[str] = collections.Counter()
        names = [name for user in range(users) for name in self._names(user)]
        check_outputs(folder, names, inputs)
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):
            raise ValueError(f"--out is {folder}, which cannot be written")

    def add(self, user: int, packet: bytes) -> None:
        if reason := self._store(user, packet):
            self.ignored[reason] += 1

    @property
    def progress(self) -> tuple[int, int]:
        """Packets that have arrived, and those that are known to have been sent."""
        files = self._files.values()
        return sum(each.received for each in files), sum(each.label.packets for each in files)

    @property
    def has_everything(self) -> bool:
        received, sent = self.progress
        return 0 < self._expected == len(self._files) and received == sent

    def has_file_of(self, user: int) -> bool:
        return user in self._finished

    def close(self) -> list[Arrival]:
        return [self._finished.get(user) or self._finish(user) for user in range(self._expected)]

    def _names(self, user: int) -> tuple[Path, Path]:
        whole = output_path(self._folder, user)
        return whole, whole.with_suffix(".partial")

    def _store(self, user: int, packet: bytes) -> str | None:
        try:
            label, number, data = unpack(packet)
        except ValueError as error:
            return "other_version" if isinstance(error, OtherVersionError) else "not_a_file"
        if not user < label.files <= self._users:
            return "not_a_file"
        if user not in self._files:
            self._expected = max(self._expected, label.files)
            if label.size > self._max_size:
                self._refused_sizes[user] = label.size
                return "too_large"
            self._files[user] = _File(label, self._names(user)[1])
        file = self._files[user]
        if label != file.label:
            return "another_file"
        edges = len(file.edges)
        stored = file.add(number, data, may_start_run=self._runs < MAX_RUNS)
        self._runs += (len(file.edges) - edges) // 2
        if file.received == label.packets and user not in self._finished:
            self._finished[user] = self._finish(user)
        return None if stored else "too_scattered"

    def _finish(self, user: int) -> Arrival:
        if user not in self._files:
            return Arrival(user, "absent", refused_size=self._refused_sizes.get(user))
        each = self._files[user]
        with each.file as file:
            if missing := each.missing():
                return Arrival(user, "incomplete", each.label, missing, each.path)
            if digest_of(file) != each.label.digest:
                return Arrival(user, "corrupt", each.label, path=each.path)
        return Arrival(user, "intact", each.label, path=each.path.replace(self._names(user)[0]))
