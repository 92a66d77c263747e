# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that symbol and packet trials share."""

import inspect
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from ... import _checks
from ...receivers.antennas import MAX_ANTENNAS
from ...schemes.constellation import Constellation
from ...schemes.ds_cdma import DsCdma
from ...schemes.general_amour import GeneralAmour
from ...schemes.presets import DETECTOR_PRESETS, PRESETS
from ...schemes.scheme import MAX_BLOCK_LEN, MAX_GUARD, MAX_USERS, Scheme, check_scheme
from ..engine.identity import OMIT_DEFAULT, omit
from .channel import Channel
from .estimation import ESTIMATORS
from .own import Own

SCHEMES: dict[str, Callable[..., Scheme]] = {
    **PRESETS,
    **DETECTOR_PRESETS,
    "ds-cdma": DsCdma,  # in blocks of block_len symbols, like the schemes it is compared with
    "general-amour": GeneralAmour,
}
MODULATIONS = ("bpsk", "qpsk", "16qam")
MEASURES = ("ber", "ser", "mse", "nmse")
DESPREADERS = ("plain", "offset")
DEFAULT_SNR_DB = 10.0
MAX_CHIPS = 1 << 22
"""In a draw."""

Options = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    """Who sends what, through which channel.

    Attributes:
        scheme: A name in `SCHEMES`, or a user's `Own`.
        options: More arguments of the scheme, such as {"codes": "dft"}; kept as sorted pairs.
        snr_db: The wanted user's mean Es/N0; 10 if neither it nor `ebn0_db` is given.
        ebn0_db: The same for each bit of information. Pilots and headers are not counted.
        near_far_db: How much stronger all the others are than the wanted user.
        user: The wanted user, whose errors count. By default the mean over all of them.
        offset_hz: In each draw, each radio's carrier is off by up to this much either way.
        rx_antennas: How many the receiver combines. Each has its own fading and noise, and the
            SNR is that of one.
    """

    scheme: str = "cibs"
    users: int = 16
    block_len: int = 56
    guard: int = 8
    options: Any = ()
    equalizer: str = "mmse"
    modulation: str = "qpsk"
    channel: Channel = field(default_factory=Channel)
    snr_db: float | None = None
    ebn0_db: float | None = None
    near_far_db: float = 0.0
    user: int | None = None
    offset_hz: float = 0.0
    rx_antennas: int = field(default=1, metadata=OMIT_DEFAULT)

    def __post_init__(self) -> None:
        if not isinstance(self.channel, Channel):
            raise ValueError(
                f"channel is {self.channel!r:.60}; it must be a Channel, such as Channel('eva')"
            )
        if self.snr_db is not None and self.ebn0_db is not None:
            raise ValueError(
                f"snr_db is {self.snr_db!r} and ebn0_db is {self.ebn0_db!r}; give only one"
            )
        if not isinstance(self.scheme, Own):
            _checks.one_of("scheme", self.scheme, SCHEMES)
        _checks.one_of("modulation", self.modulation, MODULATIONS)
        vars(self)["options"] = _check_options(self.scheme, self.options)
        self._check(_checks.whole_number, "users", 1, MAX_USERS)
        self._check(_checks.whole_number, "block_len", 1, MAX_BLOCK_LEN)
        self._check(_checks.whole_number, "guard", 0, MAX_GUARD)
        self._check(_checks.real_number, "near_far_db", -100, 100)
        self._check(_checks.real_number, "offset_hz", 0, self.channel.chip_rate / 4)
        self._check(_checks.real_number, "snr_db", -50, 200, optional=True)
        self._check(_checks.real_number, "ebn0_db", -50, 200, optional=True)
        self._check(_checks.whole_number, "user", 0, self.users - 1, optional=True)
        self._check(_checks.whole_number, "rx_antennas", 1, MAX_ANTENNAS)

    def _check(
        self, check: Callable[..., Any], name: str, *limits: float, optional: bool = False
    ) -> None:
        """Also settles the type, so that 3 and 3.0 are the same settings."""
        if not (optional and getattr(self, name) is None):
            vars(self)[name] = check(name, getattr(self, name), *limits)

    def _require(self, what: str, **settings: Any) -> None:
        for name, needed in settings.items():
            if (given := getattr(self, name)) != needed:
                raise ValueError(f"{name} is {given!r:.60}; with {what} it must be {needed!r}")

    def _scheme(self) -> Scheme:
        return make_scheme(self.scheme, self.users, self.block_len, self.guard, self.options)

    def _noise_var(self, code_rate: float = 1.0) -> float:
        """For symbols and a channel of unit energy."""
        if self.ebn0_db is None:
            return math.pow(10, -(DEFAULT_SNR_DB if self.snr_db is None else self.snr_db) / 10)
        bits = Constellation(self.modulation).bits_per_symbol * code_rate
        return math.pow(10, -self.ebn0_db / 10) / bits


@dataclass(frozen=True, kw_only=True)
class SymbolSettings(LinkSettings):
    """What a trial of uncoded symbols has besides.

    Attributes:
        equalizer: A kind of `Equalizer` or of `Detector`, or a user's `Own`.
        estimator: "known" channels; "pilots"; "subspace", which is blind but for the phase;
            "subspace-ideal", which takes its complex factor from the true channel, as the
            papers do; or "finite-alphabet".
        blocks: Of data in a draw. One estimate serves them all, and a blind one comes from them.
        pilot_blocks: Ahead of the data.
        precoder: "ifft" or a matrix, as for `Precoder`. "finite-alphabet" implies the first.
            "loading" is `BitLoading` for each user's channel, at the rate of `modulation`.
        differential: Whether symbols are coded as by `Differential`. "subspace" then needs no
            pilots.
        active: How many of the users send; by default all. Each draw picks them at random.
        despreader: Each user's receiver knows its own carrier offset. The "offset" despreader
            knows the others' too, and the "plain" one lets them leak.
        measure: "ber" or "ser"; "mse", the mean squared error of the equalized symbols; or
            "nmse", that of the estimated taps over their power.
        shortcut: True lets draws leave the chips out where that is exact. The point is the same
            either way, so its journal carries on. False, which a user has asked for, is a point
            of its own in a journal.
    """

    estimator: str = "known"
    blocks: int | None = None
    pilot_blocks: int | None = None
    precoder: Any = None
    active: int | None = None
    despreader: str = "plain"
    measure: str = "ber"
    differential: bool = field(default=False, metadata=OMIT_DEFAULT)
    shortcut: bool | None = field(default=None, metadata=omit(None, True))

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("estimator", self.estimator, ESTIMATORS)
        _checks.one_of("despreader", self.despreader, DESPREADERS)
        _checks.one_of("measure", self.measure, MEASURES)
        self._check(_checks.whole_number, "blocks", 1, MAX_CHIPS, optional=True)
        self._check(_checks.whole_number, "pilot_blocks", 0, MAX_CHIPS, optional=True)
        self._check(_checks.whole_number, "active", 1, self.users, optional=True)
        vars(self)["precoder"] = frozen("precoder", self.precoder)
        if self.measure == "nmse" and self.estimator == "known":
            raise ValueError("measure is 'nmse', the error of an estimate; choose an estimator")
        if self.precoder == "loading":
            self._require(
                "bit loading",
                estimator="known",
                measure="ber",
                equalizer="zf",
                rx_antennas=1,
                differential=False,
            )


@lru_cache(maxsize=16)
def make_scheme(name: str, users: int, block_len: int, guard: int, options: Options = ()) -> Scheme:
    if not isinstance(name, Own):
        return SCHEMES[name](users, block_len, guard, **dict(options))
    sizes = users, block_len, guard
    scheme = name.value if isinstance(name.value, Scheme) else name.value(*sizes)
    if (check_scheme(scheme).users, scheme.block_len, scheme.guard) != sizes:
        raise ValueError(
            f"the scheme is {scheme!r}, but users, block_len and guard are {sizes}. To vary "
            "them, give a class or a function that takes those three"
        )
    return check_scheme(scheme)


def frozen(name: str, value: Any) -> Any:
    """Arrays and lists as nested tuples of plain numbers."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(frozen(name, entry) for entry in value)
    if value is None or isinstance(value, str | numbers.Number):
        return value
    raise ValueError(f"{name} holds {value!r:.60}; it may hold names, numbers and arrays")


def _check_options(scheme: str, value: Any) -> Options:
    try:
        options = dict(value)
    except (TypeError, ValueError):
        raise ValueError(f"options is {value!r:.60}; it must be a dict") from None
    allowed = list(inspect.signature(SCHEMES[scheme]).parameters)[3:] if scheme in SCHEMES else []
    for name in options:
        if name not in allowed:
            raise ValueError(
                f"options has {name!r}; {scheme!r} takes {', '.join(map(repr, allowed)) or 'none'}"
            )
    return tuple((name, frozen(name, options[name])) for name in sorted(options))
