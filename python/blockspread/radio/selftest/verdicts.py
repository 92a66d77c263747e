# SPDX-License-Identifier: GPL-3.0-or-later
"""Says of each measurement whether it will do, and what would cure it."""

import math
from typing import NamedTuple

from .bench import Bench
from .measure import CLIPPED, FAR, Measurements
from .probe import Probe

OK, WARNING, FAULT, UNKNOWN = "ok", "warning", "fault", "unknown"

_GOOD_SNR, _LEAST_SNR = 20, 8  # dB: enough for 16-QAM, and for coded QPSK, with a margin
_SNR_AIMED_AT = 23


class Check(NamedTuple):
    """`value` is in `unit`, and NaN if it could not be measured. `shown` is it in words."""

    name: str
    value: float
    unit: str
    shown: str
    verdict: str
    cure: str


def judge(seen: Measurements, bench: Bench, probe: Probe, frequency: float | None) -> list[Check]:
    return [
        _level(seen, bench),
        _clipping(seen, bench),
        _snr(seen, bench),
        _carrier(seen, probe, frequency),
        _clock(seen),
        _phase_noise(seen, probe),
        _leakage(seen, bench, probe),
        _image(seen, bench, probe),
        _dropped(seen, bench),
        _packets(seen),
    ]


def _check(
    name: str, value: float, unit: str, shown: str, warns: bool, fails: bool, cure: str
) -> Check:
    if math.isnan(value) and not fails:
        return Check(name, value, unit, "not measured", UNKNOWN, "")
    verdict = FAULT if fails else WARNING if warns else OK
    return Check(name, value, unit, shown, verdict, cure * (verdict != OK))


def _less_signal(seen: Measurements, bench: Bench) -> str:
    if seen.gain_db > bench.rx_gains[0]:
        return "Lower the receive gain by 10 dB."
    return (
        "The receiver is at its least gain, so it may be in danger: add 20 dB of attenuation, "
        "or lower the transmit gain."
    )


def _level(seen: Measurements, bench: Bench) -> Check:
    level = seen.level_db
    cure = _less_signal(seen, bench)
    if level < -40:  # the rounding of 8 bits is 50 dB below full scale
        gain = "receive" if seen.gain_db + 10 < bench.rx_gains[1] else "transmit"
        cure = f"The samples use few of the converter's bits. Raise the {gain} gain."
    return _check("level", level, "dBFS", f"{level:.1f} dBFS", not -40 <= level <= -9, False, cure)


def _clipping(seen: Measurements, bench: Bench) -> Check:
    part, shown = seen.clipped, f"{100 * seen.clipped:.2g} % of the samples"
    cure = _less_signal(seen, bench)
    return _check("clipping", part, "fraction", shown, part > CLIPPED, part > 0.01, cure)


def _snr(seen: Measurements, bench: Bench) -> Check:
    snr = seen.snr_db
    if math.isnan(snr):
        cure = (
            "Check that the cable or the antennas are on the ports named above. "
            f"{_more_gain(20, bench)}"
        )
        return _check("snr", snr, "dB", "no signal", True, True, cure)
    cure = _more_gain(_SNR_AIMED_AT - snr, bench)
    if seen.noise_snr_db > max(_GOOD_SNR, snr + 6):
        cure = (
            f"Noise alone would allow {seen.noise_snr_db:.0f} dB, so more gain will not help. "
            "If no other line tells why, the transmitter distorts, or echoes outlast the guard: "
            "lower the transmit gain, or raise --guard."
        )
    return _check("snr", snr, "dB", f"{snr:.1f} dB", snr < _GOOD_SNR, snr < _LEAST_SNR, cure)


def _more_gain(wanted: float, bench: Bench) -> str:
    more = min(math.ceil(wanted), math.floor(bench.tx_gains[1] - bench.tx_gain))
    advice = f"Send with {more} dB more: --tx-gain {bench.tx_gain + more:g}." * (more > 0)
    if more < wanted:
        advice += (
            f" That is all the transmitter has; find {math.ceil(wanted) - more} dB by less "
            "attenuation or less distance."
        )
    return advice.strip()


def _carrier(seen: Measurements, probe: Probe, frequency: float | None) -> Check:
    hertz = seen.carrier_offset_hz
    part = abs(hertz) / probe.chip_rate
    tuning = f", to {frequency + round(hertz, -3):.0f} Hz" if frequency and part >= 0 else ""
    cure = f"Move the receiver's frequency by {hertz / 1e3:+.0f} kHz{tuning}."
    shown = f"{hertz / 1e3:+.2f} kHz"
    return _check("carrier_offset", hertz, "Hz", shown, part > FAR, part > 2 * FAR, cure)


def _clock(seen: Measurements) -> Check:
    ppm = seen.clock_offset_ppm
    cure = "Two sound crystals differ by less. Give both radios one 10 MHz reference."
    size = abs(ppm)
    return _check("clock_offset", ppm, "ppm", f"{ppm:+.0f} ppm", size > 60, size > 150, cure)


def _phase_noise(seen: Measurements, probe: Probe) -> Check:
    """A random walk's variance about its mean over a block is pi linewidth block / 3."""
    hertz, block = seen.linewidth_hz, probe.link.scheme.chips_per_block / probe.chip_rate
    ceiling = -10 * math.log10(max(math.pi * hertz * block / 3, 1e-9))
    cure = (
        f"It holds the SNR below {ceiling:.0f} dB. Shorten the blocks by a smaller --block-len or "
        "fewer --users, or give both radios one reference."
    )
    shown = f"linewidth {hertz:.1f} Hz"
    warns, fails = ceiling < _GOOD_SNR + 5, ceiling < _LEAST_SNR + 5
    return _check("phase_noise", hertz, "Hz", shown, warns, fails, cure)


def _beside(name: str, level: float) -> Check:
    shown = "beside the signal" if math.isnan(level) else f"{level:.0f} dB, beside the signal"
    return Check(name, level, "dB", shown, OK, "")


def _line(name: str, seen: Measurements, level: float, limits: tuple[int, int], cure: str) -> Check:
    if level < seen.floor_db + 3:
        return Check(name, level, "dB", f"below the noise, which is at {level:.0f} dB", OK, "")
    return _check(name, level, "dB", f"{level:.0f} dB", level > limits[0], level > limits[1], cure)


def _leakage(seen: Measurements, bench: Bench, probe: Probe) -> Check:
    level = seen.leakage_db
    if not math.isnan(seen.floor_db) and abs(bench.oscillators[0]) > probe.width / 2:
        return _beside("leakage", level)
    cure = (
        "The transmitter's own carrier lies in the signal. The receiver removes it, but it takes "
        "up range: calibrate the transmitter's DC offset."
    )
    return _line("leakage", seen, level, (-20, 0), cure)


def _image(seen: Measurements, bench: Bench, probe: Probe) -> Check:
    level, end = seen.image_db, seen.image_end
    if seen.is_mirrored:
        cure = "One radio mirrors the spectrum. Exchange its I and Q."
        return Check("image", level, "dB", "I and Q are swapped", WARNING, cure)
    oscillators = bench.oscillators if end is None else [bench.oscillators[end]]
    if not math.isnan(seen.floor_db) and min(map(abs, oscillators)) > probe.width / 2:
        return _beside("image", level)
    whose = "one radio's" if end is None else ("the transmitter's", "the receiver's")[end]
    cure = f"I and Q are out of balance. Run {whose} IQ calibration."
    return _line("image", seen, level, (-25, -10), cure)


def _dropped(seen: Measurements, bench: Bench) -> Check:
    faults = bench.faults()
    shown = "the transmitter ran dry" if math.isnan(seen.dropped) else f"{seen.dropped:.0f}"
    if seen.inserted > 0:
        shown += f", and {seen.inserted:.0f} too many"
    cure = (
        f"The {'receiving' if seen.dropped > 0 else 'sending'} side does not keep up. Lower "
        "--rate, close other programs, and give each radio a USB controller of its own."
    )
    fails = bool(faults) or seen.dropped + seen.inserted > 0
    return _check("dropped_samples", seen.dropped, "samples", shown, fails, fails, cure)


def _packets(seen: Measurements) -> Check:
    part = seen.packets / max(seen.packets_sent, 1)
    shown = f"{seen.packets} of {seen.packets_sent}" if seen.packets else "none"
    cure = "If no other line tells why, others are using the band: try another frequency."
    return _check("packets", part, "fraction", shown, part < 1, part < 0.9, cure)
