# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of a trial, as settings."""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ...channels.multiuser import MAX_ORDER
from ...channels.profiles import (
    LTE_PROFILES,
    TDL_PROFILES,
    Profile,
    standard_profile,
    uniform_profile,
)
from ...channels.tap_file import read_taps

_FADING = ("rayleigh", "rician", *LTE_PROFILES, *TDL_PROFILES)
MODELS = ("awgn", "fixed", *_FADING)

MAX_PATHS = 256

APPLIES_TO = {
    "taps": ("fixed",),
    "paths": ("rayleigh", "rician"),
    "rice_factor": ("rician",),
    "delay_spread_ns": TDL_PROFILES,
    "doppler_hz": _FADING,
}


@dataclass(frozen=True)
class Channel:
    """What lies between each user and the receiver. Every user's mean power gain is 1.

    A channel may outlast the guard. The receiver then knows L+1 taps at most, and the rest
    reach it as interference.

    >>> Channel("fixed", taps=[1, 0.5]).taps
    (((1+0j), (0.5+0j)),)

    Attributes:
        model: "awgn"; "fixed"; "rayleigh" or "rician"; "epa", "eva" or "etu" of 3GPP TS 36.104;
            or "tdl-a" to "tdl-e" of TR 38.901. Fading is drawn anew for each draw.
        taps: Of "fixed", a chip apart: a row for each user, or one for all. Each row is used
            at unit norm.
        paths: Of "rayleigh" and "rician": equally strong, and a chip apart. 1 is flat fading.
        rice_factor: The power of the steady first path over all scattered power; not in dB.
        delay_spread_ns: The RMS delay spread of a TDL profile.
        doppler_hz: The largest Doppler shift. With 0, fading holds still during a draw.
        chip_rate: Chips a second. It gives delays, Doppler shifts and offsets their scale.
        shared: Whether all users have the same fading and carrier, as on a downlink.
    """

    model: str = "awgn"
    _: KW_ONLY
    taps: Any = ()
    paths: int = 1
    rice_factor: float = 4.0
    delay_spread_ns: float = 300.0
    doppler_hz: float = 0.0
    chip_rate: float = 2e6
    shared: bool = False

    def __post_init__(self) -> None:
        model = _checks.one_of("channel", self.model, MODELS)
        rate = _checks.real_number("chip_rate", self.chip_rate, 1, 1e11)
        vars(self).update(
            taps=_check_taps(self.taps),
            paths=_checks.whole_number("paths", self.paths, 1, MAX_PATHS),
            rice_factor=_checks.real_number("rice_factor", self.rice_factor, 0, 1e6),
            delay_spread_ns=_checks.real_number("delay_spread_ns", self.delay_spread_ns, 0, 1e9),
            doppler_hz=_checks.real_number("doppler_hz", self.doppler_hz, 0, rate / 1000),
            chip_rate=rate,
            shared=bool(_checks.whole_number("shared", self.shared, 0, 1)),
        )
        for field in dataclasses.fields(self):
            value, models = getattr(self, field.name), APPLIES_TO.get(field.name, MODELS)
            if model not in models and value != field.default:
                raise ValueError(
                    f"{field.name} is {value!r:.60}, which means nothing to the channel "
                    f"{model!r}; it is for {', '.join(map(repr, models))}"
                )
        if model == "fixed" and not self.taps:
            raise ValueError("the channel is 'fixed' and has no taps; give them, or a file of them")
        if self.fades and (chips := self.profile().delays.max() * rate) > MAX_ORDER:
            raise ValueError(
                f"the channel {model!r} lasts {chips:.0f} chips at chip_rate={rate:g}; "
                f"the most is {MAX_ORDER}"
            )

    @classmethod
    def from_file(cls, path: str | Path, **settings: Any) -> "Channel":
        """A fixed channel. It holds the taps, so the file is not needed again."""
        return cls("fixed", taps=read_taps(Path(path)), **settings)

    @property
    def fades(self) -> bool:
        return self.model in _FADING

    def profile(self) -> Profile:
        if self.model in ("rayleigh", "rician"):
            rice_factor = self.rice_factor if self.model == "rician" else 0
            return uniform_profile(self.paths, 1 / self.chip_rate, rice_factor)
        return standard_profile(self.model, self.delay_spread_ns * 1e-9)

    def fixed_taps(self, users: int) -> _checks.Coefficients:
        """[user, tap], each row of unit norm."""
        rows = self.taps or ((1,),)
        if 1 < len(rows) < users:
            raise ValueError(
                f"the channel has {len(rows)} rows of taps; it needs one for each of {users} "
                "users, or one for all"
            )
        rows = (rows * users)[:users]
        taps = np.zeros((users, max(map(len, rows))), np.complex128)
        for own, row in zip(taps, rows, strict=True):
            own[: len(row)] = np.divide(row, math.hypot(*np.abs(row)))
        return taps


def _check_taps(value: Any) -> tuple[tuple[complex, ...], ...]:
    if not np.iterable(value) or isinstance(value, str):
        raise ValueError(f"taps is {value!r:.60}; it must be a row of numbers, or a list of rows")
    rows = list(value)
    if rows and np.isscalar(rows[0]):
        rows = [rows]
    checked = [
        np.trim_zeros(row, "b") for row in _checks.taps_for_each_user(rows, len(rows), "taps")
    ]
    for row in checked:
        _checks.whole_number("the order of taps", len(row) - 1, 0, MAX_ORDER)
    return tuple(tuple(map(complex, row)) for row in checked)
