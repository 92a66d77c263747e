# SPDX-License-Identifier: GPL-3.0-or-later
"""What a station learns of its own transmitter from the base station's reports."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Samples
from ..channels.interferers import turns
from ..channels.resampler import Reals, Resampler
from .messages import Report
from .schedule import Schedule

LEAST_DB = -50.0
MAX_CLOCK_OFFSET = 100e-6

_PIECE = 1 << 14
_ROW = 1 << 7


class Sent(NamedTuple):
    """A frame as it left: at which of the station's own samples, and with what corrections."""

    start: float
    shift: float
    """Cycles a sample."""
    power_db: float


class Line:
    """A Kalman filter for a value and its slope. Time is in periods.

    Args:
        error: Of a measurement. All three are standard deviations.
        slope: What is expected of it at first.
        walk: Of the slope in one period.
    """

    def __init__(self, error: float, slope: float, walk: float) -> None:
        self._error, self._slope, self._walk = error, slope, walk
        self.count = 0
        self.start(0, 0)

    def start(self, time: float, value: float) -> None:
        self._time, self._state = time, np.array([value, 0.0])
        self._doubt = np.diag([self._error**2, self._slope**2])

    @property
    def slope(self) -> float:
        return float(self._state[1])

    def at(self, time: float) -> float:
        return float(self._state[0] + self._state[1] * (time - self._time))

    def doubt(self, time: float) -> float:
        """The standard deviation of `at`."""
        return math.sqrt(self._doubt_at(time)[0, 0])

    def correct(self, time: float, surprise: float, limit: float) -> None:
        """It starts afresh from a value that lies more than `limit` beyond its doubt."""
        value, doubt = self.at(time), self._doubt_at(time)
        if not self.count or abs(surprise) > limit + 4 * self.doubt(time):
            self.start(time, value + surprise)
            self.count = 1
            return
        gain = doubt[0] / (doubt[0, 0] + self._error**2)
        self._time, self._state = time, np.array([value, self.slope]) + gain * surprise
        self._doubt = doubt - np.outer(gain, doubt[0])
        self.count += 1

    def _doubt_at(self, time: float) -> Reals:
        span = time - self._time
        step = np.array([[1, span], [0, 1]])
        walk = self._walk**2 * abs(span) * np.array([[span**2 / 3, span / 2], [span / 2, 1]])
        return np.asarray(step @ self._doubt @ step.T + walk)


class Steering:
    """A report says how a frame arrived, and the station knows how that frame left. Their
    difference belongs to the radios alone, whatever was corrected meanwhile. So the loops are
    stable at any latency, and a report that is lost or repeated does no harm.

    Args:
        max_shift: The most that the carrier may be moved, in cycles a sample.

    Attributes:
        wanted_db: The power at which the base station would like it, even if beyond the limit.
    """

    def __init__(self, schedule: Schedule, max_shift: float) -> None:
        self._schedule, self._max_shift = schedule, max_shift
        period, cycle = schedule.period, 1 / schedule.block
        # The base station's count of samples less the station's, and the carrier's own offset.
        self._lead = Line(0.15 * schedule.chip, 40e-6 * period, 0.05e-6 * period)
        self._carrier = Line(0.01 * cycle, 0.005 * cycle, 0.0005 * cycle)
        self._centre = self.wanted_db = 0.0

    @property
    def reports(self) -> int:
        """That have agreed with one another."""
        return min(self._lead.count, self._carrier.count)

    def forget(self) -> None:
        self._lead.count = self._carrier.count = 0

    def learn(self, sent: Sent, report: Report) -> None:
        schedule, time = self._schedule, sent.start / self._schedule.period
        late = schedule.nearest(report.arrival * schedule.period - sent.start - self._lead.at(time))
        self._lead.correct(time, late, 1.5 * schedule.chip)
        high = report.carrier - sent.shift - self._carrier.at(time)
        self._carrier.correct(time, high, 0.2 / schedule.block)
        weight = 1 / min(self.reports, 4)
        self._centre += weight * (report.centre * schedule.chip - self._centre)
        self.wanted_db += weight * (sent.power_db - report.excess_db - self.wanted_db)

    def is_sure(self, start: float) -> bool:
        """Whether a frame that leaves then would arrive among the others'."""
        doubt = self._lead.doubt(start / self._schedule.period)
        return self.reports >= 3 and doubt < 0.7 * self._schedule.chip

    def next_start(self, earliest: int, place: int) -> float:
        """When a frame must leave to arrive at that place in a period."""
        period = self._schedule.period
        arrival = earliest + self._lead.at(earliest / period) + self._centre
        return earliest + (place - arrival) % period / self.step

    @property
    def step(self) -> float:
        """The base station's samples in one of the station's."""
        offset = self._lead.slope / self._schedule.period
        return 1 + min(max(offset, -MAX_CLOCK_OFFSET), MAX_CLOCK_OFFSET)

    def shift(self, start: float) -> float:
        offset = self._carrier.at(start / self._schedule.period)
        return min(max(-offset, -self._max_shift), self._max_shift)


def corrected(frame: Samples, sent: Sent, step: float) -> Samples:
    """From the whole sample at or before its start, at the base station's clock and carrier."""
    resampler = Resampler()
    resampler.change(step, sent.start % 1 * step)
    firsts = range(0, len(frame), _PIECE)
    out = np.concatenate(
        [resampler(frame[i : i + _PIECE], last=i == firsts[-1])[0] for i in firsts]
    )
    rows = turns(sent.shift * np.arange(0, len(out), _ROW)) * np.float32(10 ** (sent.power_db / 20))
    out *= np.outer(rows, turns(sent.shift * np.arange(_ROW))).ravel()[: len(out)]
    return out
