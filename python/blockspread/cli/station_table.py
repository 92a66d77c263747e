# SPDX-License-Identifier: GPL-3.0-or-later
"""What a base station sees of its stations, as a table that it keeps up to date."""

import dataclasses
import math
import sys
import time
from typing import Any

from ..network.base_station import StationStatus
from .report import table

_HEAD = ["user", "state", "timing", "offset", "power", "SNR", "up", "down", "lost", "modulation"]
_UNITS = ["", "", "chips", "Hz", "dB", "dB", "kbit/s", "kbit/s", "frames", ""]


class StationTable:
    """On standard error. A terminal's is redrawn in place, and a log gets one now and then."""

    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty()
        self._lines, self._due = 0, time.monotonic()
        self._latest: dict[int, StationStatus] = {}
        self._since: dict[int, float] = {}
        self._until: dict[tuple[int, str], float] = {}

    def update(
        self, statuses: dict[int, StationStatus], finished: set[int], seconds: float
    ) -> None:
        for user, status in statuses.items():
            if status.state == "locked":
                self._since.setdefault(user, seconds)
            for name in ("received", "sent"):
                if getattr(status, name) != getattr(self._latest.get(user), name, 0):
                    self._until[user, name] = seconds
        self._latest = {
            user: dataclasses.replace(status, state="done") if user in finished else status
            for user, status in statuses.items()
        }
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + (0.2 if self._is_live else 5)
            self.erase()
            text = f"{self.text()}\n{seconds:.1f} s of signal\n"
            print(text, file=sys.stderr, end="" if self._is_live else "\n", flush=True)
            self._lines = text.count("\n") * self._is_live

    def erase(self) -> None:
        if self._lines:
            print(f"\x1b[{self._lines}F\x1b[J", end="", file=sys.stderr, flush=True)
        self._lines = 0

    def rows(self) -> list[dict[str, Any]]:
        """Throughput is the mean from a station's lock to its latest payload."""
        return [
            {"user": user, **vars(status)}
            | {"up_bps": self._rate(user, "received"), "down_bps": self._rate(user, "sent")}
            for user, status in self._latest.items()
        ]

    def text(self) -> str:
        if not self._latest:
            return "No station has been heard."
        return table([_HEAD, _UNITS, *map(_cells, self.rows())])

    def _rate(self, user: int, name: str) -> float:
        seconds = self._until.get((user, name), 0) - self._since.get(user, math.inf)
        return float(8 * getattr(self._latest[user], name) / seconds) if seconds > 0 else 0.0


def _cells(row: dict[str, Any]) -> list[str]:
    return [
        str(row["user"]),
        row["state"],
        "-" if math.isnan(row["timing_chips"]) else f"{round(row['timing_chips'], 1) + 0:+.1f}",
        f"{round(row['carrier_offset_hz']):+d}",
        f"{row['power_db']:.1f}",
        f"{row['snr_db']:.1f}",
        f"{row['up_bps'] / 1e3:.0f}",
        f"{row['down_bps'] / 1e3:.0f}",
        f"{row['lost']}/{row['frames']}",
        row["modulation"] + " uncoded" * (not row["coded"]),
    ]
