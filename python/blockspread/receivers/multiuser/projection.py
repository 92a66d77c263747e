# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver of Schlegel, Alexander and Roy (1998)."""

import cmath
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks
from ...schemes.convolutional import DEFAULT_GENERATORS, Bits, ConvolutionalCode, as_code
from ...schemes.ds_cdma import DsCdma
from ...schemes.sequences import check_prefix_len
from .metrics import MAX_JOINT_BITS, MAX_SPAN, METRICS, PROBE, SEGMENT, Segment, joint_bits, margin
from .signatures import MAX_DELAY, Signal, Signatures, check_load, check_signal

_CATASTROPHIC_DB = 5.0
"""A loss this far beyond the formula's draws a warning."""

_TURNED = math.radians(30)
"""So does a carrier phase this far from the real axis, where none was given."""
_CERTAIN = 12.0
"""Noise alone shows an axis this clearly with a chance of exp(-_CERTAIN)."""


def projection_loss_db(users: int, chips: int) -> float:
    """10 log10(N / (N - K + 1)): what K users cost each other with random codes of N chips.

    >>> round(projection_loss_db(users=8, chips=15), 2)
    2.73
    """
    chips = _checks.whole_number("chips", chips, 1, 1 << 30)
    users = _checks.whole_number("users", users, 1, 1 << 30)
    check_load(users, chips)
    return 10 * math.log10(chips / (chips - users + 1))


class ProjectionReceiver:
    """Decodes coded BPSK users of DS-CDMA at any delays, whatever the others' powers.

    It picks the code word d that minimises |M (received - a A d)|^2, where A holds the user's
    signatures and M projects away from everyone else's. It estimates the amplitude a itself.

    Args:
        signatures: [user, symbol, chip], repeated if the signal is longer; [user, chip]; or
            the transmitters' `DsCdma`. Real or complex.
        delays: The chip at which each user starts, or None for one that is silent.
        user: Whom to decode. For a list, each result has a row for each.
        metric: "algebraic" projects exactly, and "rls" adaptively. "decorrelator" and
            "correlator" are the usual receivers, followed by the same decoder. "joint"
            decodes all of `user` in one trellis, and projects out only the rest.
            "rls-restarted" is the paper's RLS, which starts afresh on each branch.
        code: A `ConvolutionalCode`, or its generators.
        phases: Each user's carrier phase in radians; by default 0. Only those of `user` matter.
            They are not estimated here, and a negative gain is a phase of pi.
        taps_by_user: Each user's channel from its delay on, at any scale; by default one path.
        span: How many earlier symbols the algebraic metric accounts for: the paper's s.
            Raising it from 3 to 6 changes the error rate by less than 1 %.
        prefix_len: Symbols that each user sends ahead of its code word, which are skipped.

    >>> signatures = np.array([[1, 1, 1, -1], [1, 1, -1, 1]]) / 2
    >>> far = np.kron(ConvolutionalCode().encode([1, 0, 1]), signatures[0])
    >>> near = np.kron(ConvolutionalCode().encode([0, 1, 1]), signatures[1]) * 1000
    >>> ProjectionReceiver(signatures, [0, 1]).decode(np.r_[far, 0] + np.r_[0, near]).tolist()
    [1, 0, 1]
    """

    def __init__(
        self,
        signatures: "ArrayLike | DsCdma",
        delays: Any,
        user: int | Sequence[int] = 0,
        metric: str = "algebraic",
        *,
        code: ConvolutionalCode | Sequence[int] = DEFAULT_GENERATORS,
        phases: Any = None,
        span: int = 3,
        prefix_len: int = 0,
        taps_by_user: Any = None,
    ) -> None:
        self._signatures = Signatures.checked(signatures)
        if taps_by_user is not None:
            channels = _checks.taps_for_each_user(taps_by_user, self._signatures.users)
            self._signatures = self._signatures.through(channels)
        self._delays = _check_delays(delays, self._signatures.users)
        self._phases = check_phases(phases, self._signatures.users)
        self._is_single = not np.iterable(user)
        self._users = check_wanted(user, self._signatures.users)
        self._metric = _checks.one_of("metric", metric, METRICS)
        self._code = as_code(code)
        self._span = _checks.whole_number("span", span, 0, MAX_SPAN)
        chips, reach = self._signatures.chips, self._signatures.reach
        if len({delay % chips for delay in self._delays.values()}) == 1 and reach == chips:
            self._span = 0  # synchronous: no interferer links one symbol to the next
        self._prefix_len = check_prefix_len(prefix_len)
        self._margin = margin(self._code)
        for each in self._users:
            self._check_geometry(each)
        if metric == "joint":
            self._check_joint()

    def decode(self, received: ArrayLike) -> Bits:
        """The bits, without the tail.

        The signal should end with the last user's last symbol. Its length gives the number
        of bits, to the nearest one.
        """
        return self._whole(received, soft=False)

    def soft(self, received: ArrayLike) -> NDArray[np.float32]:
        """A value for each symbol, tail included, for another decoder of any code.

        As in GNU Radio, it is positive for a code bit of 1. A symbol that loses nothing to
        the projection gives about +1 or -1, and a less reliable one less. Both projection
        metrics give A' M received, which ignores how the projection links the symbols.
        """
        return self._whole(received, soft=True)

    def loss_db(self) -> Any:
        """The mean energy that the projection takes from a symbol, for these codes and delays."""
        losses = [self._loss_db(user, self._signatures.period) for user in self._users]
        return losses[0] if self._is_single else np.array(losses)

    def _whole(self, received: ArrayLike, *, soft: bool) -> NDArray[Any]:
        signal = check_signal(received)
        stream = ProjectionStream(self, soft=soft)
        least = 1 if soft else self._code.memory
        if stream.steps(len(signal)) < least:
            raise ValueError(
                f"received has {len(signal)} chips, too few symbols to decode; the delays, the "
                f"prefix and the tail take {stream.chips(least)}"
            )
        rows = stream(signal, ends=True)
        return np.asarray(rows[0]) if self._is_single else rows

    def _others(self, user: int, origin: int) -> dict[int, int]:
        return {other: delay - origin for other, delay in self._delays.items() if other != user}

    def _loss_db(self, user: int, symbols: int) -> float:
        chips, edge = self._signatures.chips, PROBE // 4
        count = symbols + 2 * edge
        first = (max(self._delays.values()) - self._delays[user]) // chips + 1  # all are sending
        others = self._others(user, self._delays[user] + first * chips)
        window = self._signatures.window(np.zeros(count * chips), others)
        matched = window.project(self._signatures.place(user, -first * chips), first, count, 0)
        return 10 * math.log10(1 / max(matched.gram()[edge:-edge].mean(), 1e-30))

    def _check_geometry(self, user: int) -> None:
        if user not in self._delays:
            raise ValueError(f"user {user} has no delay: it is silent, or was not found")
        if self._metric == "correlator":
            return
        loss = self._loss_db(user, min(self._signatures.period, PROBE))
        usual = projection_loss_db(len(self._delays), self._signatures.chips)
        if loss > 60:
            raise ValueError(
                f"these codes and delays are catastrophic: the other users span user {user}'s "
                "signal, so the projection leaves nothing of it"
            )
        if loss > usual + _CATASTROPHIC_DB:
            message = (
                f"these codes and delays are catastrophic for user {user}: it loses {loss:.1f} dB "
                f"where random codes would lose {usual:.1f} dB"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def _check_joint(self) -> None:
        delays = [self._delays[user] for user in self._users]
        if len(set(self._users)) < len(delays) or np.ptp(delays) >= self._signatures.chips:
            raise ValueError(
                f"the users {self._users} have the delays {delays}; 'joint' takes different users "
                f"that start within one symbol of {self._signatures.chips} chips"
            )
        if (bits := joint_bits(len(delays), self._code, self._span)) > MAX_JOINT_BITS:
            raise ValueError(
                f"'joint' needs 2^{bits} states for {len(delays)} users, and the limit is "
                f"2^{MAX_JOINT_BITS}; use fewer users, a shorter code or a smaller span"
            )

    def _check_phase(self, user: int, signal: Signal, origin: int) -> None:
        """Warns of a phase that was left out. Squared symbols show it, but for a half turn."""
        is_real = self._signatures.is_real and not np.iscomplexobj(signal)
        if is_real or self._phases[user] or self._metric == "correlator":
            return
        chips, start = self._signatures.chips, self._delays[user]
        part = signal[start - origin :][: PROBE * chips]
        wanted, others = self._signatures.place(user, 0), self._others(user, start)
        real, imag = (
            self._signatures.window(each, others).project(wanted, 0, len(part) // chips, 0)
            for each in (part, -1j * part)
        )
        symbols = real.outputs() + 1j * imag.outputs()
        squares = (symbols / (np.abs(symbols).max(initial=0) or 1)) ** 2
        phase = cmath.phase(squares.sum()) / 2
        if abs(phase) > _TURNED and abs(squares.sum()) ** 2 > _CERTAIN * np.sum(abs(squares) ** 2):
            message = (
                f"user {user} is decoded at a carrier phase of 0, but arrives at {phase:.2f} rad "
                "or opposite to that; give `phases`, which acquire_users finds"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=6)

    def _segment(
        self, users: list[int], signal: Signal, origin: int, symbols: range, *, ends: bool
    ) -> Segment:
        """For those symbols of the users' code words. `signal` starts at chip `origin`."""
        signatures, chips, count = self._signatures, self._signatures.chips, len(symbols)
        first, own = self._prefix_len + symbols.start, [self._delays[user] for user in users]
        # While the user is silent, the chips around its symbols still tell of the others.
        beyond = self._margin * chips
        start = min(own) + first * chips
        stop = max(own) + (first + count) * chips + (beyond if ends else 0)
        start = start if first else max(start - beyond, 0)
        part = signal[start - origin : stop - origin]
        if len({self._phases[user] for user in users}) > 1:
            signatures = signatures.through(list(np.exp(1j * np.c_[self._phases])))
        elif phase := self._phases[users[0]]:
            part = part * np.array([cmath.rect(1, -phase)])  # an array forces double precision
        delays = {user: delay - start for user, delay in self._delays.items()}
        return Segment(signatures, part, delays, first, count)

    def _rows(
        self, signal: Signal, origin: int, symbols: range, *, ends: bool, soft: bool
    ) -> NDArray[Any]:
        """[user, output] for those symbols."""
        decoder = self._span, self._code, (symbols.start == 0, ends)
        if self._metric == "joint" and not soft:
            segment = self._segment(self._users, signal, origin, symbols, ends=ends)
            return segment.decode_jointly(self._users, *decoder)
        rows: list[NDArray[Any]] = []
        for user in self._users:
            segment = self._segment([user], signal, origin, symbols, ends=ends)
            rows.append(
                segment.soft(user, self._metric)
                if soft
                else segment.decode(user, self._metric, *decoder)
            )
        return np.array(rows)


def timing_of(receiver: ProjectionReceiver) -> tuple[dict[int, int], list[float]]:
    """The delays of the users that are present, and the phases of all."""
    return receiver._delays, receiver._phases


def retune(
    receiver: ProjectionReceiver, *, metric: str | None = None, phases: list[float] | None = None
) -> None:
    """Changes a receiver under a running stream. The caller has checked the values."""
    if metric == "joint":
        receiver._check_joint()
    receiver._metric, receiver._phases = metric or receiver._metric, phases or receiver._phases


class ProjectionStream:
    """Runs a receiver on a signal that comes in pieces, and keeps only the chips it needs."""

    def __init__(self, receiver: ProjectionReceiver, *, soft: bool) -> None:
        self._receiver, self._soft = receiver, soft
        self._rate = 1 if soft else len(receiver._code.generators)
        self._step_chips = self._rate * receiver._signatures.chips
        self._prefix_chips = receiver._prefix_len * receiver._signatures.chips
        self._signal: Signal = np.zeros(0, np.float32)
        self._origin = self._done = 0

    def chips(self, steps: int) -> int:
        """Where the last user has sent that many steps of the trellis, or soft values."""
        signatures = self._receiver._signatures
        last = max(self._receiver._delays.values()) + signatures.reach - signatures.chips
        return last + self._prefix_chips + steps * self._step_chips

    def steps(self, chips: int) -> int:
        return (chips - self.chips(0) + (self._step_chips - 1) // 2) // self._step_chips

    def step_at(self, chip: int, user: int) -> int:
        """Which of the user's outputs the chip belongs to."""
        start = self._receiver._delays[user] + self._prefix_chips
        return max(chip - start, 0) // self._step_chips

    def __call__(self, chips: Signal, *, ends: bool) -> NDArray[Any]:
        """[user, output]: whatever these chips complete."""
        receiver, margin = self._receiver, self._receiver._margin
        self._signal = np.concatenate([self._signal, chips]) if len(self._signal) else chips
        length = self._origin + len(self._signal)
        parts = [np.zeros((len(receiver._users), 0), np.float32 if self._soft else np.uint8)]
        while self.chips(self._done + SEGMENT + margin + 1) <= length:
            parts.append(self._decode(self._done + SEGMENT + margin, margin, ends=False))
        if ends and self.steps(length) > self._done:
            tail = 0 if self._soft else receiver._code.memory
            parts.append(self._decode(self.steps(length), tail, ends=True))

        earliest = min(receiver._delays[user] for user in receiver._users)
        needed = min(earliest + (self._done - margin) * self._step_chips, length)
        spent = max(needed - self._origin, 0)
        self._signal, self._origin = self._signal[spent:].copy(), self._origin + spent
        return np.concatenate(parts, axis=1)

    def _decode(self, stop: int, dropped: int, *, ends: bool) -> NDArray[Any]:
        receiver = self._receiver
        if not self._done:
            for user in receiver._users:
                receiver._check_phase(user, self._signal, self._origin)
        start = max(self._done - receiver._margin, 0)
        symbols = range(start * self._rate, stop * self._rate)
        kept = slice(self._done - start, max(stop - dropped - start, 0))
        self._done = stop - dropped
        return receiver._rows(self._signal, self._origin, symbols, ends=ends, soft=self._soft)[
            :, kept
        ]


def check_wanted(value: Any, users: int) -> list[int]:
    wanted = list(value) if np.iterable(value) else [value]
    if not wanted:
        raise ValueError("the list of users is empty; it must name at least one")
    return [_checks.whole_number("user", user, 0, users - 1) for user in wanted]


def check_phases(value: Any, users: int) -> list[float]:
    phases = [0] * users if value is None else _checks.one_for_each_user("phases", value, users)
    return [_checks.real_number(f"phases[{i}]", each, -1e6, 1e6) for i, each in enumerate(phases)]


def _check_delays(value: Any, users: int) -> dict[int, int]:
    return {
        user: _checks.whole_number(f"delays[{user}]", delay, 0, MAX_DELAY)
        for user, delay in enumerate(_checks.one_for_each_user("delays", value, users))
        if delay is not None
    }
