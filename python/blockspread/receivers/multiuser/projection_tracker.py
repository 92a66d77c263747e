# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver for users that each have their own oscillator and channel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Coefficients
from ...schemes.convolutional import DEFAULT_GENERATORS, Bits, ConvolutionalCode, as_code
from ...schemes.ds_cdma import DsCdma
from ...schemes.pulse import RaisedCosine
from ...schemes.sequences import MAX_PREFIX_LEN
from ..blind.subspace import EstimationError
from .following import Follower
from .metrics import MAX_SPAN, METRICS, SEGMENT, Segment, margin
from .projection import check_wanted
from .signatures import MAX_DELAY, Signal, Signatures, check_signal
from .track import Arrivals, Waveform, as_signatures

TRACKED_METRICS = [metric for metric in METRICS if metric != "joint"]
MAX_ECHO_LEN = 64

_HOP = 32
"""Symbols for each correction of the tracks, at first."""
_SETTLING, _SETTLED_HOP = 256, 2000
"""After so many symbols of data, a correction takes at least so many samples, which is quicker."""


class TrackedUser(NamedTuple):
    """How a user arrives. The offsets have the signs of `RadioModel`'s."""

    delay: float
    """Samples up to the peak of its first chip, on the path of its first tap."""
    carrier_offset_hz: float
    clock_offset_ppm: float
    taps: Coefficients
    """A sample apart, up to a phase."""


class ProjectionTracker:
    """A `ProjectionReceiver` that finds and follows each user's delay, carrier, clock and echoes.

    Every user opens with its `acquisition_prefix`. One that is not found is taken to be silent.

    Args:
        signatures, user, code, span: As for `ProjectionReceiver`.
        metric: Likewise, but not "joint".
        samples_per_chip: From 2 on, chips are root-raised-cosine pulses of that `rolloff`, and
            the samples are as the radio gives them. With 1, delays are whole and clocks agree.
        max_offset_hz: The largest carrier offset to search for, at that `sample_rate`.
        echo_len: Chips from a user's first path to its last.
        max_delay: Chips within which every user starts.
    """

    def __init__(
        self,
        signatures: "ArrayLike | DsCdma",
        user: int | Sequence[int] = 0,
        metric: str = "algebraic",
        *,
        sample_rate: float = 4e6,
        samples_per_chip: int = 2,
        rolloff: float = 0.35,
        max_offset_hz: float = 100e3,
        echo_len: int = 0,
        prefix_len: int = 64,
        max_delay: int = 1024,
        code: ConvolutionalCode | Sequence[int] = DEFAULT_GENERATORS,
        span: int = 3,
    ) -> None:
        checked = Signatures.checked(signatures)
        self._is_single, self._users = not np.iterable(user), check_wanted(user, checked.users)
        self.set_metric(metric)
        self._code, self._span = as_code(code), _checks.whole_number("span", span, 0, MAX_SPAN)
        self._rate = _checks.real_number("sample_rate", sample_rate, 1, 1e11)
        per_chip, _ = pulse = RaisedCosine.checked(samples_per_chip, rolloff)
        echoes = _checks.whole_number("echo_len", echo_len, 0, min(MAX_ECHO_LEN, 3 * checked.chips))
        self._waveform = Waveform(checked, pulse, echoes)
        self._prefix_len = _checks.whole_number("prefix_len", prefix_len, 32, MAX_PREFIX_LEN)
        offset = _checks.real_number("max_offset_hz", max_offset_hz, 0, self._rate / per_chip / 4)
        self._max_omega = 2 * np.pi * offset / self._rate
        self._max_delay = per_chip * _checks.whole_number("max_delay", max_delay, 0, MAX_DELAY)
        self._latest = TrackerStream(self)

    def decode(self, received: ArrayLike) -> Bits:
        """As `ProjectionReceiver.decode`. Raises ValueError if a wanted user is not found."""
        self._latest = TrackerStream(self)
        rows = self._latest(check_signal(received), ends=True)
        return np.asarray(rows[0]) if self._is_single else rows

    def set_metric(self, metric: str) -> None:
        self._metric = _checks.one_of("metric", metric, TRACKED_METRICS)

    def tracked_users(self) -> list[TrackedUser | None]:
        """Each user as the last `decode` left it, or None if it was not found."""
        return self._latest.tracked_users()


class TrackerStream:
    """Runs a tracker on a signal that comes in pieces, and keeps only the samples it needs.

    Args:
        needs_all: Whether a wanted user that is not found is an error. If not, its bits are 0.
    """

    def __init__(self, tracker: ProjectionTracker, *, needs_all: bool = True) -> None:
        self._tracker, self._waveform, self._needs_all = tracker, tracker._waveform, needs_all
        self._prefix_len, self._rate = tracker._prefix_len, len(tracker._code.generators)
        self._follower = Follower(
            self._waveform, self._prefix_len, tracker._max_delay, tracker._max_omega
        )
        self._samples: Signal = np.zeros(0, np.complex128)
        self._origin = self._followed = self._done = 0  # in samples, samples and steps
        self._delays: dict[int, float] = {}
        self._arrivals: dict[int, Arrivals] = {}

    def tracked_users(self) -> list[TrackedUser | None]:
        found: list[TrackedUser | None] = [None] * self._waveform.signatures.users
        for user, delay in self._delays.items():
            track = self._follower.tracks[user]
            hz = track.omega * self._tracker._rate / (2 * np.pi)
            ppm = (track.period / self._waveform.stride - 1) * 1e6
            found[user] = TrackedUser(delay, hz, ppm, track.taps)
        return found

    def step_at(self, sample: int, user: int) -> int:
        """Which of the user's bits the sample belongs to."""
        track = self._follower.tracks.get(user)
        symbol = track.symbol_at(sample - self._waveform.lead + 0.5) - 1 if track else 0
        return max(symbol - self._prefix_len, 0) // self._rate

    def __call__(self, samples: Signal, *, ends: bool) -> Bits:
        """[user, bit]: whatever these samples complete."""
        self._samples = np.concatenate([self._samples, samples])
        length, code = self._origin + len(self._samples), self._tracker._code
        parts = [np.zeros((len(self._tracker._users), 0), np.uint8)]
        if not self._arrivals:
            if length < self._follower.opening and not ends:
                return parts[0]
            self._acquire()
        width = self._waveform.width
        while self._followed + (0 if ends else self._hop() + 2 * width) < length:
            self._follow(self._followed + self._hop())
            if self._steps(min(self._followed, length) - 2 * width) > self._done + SEGMENT + margin(
                code
            ):
                parts.append(self._decode(self._done + SEGMENT + margin(code), ends=False))
        last = self._steps(length - self._waveform.lead - self._waveform.stride // 2)
        if ends and last > self._done + code.memory:
            parts.append(self._decode(last, ends=True))
        return np.hstack(parts)

    def _acquire(self) -> None:
        follower, least = self._follower, self._prefix_len * self._waveform.stride
        if len(self._samples) < least:
            raise EstimationError(
                f"received has {len(self._samples)} samples; the prefix alone has {least}"
            )
        follower.acquire(self._samples[: follower.opening])
        missing = [user for user in self._tracker._users if user not in follower.tracks]
        if missing and (self._needs_all or not follower.tracks):
            raise EstimationError(
                f"user {missing[0]} was not found: it is silent or too weak for its prefix, or "
                "lies beyond max_delay, max_offset_hz or echo_len"
            )
        for user, track in follower.tracks.items():
            self._delays[user], self._arrivals[user] = track.time, track.arrivals(0, 0)

    def _hop(self) -> int:
        """In samples."""
        youngest = min(track.symbol for track in self._follower.tracks.values())
        is_settled = youngest >= self._prefix_len + _SETTLING
        return max(_HOP * self._waveform.stride, _SETTLED_HOP * is_settled)

    def _follow(self, until: int) -> None:
        """Corrects the tracks by the symbols that start before that sample, and notes those."""
        tracks, width = self._follower.tracks, self._waveform.width
        due = {
            user: range(track.symbol, max(track.symbol_at(until), track.symbol))
            for user, track in tracks.items()
        }
        start = max(self._followed - width, self._origin)
        data = {
            user: range(max(own.start, self._prefix_len), own.stop) for user, own in due.items()
        }
        samples = self._samples[start - self._origin : until + 2 * width - self._origin]
        if any(data.values()) and until + width <= self._origin + len(self._samples):
            self._follower.learn(samples, start, data)
        for user, own in due.items():
            self._arrivals[user] = self._arrivals[user].then(
                tracks[user].arrivals(own.start, own.stop)
            )
            tracks[user].advance(own.stop)
        self._followed = until

    def _steps(self, sample: int) -> int:
        """Of the trellis, that every user has begun to send before that sample."""
        symbols = min(
            own.first + int(np.searchsorted(own.starts, sample)) for own in self._arrivals.values()
        )
        return (symbols - self._prefix_len) // self._rate

    def _decode(self, stop: int, *, ends: bool) -> Bits:
        tracker, code = self._tracker, self._tracker._code
        start, done = (
            max(self._done - margin(code), 0),
            stop - (code.memory if ends else margin(code)),
        )
        first, count = self._prefix_len + start * self._rate, (stop - start) * self._rate
        bits = np.zeros((len(tracker._users), stop - start), np.uint8)
        for row, user in zip(bits, tracker._users, strict=True):
            if user in self._arrivals:
                segment = self._segment(user, first, count)
                row[:] = segment.decode(
                    user, tracker._metric, tracker._span, code, (not start, ends)
                )
        kept, self._done = bits[:, self._done - start : done - start], done

        symbol = self._prefix_len + max(done - margin(code), 0) * self._rate
        needed = max(
            min(int(own.starts[symbol - own.first]) for own in self._arrivals.values()),
            self._origin,
        )
        self._arrivals = {
            user: own.between(needed, 1 << 62) for user, own in self._arrivals.items()
        }
        self._samples, self._origin = self._samples[needed - self._origin :], needed
        return kept

    def _segment(self, user: int, first: int, count: int) -> Segment:
        own = self._arrivals[user]
        rows = slice(first - own.first, first - own.first + count)
        wanted = Arrivals(first, own.starts[rows], own.responses[rows])
        slip = int((wanted.starts - self._waveform.stride * np.arange(count)).min())
        start, stop = max(slip, self._origin), int(wanted.starts[-1]) + self._waveform.width
        heard = {other: each.between(slip, stop) for other, each in self._arrivals.items()}
        signatures, delays = as_signatures(heard | {user: wanted}, self._waveform.stride, slip)
        samples = self._samples[start - self._origin : stop - self._origin] - self._follower.dc
        return Segment(signatures, np.pad(samples, (start - slip, 0)), delays, 0, count)
