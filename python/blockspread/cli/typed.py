# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people type them: 4M, 2500k, 915MHz, 2.45 GHz, 20dB.

Each `Quantity` here is a `type` for argparse.
"""

import argparse
import contextlib
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

_TYPED = re.compile(r"([+-]?[\d.,]*\d\.?(?:e[+-]?\d{1,3})?)\s*(.*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


@dataclass(frozen=True, eq=False)
class Quantity:
    """
    >>> HERTZ("2.45 GHz"), RATE("2500k"), DECIBELS("-3dB"), SECONDS("20ms")
    (2450000000.0, 2500000.0, -3.0, 0.02)

    Attributes:
        units: The worth of each suffix, in lower case.
        doubtful_below: A positive number below this has probably lost its prefix.
        refuses_doubtful: Whether such a number is an error, or gets only a warning.
    """

    examples: str
    units: Mapping[str, float]
    whole: bool = False
    doubtful_below: float = 0
    refuses_doubtful: bool = True

    def __call__(self, text: str) -> float:
        plain = text.strip().lower().replace("\u2212", "-")
        value, unit = None, ""
        with contextlib.suppress(ValueError):
            value = Decimal(int(plain) if re.fullmatch(r"[+-]?\d{1,99}", plain) else float(plain))
        if value is None and (match := _TYPED.fullmatch(plain)) and self.has_unit(match[2]):
            digits, unit = self._without_commas(match[1], text), match[2]
            with contextlib.suppress(ArithmeticError):
                value = Decimal(digits) * Decimal(str(self.units.get(unit, 1)))
        if value is None or (self.whole and not float(value).is_integer()):
            raise argparse.ArgumentTypeError(f"is {text!r:.60}; write {self.examples}")
        if not unit and 0 < float(value) < self.doubtful_below:
            doubt = (
                f"is {plain}, which would be {plain} Hz. Did you mean {plain}MHz"
                f"{f' or {plain}GHz' * (value < 100 and self.doubtful_below > 1e3)}? "
                f"If not, write {plain}Hz"
            )
            if self.refuses_doubtful:
                raise argparse.ArgumentTypeError(doubt)
            print(f"blockspread: the rate {doubt}", file=sys.stderr)
        return int(value) if self.whole else float(value)

    def has_unit(self, word: str) -> bool:
        return not word or word.lower() in self.units

    def _without_commas(self, digits: str, text: str) -> str:
        if not _THOUSANDS.fullmatch(digits):
            return digits.replace(",", ".")
        if digits.count(",") == 1 and "." not in digits:
            raise argparse.ArgumentTypeError(
                f"is {text!r:.60}, whose comma is ambiguous; write {digits.replace(',', '')} "
                f"or {digits.replace(',', '.')}"
            )
        return digits.replace(",", "")


def _prefixed(names: Iterable[str]) -> dict[str, float]:
    """An "m" is mega, since people type 915mhz and nothing here is measured in millihertz."""
    return {prefix + name: worth for prefix, worth in _PREFIXES.items() for name in ["", *names]}


_SECONDS = {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "\u00b5s": 1e-6, "ns": 1e-9, "min": 60}
_BINARY = {f"{prefix}ib": 1024**power for power, prefix in enumerate("kmgt", 1)}

HERTZ = Quantity("a frequency, such as 915MHz, 2.45G or 60e3", _prefixed(["hz"]))
CARRIER = replace(HERTZ, doubtful_below=1e5)
RATE = Quantity(
    "a rate, such as 4M, 2500k or 4e6",
    _prefixed(["hz", "sps", "s/s", "s", "sa/s", "chip/s", "cps"]),
)
RECORDED_RATE = replace(RATE, doubtful_below=1e3)
LINK_RATE = replace(RECORDED_RATE, refuses_doubtful=False)
DECIBELS = Quantity("decibels, such as 20 or 20dB", {"db": 1})
SECONDS = Quantity("a time, such as 2, 2s or 500ms", _SECONDS | {"h": 3600})
NANOSECONDS = Quantity(
    "a time, such as 300, 300ns or 1us", {"ns": 1, "us": 1e3, "\u00b5s": 1e3, "ms": 1e6}
)
SPEED = Quantity(
    "a speed, such as 50km/h, 30mph or 1.4m/s",
    {"m/s": 1, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600},
)
PPM = Quantity("parts per million, such as 20 or 20ppm", {"ppm": 1, "ppb": 1e-3})
BYTES = Quantity(
    "whole bytes, such as 1500, 10MB or 4GiB",
    _prefixed(["b"]) | _BINARY | {"bytes": 1},
    whole=True,
)
NUMBER = Quantity("a number, such as 200, 10k or 1e7", _prefixed([]))
COUNT = Quantity("a whole number, such as 16", _prefixed([]), whole=True)


def with_prefix(value: float, unit: str, digits: int = 6, *, signed: bool = False) -> str:
    """
    >>> with_prefix(7.68e6, "S/s"), with_prefix(600e3, "Hz", signed=True)
    ('7.68 MS/s', '+600 kHz')
    """
    value = float(f"{value:.{digits}g}")
    power = sum(abs(value) >= 1000**each for each in (1, 2, 3))
    return f"{value / 1000**power:{'+' * signed}.12g} {['', 'k', 'M', 'G'][power]}{unit}"
