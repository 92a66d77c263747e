# SPDX-License-Identifier: GPL-3.0-or-later
"""Why `rx` found no packet.

Each function in `_CHECKS` looks at the `Evidence` for one cause. The first that finds it speaks.
"""

import argparse
import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from .._checks import Samples
from ..link.link import Link
from ..radio.recordings.encoding import RAW
from ..radio.recordings.reader import read_recording
from ..radio.search import Search
from ..radio.survey import Signal, measure_chip_rate
from ..radio.tuning import Tuning, chip_rate, holds
from . import link_options
from .rx_band import Band
from .rx_settings import Preamble, differing_option, find_preamble, heard
from .typed import with_prefix

_CLIPPED = 0.02  # of I and Q
_HEADER_SNR_DB = 6  # above which no header is lost to noise
_PAYLOAD_SNR_DB = 20  # and no payload, of any modulation
_LISTED_SIGNALS = 3


class Cause(NamedTuple):
    name: str
    """For the JSON."""
    text: str
    """What was seen, and the cure."""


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
        offsets = [named or 0.0] + [each.offset for each in self.signals if named is None]
        places = [(best.link, best.offset)] * bool(best.counters.frames)
        for link, offset in [*places, *itertools.product(self.band.links, offsets)]:
            tuning = Tuning(link, self.band.rate, offset)
            samples = tuning.tuned(self.excerpt)
            if preamble := find_preamble(link, samples):
                return Sighting(tuning, samples, preamble)
        return None

    @cached_property
    def snr_db(self) -> float | None:
        """By the spectrum, where the preamble is. None if nothing stands out there."""
        tuning = self.sighting.tuning if self.sighting else self.search.best
        chips = chip_rate(tuning.link)
        near = [x for x in self.spectrum[0] if abs(x.offset - tuning.offset) < chips]
        return max(near, key=lambda each: each.width).over_noise_db if near else None

    def describe(self, signal: Signal) -> str:
        is_tone = signal.width <= 6 * self.band.rate / self.search.survey.bins
        what = "a tone or narrow signal" if is_tone else f"a signal {_hertz(signal.width)} wide"
        level = f"{signal.over_noise_db:.0f} dB over the floor"
        return f"{what} {self.band.place(signal.offset, 2)}, {level}"


def why_nothing(arguments: argparse.Namespace, band: Band, search: Search) -> Cause:
    evidence = Evidence(arguments, band, search)
    return next(filter(None, (check(evidence) for check in _CHECKS)))


def _hertz(value: float) -> str:
    return with_prefix(value, "Hz", 2)


def _as_typed(value: float) -> str:
    """A measured rate is off by the clocks' error, which the nearest round one is not."""
    digits = next(n for n in range(1, 7) if abs(float(f"{value:.{n}g}") / value - 1) < 1.5e-4)
    return with_prefix(value, "", digits).replace(" ", "")


def _cut_short(evidence: Evidence) -> Cause | None:
    counters = evidence.search.best.counters
    if counters.unknown_formats:
        return Cause("later_format", "The frames are of a later format. Update gr-blockspread.")
    if counters.cut_short and not counters.bad_payloads and (evidence.snr_db or 0) > _HEADER_SNR_DB:
        return Cause(
            "cut_short",
            "A frame began, but the signal or the recording ended within it. Record for longer.",
        )
    return None


def _other_rate(evidence: Evidence) -> Cause | None:
    """Or another place than --freq names."""
    band, link = evidence.band, link_options.make_link(evidence.arguments)
    for signal in evidence.signals * (not evidence.search.best.good_headers):
        if band.offset is not None and any(
            heard(each, band.rate, signal.offset, evidence.excerpt)[0] for each in band.links
        ):
            digits = 1 - math.floor(math.log10(chip_rate(link)))  # as well as it is known
            typed = with_prefix(round((band.centre or 0) + signal.offset, digits), "", 9).replace(
                " ", ""
            )
            text = (
                f"Our link is {band.place(signal.offset, 2)}. Give --freq {typed}, or leave it out."
            )
            return Cause("other_frequency", text)
        chips = measure_chip_rate(evidence.excerpt, band.rate, signal)
        if not chips or not 1 <= chips * link.samples_per_chip <= 1e12:
            continue
        other = dataclasses.replace(link, sample_rate=chips * link.samples_per_chip)
        if holds(band.rate, other) and heard(other, band.rate, signal.offset, evidence.excerpt)[0]:
            return Cause("other_settings", _rate_advice(band, link, band.rate / chips))
    return None


def _rate_advice(band: Band, link: Link, samples_per_chip: float) -> str:
    cures, nearest = [], round(samples_per_chip)
    if 2 <= nearest <= 16 and abs(nearest / samples_per_chip - 1) < 3e-4:
        cures.append(f"--samples-per-chip {nearest}")
    if band.rate_from:
        cures.append(f"--rate {_as_typed(band.rate / samples_per_chip * link.samples_per_chip)}")
    if band.rate_from != "header":
        cures.append(f"--recorded-rate {_as_typed(chip_rate(link) * samples_per_chip)}")
    return (
        f"Our preamble is there, with {samples_per_chip:.4g} samples a chip. "
        f"Give {', or '.join(cures)}."
    )


def _other_option(evidence: Evidence) -> Cause | None:
    if evidence.search.best.good_headers or not (found := evidence.sighting):
        return None
    if (evidence.snr_db or -1) < 0:  # no header would pass, and the trials take seconds
        return None
    option = differing_option(evidence.arguments, found.tuning.link, found.samples, found.preamble)
    text = f"Our preamble is there, but the sender has other settings. Give {option}."
    return Cause("other_settings", text) if option else None


def _other_format(evidence: Evidence) -> Cause | None:
    path, band = Path(evidence.arguments.source), evidence.band
    if evidence.search.best.counters.frames or band.rate_from == "header" or not path.is_file():
        return None
    for name in RAW:
        search, count = Search(band.links, band.rate, band.offset), 0
        with contextlib.suppress(ValueError), read_recording(path, name) as reader:
            for samples in itertools.takewhile(lambda _: count < 2**20, reader):  # noqa: B023
                count += len(samples)
                list(search(samples))
        list(search.flush())
        if search.best.good_headers:
            return Cause(
                "other_format", f"The samples are of another format. Give --format {name}."
            )
    return None


def _clipping(evidence: Evidence) -> Cause | None:
    survey = evidence.search.survey
    # A tone dwells on its peaks without being clipped.
    if survey.clipped < _CLIPPED or not (survey.peak > 0.98 or evidence.sighting):
        return None
    return Cause(
        "clipping",
        f"The recording is clipped: up to {100 * survey.clipped:.0f} % of I and Q stand at their "
        "limit. Lower the receiver's gain.",
    )


def _damaged(evidence: Evidence) -> Cause | None:
    best, snr_db = evidence.search.best, evidence.snr_db
    if not (best.good_headers or evidence.sighting):
        return None
    if snr_db is None or snr_db < (_PAYLOAD_SNR_DB if best.good_headers else _HEADER_SNR_DB):
        level = "no higher than" if snr_db is None else f"only about {snr_db:.0f} dB over"
        return Cause(
            "noise",
            f"There is too much noise: our signal is there, but {level} the floor. Send with more "
            "gain, move the antennas closer, or send coded BPSK.",
        )
    if best.good_headers:
        return Cause(
            "damaged",
            f"Our signal is {snr_db:.0f} dB over the floor and its headers are good, but no "
            "payload is. Look for dropped samples, interference or fast fading.",
        )
    return Cause(
        "other_settings",
        "Our preamble is there, but the sender has other settings, and no one option mends that. "
        "Give those that `tx` printed. "
        f"These were tried: {link_options.link_as_options(evidence.arguments, best.link)}.",
    )


def _other_signal(evidence: Evidence) -> Cause | None:
    band, link, signals = evidence.band, evidence.band.links[-1], evidence.signals
    # Most receivers show a spike at the centre with nothing on the air.
    if all(
        max(x.width / 6, abs(x.offset)) <= band.rate / evidence.search.survey.bins for x in signals
    ):
        return None
    width = (1 + link.rolloff) * chip_rate(link)
    text = f"There is {'; and '.join(map(evidence.describe, signals))}"
    if signals[0].over_noise_db < _HEADER_SNR_DB and signals[0].width > width / 3:
        cure = "If it is ours, there is too much noise to find its preamble: send with more gain."
        return Cause("noise", f"{text}. {cure}")
    return Cause(
        "other_signal",
        f"{text}, but no preamble of ours. Our signal is {_hertz(width)} wide. Check the frequency "
        "and the rate, and that the recording holds the start of a frame.",
    )


def _no_signal(evidence: Evidence) -> Cause:
    noise = f"only noise, at {evidence.spectrum[1]:.0f} dB of full scale"
    if not evidence.excerpt.any():
        noise = "only zeros"
    elif evidence.signals:
        noise += ", and a spike at the centre"
    return Cause(
        "no_signal",
        f"There is no signal: {noise}. Check that the sender was on, and the frequency, the gain "
        "and the antenna.",
    )


_CHECKS: list[Callable[[Evidence], Cause | None]] = [
    _cut_short,
    _other_rate,
    _other_option,
    _other_format,
    _clipping,
    _damaged,
    _other_signal,
    _no_signal,
]
