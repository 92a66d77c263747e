# SPDX-License-Identifier: GPL-3.0-or-later
"""Steps the receive gain, and measures the test signal as it was received."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._checks import Samples
from ...link.header import SEQUENCES
from ...link.packet import Packet
from ...link.receiver import PacketReceiver
from ..devices import converter
from .bench import Bench
from .probe import Probe
from .tone import Tone, find_tone

CLIPPED = 1e-4
"""The part of the samples at full scale from which a receiver counts as clipping."""

FAR = 0.06
"""A carrier offset, in chip rates, that is half of what the packet receiver searches."""

_GAIN_STEP = 10  # dB, roughly
_BEST_LEVEL = -18  # dB; the peaks of 16 users lie 9 to 12 dB higher
_PERIODS_A_STEP, _PERIODS = 2, 10
_PATHS_APART = 20  # samples by which a frame's start moves if another path becomes the strongest
_WORST_CLOCK = 1e-3


@dataclass(kw_only=True)
class Measurements:
    """At one receive gain. NaN stands for what could not be measured.

    Attributes:
        level_db: The samples' power without DC, against full scale.
        snr_db: Es/N0 of one of 16 users, from the packets or else from the tone.
        noise_snr_db: What that would be if noise were the only fault.
        leakage_db: The transmitter's carrier, against the signal.
        image_db: The stronger of the two ends' mirror images, against the signal.
        floor_db: What noise alone would give for those two.
        image_end: 0 if that is the transmitter's, 1 if the receiver's, None if they coincide.
        dropped: Samples at the link's rate that are missing between frames.
        inserted: Likewise those too many, as a transmitter that runs dry leaves them.
    """

    gain_db: float
    level_db: float
    clipped: float
    snr_db: float = math.nan
    noise_snr_db: float = math.nan
    carrier_offset_hz: float = math.nan
    clock_offset_ppm: float = math.nan
    linewidth_hz: float = math.nan
    leakage_db: float = math.nan
    image_db: float = math.nan
    floor_db: float = math.nan
    image_end: int | None = None
    is_mirrored: bool = False
    dropped: float = math.nan
    inserted: float = math.nan
    packets: int = 0
    packets_sent: int = 0


def step_gain(bench: Bench, probe: Probe) -> list[Measurements]:
    """From the least gain up, until the receiver clips."""
    low, high = bench.rx_gains
    steps = []
    for gain in np.linspace(low, high, 1 + math.ceil((high - low) / _GAIN_STEP)):
        gain = min(max(float(round(gain)), low), high)
        steps.append(measure(bench, probe, gain, _PERIODS_A_STEP)[0])
        if steps[-1].clipped > CLIPPED:
            break
    return steps


def best_gain(steps: list[Measurements]) -> float:
    """Of the steps with about the best SNR, the one with the best level."""
    usable = [step for step in steps if step.clipped <= CLIPPED] or steps[:1]
    usable = [step for step in usable if step.packets] or usable
    best = max((step.snr_db for step in usable if not math.isnan(step.snr_db)), default=math.nan)
    usable = [step for step in usable if step.snr_db > best - 1] or usable
    return min(usable, key=lambda step: abs(step.level_db - _BEST_LEVEL)).gain_db


def measure(
    bench: Bench, probe: Probe, gain: float, periods: int = _PERIODS
) -> tuple[Measurements, Samples]:
    received = bench.capture(gain, periods * probe.period / probe.link.sample_rate)
    samples = np.nan_to_num(received, posinf=0, neginf=0)
    peaks = np.maximum(np.abs(samples.real), np.abs(samples.imag))
    level = Measurements(
        gain_db=gain, level_db=_decibels(float(samples.var())), clipped=float(np.mean(peaks > 0.98))
    )
    samples -= samples.mean()
    tone = find_tone(samples, bench.rate)
    # A tone below the centre is either mirrored or very far off, and only the frames can tell.
    if tone and tone.hertz < 0:
        mirror = samples.conj()
        mirrored = replace(level, is_mirrored=True)
        tries = [
            _measure(mirrored, mirror, find_tone(mirror, bench.rate), bench, probe),
            _measure(level, samples, tone, bench, probe),
        ]
        return max(tries, key=lambda each: each.packets), received
    return _measure(level, samples, tone, bench, probe), received


def _measure(
    result: Measurements, samples: Samples, tone: Tone | None, bench: Bench, probe: Probe
) -> Measurements:
    if tone:
        result.carrier_offset_hz = tone.hertz - bench.shift - probe.tone_hz
        _measure_tone(result, tone, bench, probe)
    # Tuned by the tone if need be, so that the frames tell of the rest however far off they are.
    is_far = abs(result.carrier_offset_hz) > FAR * probe.chip_rate
    centre = bench.shift + (result.carrier_offset_hz if is_far else 0)
    if tuner := converter(bench.rate, probe.link.sample_rate, centre):
        samples = tuner(samples)
    # A frame that began before the capture may still be read, but its start is not known.
    whole = [each for each in PacketReceiver(probe.link)(samples) if each.sample_index > 0]
    if packets := [each for each in whole if not each.inverted]:
        _measure_frames(result, packets, probe)
    return result


def _measure_tone(result: Measurements, tone: Tone, bench: Bench, probe: Probe) -> None:
    link, centre = probe.link, bench.shift + result.carrier_offset_hz
    density = tone.noise_density(centre, probe.width)
    noise = density * link.sample_rate
    result.floor_db = _decibels(density * tone.line_width / tone.power)
    result.snr_db = _decibels(probe.symbol_energy * tone.power) - _decibels(noise)
    result.noise_snr_db = result.snr_db
    result.linewidth_hz = tone.linewidth(link.scheme.chips_per_block / probe.chip_rate)

    def relative(hertz: float) -> float:
        is_seen = abs(hertz) < 0.45 * bench.rate
        return _decibels(tone.line(hertz) / tone.power) if is_seen else math.nan

    oscillators = centre + bench.oscillators[0], bench.shift + bench.oscillators[1]
    result.leakage_db = relative(oscillators[0])
    images = [relative(2 * each - tone.hertz) for each in oscillators]
    if not np.isnan(images).all():
        end = int(np.nanargmax(images))
        are_apart = abs(oscillators[0] - oscillators[1]) > bench.rate / 1000
        result.image_db, result.image_end = images[end], end if are_apart else None


def _measure_frames(result: Measurements, packets: list[Packet], probe: Probe) -> None:
    result.snr_db = float(np.median([packet.snr_db for packet in packets]))
    starts = {packet.sequence: packet.sample_index for packet in packets}
    periods = np.diff(list(starts)) % SEQUENCES
    spacings = np.diff(list(starts.values()))
    is_onward = periods < SEQUENCES // 2  # a step back is a transmitter that has started anew
    periods, spacings = periods[is_onward], spacings[is_onward]
    result.packets = len(packets)
    result.packets_sent = probe.link.scheme.users * (len(starts) + int((periods - 1).sum()))
    if not len(periods):
        return
    due = periods * probe.period
    excess = spacings - due
    if (plausible := np.abs(excess) < _WORST_CLOCK * due).any():
        excess_by_clock = np.median((excess / due)[plausible]) * due
        is_whole = np.abs(excess - excess_by_clock) <= _PATHS_APART
        if is_whole.any():
            result.clock_offset_ppm = float(1e6 * excess[is_whole].sum() / due[is_whole].sum())
        excess = np.where(is_whole, 0, np.rint(excess - excess_by_clock))
    result.dropped = int(-excess[excess < 0].sum())
    result.inserted = int(excess[excess > 0].sum())


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-20))
