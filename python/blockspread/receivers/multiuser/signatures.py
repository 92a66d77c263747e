# SPDX-License-Identifier: GPL-3.0-or-later
"""The users' signatures, checked, and in the real form that the projection kernels take."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._native import _projection
from ...schemes.codes import MAX_CODE_LEN, unit_energy
from ...schemes.ds_cdma import DsCdma, sent_codes
from ...schemes.matrix_scheme import array_of_either, check_model_size

MAX_USERS = 64
MAX_DELAY = 1 << 20

Signal = NDArray[Any]
"""Real or complex chips."""


class Signatures:
    """Signatures [user, symbol, chip] that repeat for ever.

    Real signatures project the two parts of a complex signal separately. Complex ones
    become real by interleaving: each user is then two, s and j s, of twice the chips.
    Either way an interferer is removed whatever its phase.

    Attributes:
        chips: From one symbol to the next.
        reach: Of a signature, which its echoes make longer than that.
    """

    def __init__(self, codes: Signal, chips: int) -> None:
        self.users, self.period, self.reach = codes.shape
        self.codes, self.chips = codes, chips
        self.is_real = not np.iscomplexobj(codes)
        self._parts = 1 if self.is_real else 2
        if self._parts == 2:
            codes = np.stack([codes, 1j * codes], axis=1).view(np.float64)
        self._real = np.ascontiguousarray(codes).reshape(-1, self.period, self._parts * self.reach)

    @classmethod
    def checked(cls, value: "ArrayLike | DsCdma") -> "Signatures":
        codes = _check_signatures(value)
        return cls(codes, codes.shape[2])

    def through(self, taps_by_user: Sequence[Signal]) -> "Signatures":
        """As they arrive through those channels, each taken at unit norm."""
        reach = self.reach + max(map(len, taps_by_user)) - 1
        check_model_size(self.users * self.period * reach)
        heard = np.zeros((self.users, self.period, reach), np.complex128)
        for own, codes, taps in zip(heard, self.codes, taps_by_user, strict=True):
            for lag, tap in enumerate(unit_energy(taps[None])[0]):
                own[:, lag : lag + self.reach] += tap * codes
        return Signatures(heard if heard.imag.any() else heard.real, self.chips)

    def spread(self, symbols: Signal, user: int) -> Signal:
        signatures = self.codes[user, np.arange(len(symbols)) % self.period]
        return np.asarray(symbols[:, None] * signatures).ravel()

    def place(self, user: int, delay: int) -> tuple[int, int]:
        """A wanted user, as the kernels name it."""
        return self._parts * user, self._parts * delay

    def window(self, received: Signal, interferers: Mapping[int, int]) -> _projection.Window:
        """For a wanted user of phase zero. `interferers` gives their delays in `received`."""
        if self._parts == 2:
            received = np.ascontiguousarray(received, np.complex128).view(np.float64)
        places = [self.place(user, delay) for user, delay in interferers.items()]
        rows = [(row + part, delay) for row, delay in places for part in range(self._parts)]
        return _projection.Window(self._real, received.real, rows, self._parts * self.chips)

    def fit(self, received: Signal, delays: Mapping[int, int]) -> tuple[Signal, dict[int, Signal]]:
        """`residual`, and each user's least-squares symbols, for complex signatures whose period
        outlasts the signal."""
        rest, parts = self.window(received, delays).fit()
        symbols = [real + 1j * imag for real, imag in parts.reshape(-1, 2, self.period)]
        return rest.view(np.complex128), dict(zip(delays, symbols, strict=True))

    def residual(self, received: Signal, interferers: Mapping[int, int]) -> Signal:
        """What of the signal is orthogonal to those users."""
        rest = self.window(received, interferers).residual()
        if self._parts == 2:
            return rest.view(np.complex128)
        if np.iscomplexobj(received):
            return np.asarray(rest + 1j * self.window(received.imag, interferers).residual())
        return rest


def check_signal(value: ArrayLike) -> Signal:
    """Keeps its precision, and stays real if it is."""
    received = np.asarray(value)
    if received.ndim != 1 or received.dtype.kind not in "iufc":
        raise ValueError(
            f"received has shape {received.shape} and type {received.dtype}; it must be numbers "
            "in one dimension"
        )
    if not (finite := np.isfinite(received)).all():
        chip = finite.argmin()
        raise ValueError(f"received[{chip}] is {received[chip]}; NaN and Inf are not allowed")
    return received


def check_load(users: int, chips: int) -> None:
    if users > chips:
        raise ValueError(
            f"there are more users ({users}) than dimensions ({chips} chips a symbol), so the "
            "projection would leave nothing; use longer codes or fewer users"
        )


def _check_signatures(value: "ArrayLike | DsCdma") -> Signal:
    if isinstance(value, DsCdma):
        value = sent_codes(value)
    given = array_of_either("signatures", value, ["user", "chip"], ["user", "symbol", "chip"])
    codes: Signal = given if given.imag.any() else given.real
    users, chips = len(codes), codes.shape[-1]
    check_load(users, chips)
    if users > MAX_USERS or chips > 2 * MAX_CODE_LEN:
        raise ValueError(
            f"signatures has shape {codes.shape}; the most is {MAX_USERS} users "
            f"of {2 * MAX_CODE_LEN} chips"
        )
    codes = unit_energy(codes.reshape(users, -1, chips))
    rows = codes.reshape(users, -1)
    likeness = np.triu(np.abs(rows @ rows.conj().T), 1) / codes.shape[1]
    if likeness.max() > 1 - 1e-9:
        first, second = divmod(int(likeness.argmax()), users)
        raise ValueError(f"users {first} and {second} have duplicate codes; each needs its own")
    return codes
