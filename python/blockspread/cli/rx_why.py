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
from pathlib import Path

from ..link.link import Link
from ..radio.recordings.encoding import RAW
from ..radio.recordings.reader import read_recording
from ..radio.search import Search
from ..radio.survey import Signal, measure_chip_rate
from ..radio.tuning import chip_rate, holds, width_of
from . import link_options
from .rx_band import Band
from .rx_evidence import Evidence
from .rx_losses import Cause, Conditions, why_lost
from .rx_settings import best_of_the_like, differing_option, heard
from .typed import with_prefix

_CLIPPED = 0.02  # of I and Q
_HEADER_SNR_DB = 6  # above which no header is lost to noise
_PAYLOAD_SNR_DB = 20  # and no payload, of any modulation


def why_nothing(arguments: argparse.Namespace, band: Band, search: Search) -> Cause:
    evidence = Evidence(arguments, band, search)
    return next(filter(None, (check(evidence) for check in _CHECKS)))


def _describe(evidence: Evidence, signal: Signal) -> str:
    is_tone = signal.width <= 6 * evidence.band.rate / evidence.search.survey.bins
    what = "a tone or narrow signal" if is_tone else f"a signal {_hertz(signal.width)} wide"
    level = f"{signal.over_noise_db:.0f} dB over the floor"
    return f"{what} {evidence.band.place(signal.offset, 2)}, {level}"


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
    if counters.cut_short and not counters.bad_payloads and evidence.snr_db > _HEADER_SNR_DB:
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
    # Where noise or clipping explains the loss, a like scheme may do better by mere luck.
    best = evidence.search.best
    least_db = _PAYLOAD_SNR_DB if best.good_headers else _HEADER_SNR_DB * bool(best.counters.frames)
    if not (found := evidence.sighting) or evidence.snr_db < least_db:
        return None
    if best.counters.frames and evidence.search.survey.clipped >= _CLIPPED:
        return None
    arguments, link = evidence.arguments, found.tuning.link
    if best.good_headers:
        option, works = best_of_the_like(
            arguments, link, link.scheme.chips_per_block, found.samples
        )
    else:
        option = differing_option(arguments, link, found.samples, found.preamble) or ""
        works = bool(option)
    text = f"Our preamble is there, but the sender has other settings. Give {option}."
    return Cause("other_settings", text) if works else None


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


def _rough_air(evidence: Evidence) -> Cause | None:
    """What the damaged packets themselves have measured."""
    best = evidence.search.best
    cause = why_lost(best.link, Conditions(), best.damaged)
    return None if cause.name in ("noise", "gaps") else cause


def _damaged(evidence: Evidence) -> Cause | None:
    best, snr_db = evidence.search.best, evidence.snr_db
    is_below_floor = best.counters.frames and not evidence.signals
    if not (best.good_headers or evidence.sighting or is_below_floor):
        return None
    if snr_db < (_PAYLOAD_SNR_DB if best.good_headers else _HEADER_SNR_DB):
        level = "no higher than" if snr_db < 1 else f"only about {snr_db:.0f} dB over"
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


def _unfit_recording(evidence: Evidence) -> Cause | None:
    band, link = evidence.band, link_options.make_link(evidence.arguments)
    if evidence.search.survey.peak > 1e10:
        text = "The numbers are too large to be samples. Check --format."
        return Cause("other_format", text)
    if band.rate < chip_rate(link):
        return Cause(
            "too_narrow",
            f"The recording is {_hertz(band.rate)} wide, and a link at "
            f"{with_prefix(link.sample_rate, 'S/s')} needs {_hertz(width_of(link))}. Record at a "
            "higher rate.",
        )
    return None


def _other_signal(evidence: Evidence) -> Cause | None:
    band, link, signals = evidence.band, evidence.band.links[-1], evidence.signals
    # Most receivers show a spike at the centre with nothing on the air.
    if all(
        max(x.width / 6, abs(x.offset)) <= band.rate / evidence.search.survey.bins for x in signals
    ):
        return None
    width = width_of(link)
    text = f"There is {'; and '.join(_describe(evidence, each) for each in signals)}"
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
    _rough_air,
    _damaged,
    _unfit_recording,
    _other_signal,
    _no_signal,
]
