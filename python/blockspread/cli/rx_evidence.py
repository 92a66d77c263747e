# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be measured of a recording in which `rx` found no packet."""

import argparse
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._checks import Samples
from ..radio.search import Search
from ..radio.survey import Signal
from ..radio.tuning import Tuning, chip_rate, width_of
from .rx_band import Band
from .rx_settings import Preamble, find_preamble

_LISTED_SIGNALS = 3


class Sighting(NamedTuple):
    tuning: Tuning
    samples: Samples
    """The excerpt, tuned."""
    preamble: Preamble


@dataclass
class Evidence:
    """What is slow to measure is measured once, when a check first asks for it."""

    arguments: argparse.Namespace
    band: Band
    search: Search

    @cached_property
    def excerpt(self) -> Samples:
        return self.search.survey.excerpt

    @cached_property
    def spectrum(self) -> tuple[list[Signal], float]:
        return self.search.survey.signals()

    @cached_property
    def signals(self) -> list[Signal]:
        return self.spectrum[0][:_LISTED_SIGNALS]

    @cached_property
    def sighting(self) -> Sighting | None:
        """Of our preamble, at a rate that the link may have."""
        best, named = self.search.best, self.band.offset
        places = [(best.link, best.offset)] * bool(best.good_headers)
        for signal in self.signals:
            # At twice its rate, a preamble would pass for that of a link with twice the guard.
            link = min(self.band.links, key=lambda x: abs(math.log(width_of(x) / signal.width)))
            if named is None or abs(signal.offset - named) < chip_rate(link) / 2:
                places.append((link, signal.offset))
        places += [(link, named or 0.0) for link in reversed(self.band.links)]
        for link, offset in places:
            tuning = Tuning(link, self.band.rate, offset)
            samples = tuning.tuned(self.excerpt)
            if preamble := find_preamble(link, samples):
                return Sighting(tuning, samples, preamble)
        return None

    @cached_property
    def snr_db(self) -> float:
        """By the spectrum, or by the preamble if the band is too narrow to show the floor."""
        tuning = self.sighting.tuning if self.sighting else self.search.best
        near = [
            x for x in self.spectrum[0] if abs(x.offset - tuning.offset) < chip_rate(tuning.link)
        ]
        by_spectrum = max(near, key=lambda each: each.width).over_noise_db if near else -math.inf
        return max(by_spectrum, self.sighting.preamble.snr_db if self.sighting else -math.inf)
