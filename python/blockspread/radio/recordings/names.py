# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate and the centre frequency that recorders write into a file's name."""

import re
from decimal import Decimal
from typing import NamedTuple

GQRX = re.compile(r"gqrx_(?:iq_)?\d{8}_\d{6}_(\d+)_(\d+)_fc", re.IGNORECASE)

# URH writes an underscore for the decimal point.
_URH = re.compile(r"-(\d+(?:[_,.]\d+)?)([KMG]?)Hz-(\d+(?:[_,.]\d+)?)([KMG]?)Sps")
_QUANTITY = re.compile(
    r"(?<!\d)(?<!\d[.,])(\d+(?:[.,]\d+)?) ?(?:([kmg]?)(hz|sps|s)|(?-i:([kKM])))(?![a-z\d])",
    re.IGNORECASE,
)
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}
_RATES = 2e5, 62e6  # of common radios


class Stated(NamedTuple):
    rate: float | None
    frequency: float | None


def stated_in(name: str) -> Stated:
    """
    >>> stated_in("g001_433.92M_2400k.cu8")
    Stated(rate=2400000.0, frequency=433920000.0)
    """
    rates, frequencies = [], []
    if match := GQRX.search(name):
        rates, frequencies = [float(match[2])], [float(match[1])]
    elif match := _URH.search(name):
        rates, frequencies = [_value(match[3], match[4])], [_value(match[1], match[2])]
    else:
        guesses = []
        for digits, prefix, unit, bare in _QUANTITY.findall(name):
            value = _value(digits, prefix or bare)
            if unit.lower() == "hz" or (bare == "M" and value > _RATES[1]):
                frequencies.append(value)
            elif unit.lower() == "sps" or prefix == "M":
                rates.append(value)
            elif bare and _RATES[0] <= value <= _RATES[1]:
                guesses.append((bare == "M", value))
        # To rtl_433, a bare k is the rate and a bare M the centre. People write 20M for a rate.
        for is_mega, value in sorted(guesses, key=lambda guess: guess[0]):
            (frequencies if is_mega and rates else rates).append(value)
    return Stated(*(next((x for x in xs if 1 <= x <= 1e12), None) for xs in (rates, frequencies)))


def _value(digits: str, prefix: str) -> float:
    return float(Decimal(re.sub("[_,]", ".", digits)).scaleb(_POWERS[prefix.lower()]))
