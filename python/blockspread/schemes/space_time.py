# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal model and the transmitter of space-time coded CDMA (Sun and Li, 2007, Section 2)."""

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples
from .alamouti import encode_pairs
from .codes import MAX_CODE_LEN, unit_energy
from .constellation import Constellation
from .differential import Differential, encode_after, first_symbol
from .ds_cdma import DsCdma
from .matrix_scheme import check_model_size
from .scheme import MAX_GUARD, MAX_USERS

MAX_RECEIVERS = 8
MAX_SMOOTHING = 16
MAX_WINDOW = 2048
"""Samples that are observed together, of all receive antennas."""


class SpaceTimeModel:
    """All of `SpaceTimeCdma`, which documents it, that needs no receiver."""

    def __init__(
        self,
        codes: ArrayLike,
        channel_len: int,
        *,
        unknown_users: int = 0,
        smoothing: int | None = None,
        constellation: Any = "qpsk",
        differential: bool = False,
    ) -> None:
        self.codes = _check_codes(codes)
        self.antennas, self.users, self.code_len = map(int, self.codes.shape)
        self.channel_len = _checks.whole_number("channel_len", channel_len, 1, MAX_GUARD + 1)
        self.unknown_users = _checks.whole_number("unknown_users", unknown_users, 0, MAX_USERS)
        self._details = Details(self, smoothing, constellation, differential)

    def spread(self, symbols: ArrayLike) -> Samples:
        """chips[antenna, chip], the sum of all users, from symbols[user, symbol].

        A zero completes an odd number of symbols. Differential coding adds a pair at the start.
        """
        return Transmitter(self)(check_streams("symbols", symbols, "user", self.users), True)

    def __setattr__(self, name: str, value: object) -> None:
        if name in vars(self):
            raise AttributeError(f"a system is immutable; make a new one to change {name}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        """Short, as GRC draws it on every block."""
        return f"{type(self).__name__}({self.antennas}x{self.users}x{self.code_len})"


class Details:
    """What the transmitter and the receivers derive from a system, which users are not promised.

    Attributes:
        reach: The chips of one symbol's response.
        span: The same in symbol periods: the paper's M.
        delayed_codes: [antenna, user, chip, tap].
    """

    def __init__(
        self, system: SpaceTimeModel, smoothing: int | None, constellation: Any, differential: bool
    ) -> None:
        self._system = system
        self.reach = system.code_len + system.channel_len - 1
        self.span = -(-self.reach // system.code_len)
        self._given_smoothing = (
            None
            if smoothing is None
            else _checks.whole_number("smoothing", smoothing, 1, MAX_SMOOTHING)
        )
        self.constellation = Constellation(constellation)
        self.differential = Differential(constellation) if differential else None
        self.spreaders = [DsCdma(system.users, 1, 0, codes=own) for own in system.codes]
        check_model_size(system.codes[..., 0].size * self.reach * system.channel_len)
        self.delayed_codes = delayed_codes(system.codes, system.channel_len)

    def smoothing(self, receivers: int) -> int:
        """Periods to observe together: the paper's N, and 3 like its own unless crowded."""
        periods = self._given_smoothing or max(3, self.span + 1)
        streams, size = (
            self._system.antennas * (self._system.users + self._system.unknown_users),
            receivers * self._system.code_len,
        )
        most = min(MAX_SMOOTHING, MAX_WINDOW // size)
        while not self._given_smoothing and periods < most and streams < size:
            if periods * size - streams * (periods + self.span - 1) >= streams / 2:
                break
            periods += 1
        if max(periods, self.span + 1) * size > MAX_WINDOW:
            raise ValueError(
                f"{max(periods, self.span + 1)} periods of {self._system.code_len} chips on "
                f"{receivers} receive antennas exceed {MAX_WINDOW} samples; use shorter codes, "
                "fewer antennas or less smoothing"
            )
        return periods

    def window_responses(
        self, taps: Coefficients, periods: int, codes: Coefficients | None = None
    ) -> Coefficients:
        """The Sylvester matrix of (14), as [antenna, user, symbol, sample].

        Symbol `span - 1` starts with the window, and samples run [rx, chip].
        """
        delayed = (
            self.delayed_codes if codes is None else delayed_codes(codes, self._system.channel_len)
        )
        responses = (delayed @ taps.swapaxes(1, 2)[:, None]).swapaxes(2, 3)
        size, symbols = self._system.code_len, periods + self.span - 1
        shape = (*responses.shape[:2], symbols, taps.shape[1], (symbols + self.span) * size)
        check_model_size(int(np.prod(shape)))
        placed = np.zeros(shape, np.complex128)
        for symbol in range(symbols):
            placed[:, :, symbol, :, symbol * size :][..., : self.reach] = responses
        return placed[..., (self.span - 1) * size : symbols * size].reshape(*shape[:3], -1)

    def check_taps(self, taps: ArrayLike) -> Coefficients:
        """[antenna, rx, tap], with zeros up to `channel_len` taps."""
        given = _checks.complex_array("taps", taps, ["antenna", "rx", "tap"])
        antennas, receivers, count = given.shape
        if (
            antennas != self._system.antennas
            or receivers > MAX_RECEIVERS
            or count > self._system.channel_len
        ):
            raise ValueError(
                f"taps has shape {given.shape}; it must be [antenna, rx, tap], with "
                f"{self._system.antennas} antennas, up to {MAX_RECEIVERS} receive antennas, and "
                f"up to channel_len={self._system.channel_len} taps"
            )
        _checks.real_number("the largest tap", float(np.abs(given).max()), 1e-30, 1e30)
        return np.pad(given, [(0, 0), (0, 0), (0, self._system.channel_len - count)])


def details_of(system: SpaceTimeModel) -> Details:
    return system._details


class Transmitter:
    """Codes and spreads a stream that may be cut anywhere."""

    def __init__(self, system: SpaceTimeModel) -> None:
        self.system = system
        self._held = np.zeros((system.users, 0), np.complex64)
        self._previous: Samples | None = None  # the last pair sent, [user, symbol]

    def __call__(self, symbols: Samples, last: bool) -> Samples:
        """[antenna, chip] from [user, symbol]."""
        system, details = self.system, details_of(self.system)
        symbols = np.hstack([self._held, symbols])
        if last:
            symbols = np.pad(symbols, [(0, 0), (0, symbols.shape[1] % 2)])
        symbols, self._held = np.hsplit(symbols, [symbols.shape[1] // 2 * 2])
        pairs = symbols.reshape(system.users, -1, 2)
        if details.differential and pairs.size:
            pairs = self._encode_differences(details.differential, pairs)

        chips = np.zeros((system.antennas, 2 * pairs.shape[1] * system.code_len), np.complex64)
        sent = encode_pairs(pairs, system.antennas)
        for total, spreader, streams in zip(chips, details.spreaders, sent, strict=True):
            for user, stream in enumerate(streams):
                total += spreader.spread(stream.ravel(), user)
        return chips

    def _encode_differences(self, code: Differential, pairs: Samples) -> Samples:
        """Even and odd symbols apart, since a blind receiver turns them opposite ways."""
        sent = np.empty((len(pairs), pairs.shape[1] + 1, 2), np.complex64)
        sent[:, 0] = first_symbol(code) if self._previous is None else self._previous
        for user, parity in np.ndindex(len(pairs), 2):
            sent[user, 1:, parity] = encode_after(
                code, pairs[user, :, parity], sent[user, 0, parity]
            )
        first = 0 if self._previous is None else 1
        self._previous = sent[:, -1]
        return sent[:, first:]


def delayed_codes(codes: Coefficients, channel_len: int) -> Coefficients:
    """The code matrices of (26): [antenna, user, chip, tap]."""
    return np.array(
        [[scipy.linalg.convolution_matrix(code, channel_len) for code in own] for own in codes]
    )


def check_system(value: object) -> SpaceTimeModel:
    if not isinstance(value, SpaceTimeModel):
        raise TypeError(f"system is {value!r:.60}; it must be a SpaceTimeCdma")
    return value


def check_streams(name: str, value: ArrayLike, row: str, rows: int | None = None) -> Samples:
    """[row, item], with up to MAX_RECEIVERS rows unless told. A single row may come as 1-D."""
    try:
        streams = np.atleast_2d(np.asarray(value, np.complex64))
    except (TypeError, ValueError):
        raise ValueError(f"{name} is {value!r:.60}; it must be equal rows of numbers") from None
    if streams.ndim != 2 or not (rows or 1) <= len(streams) <= (rows or MAX_RECEIVERS):
        raise ValueError(
            f"{name} has shape {streams.shape}; it must have a row for each {row}, "
            f"{rows or f'1 to {MAX_RECEIVERS}'} in all"
        )
    return streams


def _check_codes(codes: ArrayLike) -> Coefficients:
    given = _checks.complex_array("codes", codes, ["antenna", "user", "chip"])
    antennas, users, length = given.shape
    if antennas > 2 or users > MAX_USERS or length > MAX_CODE_LEN:
        raise ValueError(
            f"codes has shape {given.shape}; it must be [antenna, user, chip], with 1 or 2 "
            f"antennas, up to {MAX_USERS} users and up to {MAX_CODE_LEN} chips"
        )
    rows = np.concatenate([unit_energy(own) for own in given])
    alike = np.argwhere(np.triu(np.abs(rows @ rows.conj().T), 1) > 1 - 1e-9)
    if len(alike):
        first, second = ("codes[{}, {}]".format(*divmod(int(each), users)) for each in alike[0])
        raise ValueError(
            f"{first} and {second} are duplicates, up to a factor; each user needs a code of "
            "its own on each antenna (conditions A1 and A5)"
        )
    rows.flags.writeable = False
    return rows.reshape(given.shape)
