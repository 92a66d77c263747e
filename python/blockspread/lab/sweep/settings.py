# SPDX-License-Identifier: GPL-3.0-or-later
"""Each setting that can vary, once: for the command line, for Python, and for labels."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from ...receivers.equalizer import KINDS
from ...receivers.multiuser.detector import DETECTOR_KINDS
from ...receivers.multiuser.metrics import METRICS
from ...receivers.space_time import detector as space_time
from ...receivers.space_time.subspace import CONSTRAINTS
from ..engine.identity import digest
from ..trials.channel import MODELS
from ..trials.codes import CODES
from ..trials.estimation import ESTIMATORS
from ..trials.own import Own
from ..trials.settings import DESPREADERS, MODULATIONS, SCHEMES

LINK, CHANNEL = "link", "channel"
SYMBOLS, PACKETS = "uncoded symbols", "packets"
PROJECTION, SPACE_TIME = SYSTEMS = "projection", "space-time"
"""What `scheme` takes that is not a `Scheme`."""


@dataclass(frozen=True)
class Setting:
    name: str
    group: str
    help: str
    default: Any = None
    """None leaves it to the trial."""
    label: str = "{}"
    """For a legend."""
    axis: str = ""
    """The label of an axis. A setting without one takes names, not numbers."""
    field: str = ""
    """The trial's or the channel's name for it, if that is another."""
    metavar: str = "NAME"


def _name(
    name: str, group: str, choices: Iterable[str], default: str | None, label: str = "{}"
) -> Setting:
    return Setting(name, group, ", ".join(dict.fromkeys(choices)), default, label)


def _count(
    name: str, group: str, axis: str, label: str, default: int | None = None, *, note: str = ""
) -> Setting:
    return Setting(name, group, axis.lower() + note, default, label, axis, metavar="N")


def _quantity(
    name: str, group: str, what: str, unit: str, default: float | None, *, note: str = ""
) -> Setting:
    axis = f"{what[0].upper()}{what[1:]} ({unit})"
    field = f"{name}_{unit.lower()}"
    return Setting(
        name, group, what + note, default, f"{what} {{}} {unit}", axis, field, unit.upper()
    )


def _fault(name: str, field: str, what: str, unit: str, note: str = "") -> Setting:
    """`field` is the radio model's keyword. With no default, a sweep without it is unchanged."""
    return replace(_quantity(name, PACKETS, what, unit, None, note=note), field=field)


def _rate(name: str, what: str) -> Setting:
    setting = _fault(name, f"{name}_per_second", what, "a second", " a second, at random times")
    return replace(setting, metavar="X")


_ALL = (
    _quantity("snr", LINK, "Es/N0", "dB", None, note=" (default: 0:20:2, or 10 if another varies)"),
    _quantity("ebn0", LINK, "Eb/N0", "dB", None, note=", in place of --snr"),
    _quantity("near_far", LINK, "near-far ratio", "dB", 0, note=": the gain of the other users"),
    _quantity("offset", LINK, "carrier offset", "Hz", 0, note=": each radio's is within this"),
    _quantity("doppler", CHANNEL, "Doppler shift", "Hz", 0, note=", the largest"),
    _quantity("delay_spread", CHANNEL, "delay spread", "ns", 300, note=" of a TDL profile, RMS"),
    _name("scheme", LINK, [*SCHEMES, *SYSTEMS], "cibs"),
    _count("users", LINK, "Users", "M = {}", note=" (default: the rows of --channels, else 16)"),
    _count("block_len", LINK, "Symbols a block", "K = {}", 56),
    _count("guard", LINK, "Guard", "L = {}", 8, note=": the largest channel order"),
    _count("points", LINK, "Signature points", "J = {}", note=" for each user of amour"),
    Setting(
        "signature_points",
        LINK,
        "a file with a row of points for each user of amour or vl-amour",
        label="points {}",
        metavar="FILE",
    ),
    _name("codes", LINK, [*CODES, "or a file with a row for each user"], None, "{} codes"),
    _count(
        "code_len", LINK, "Chips a code", "N = {}", note=" of --codes, projection and space-time"
    ),
    _name(
        "padding",
        LINK,
        ["zeros (default) or none", "after each symbol of ds-cdma"],
        None,
        "padding {}",
    ),
    _name("modulation", LINK, MODULATIONS, "qpsk"),
    _name("equalizer", LINK, [*KINDS, *DETECTOR_KINDS, *space_time.KINDS], "mmse"),
    Setting(
        "direction",
        LINK,
        "uplink, or downlink, where all share one channel (default: uplink; downlink for packets)",
    ),
    _count("user", LINK, "User", "user {}", note=" whose errors count (default: all)"),
    _count(
        "rx_antennas",
        LINK,
        "Receive antennas",
        "{} rx",
        note=", up to 4; the SNR is that of each (default: 1)",
    ),
    Setting("channel", CHANNEL, f"{', '.join(MODELS)} (default: rayleigh)"),
    _count("paths", CHANNEL, "Paths", "{}-path", note=" of rayleigh and rician (default: L+1)"),
    Setting(
        "rice_factor",
        CHANNEL,
        "rician's steady power over its fading power, not in dB",
        4,
        "Rice factor {}",
        "Rice factor",
        metavar="X",
    ),
    Setting(
        "chip_rate", CHANNEL, "chips a second", 2e6, "{} chip/s", "Chips a second", metavar="HZ"
    ),
    _name("estimator", SYMBOLS, ESTIMATORS, "known", "{} estimate"),
    _count("blocks", SYMBOLS, "Blocks", "{} blocks", note=" that share a channel and its estimate"),
    _count(
        "pilot_blocks",
        SYMBOLS,
        "Pilot blocks",
        "{} pilot blocks",
        note=" ahead of the data, for the estimator",
    ),
    _count("active", SYMBOLS, "Active users", "{} active", note=" (default: all)"),
    _name(
        "precoder",
        SYMBOLS,
        ["none", "ifft", "loading", "or a file of a matrix"],
        "none",
        "precoder {}",
    ),
    _name("despreader", SYMBOLS, DESPREADERS, "plain", "{} despreader"),
    _name("differential", SYMBOLS, ["off (default)", "on"], None, "differential {}"),
    _name(
        "shortcut",
        SYMBOLS,
        ["auto (default) leaves the chips out where that is exact", "off never does"],
        None,
        "shortcut {}",
    ),
    _name("metric", SYMBOLS, [*METRICS[:-1], f"{METRICS[-1]}: of projection"], None, "{} metric"),
    _count(
        "tx_antennas", SYMBOLS, "Transmit antennas", "{} tx", note=" of space-time (default: 2)"
    ),
    _name(
        "known_codes",
        SYMBOLS,
        ["all (default) or own", "at a space-time receiver"],
        None,
        "{} codes known",
    ),
    _name(
        "constraint",
        SYMBOLS,
        [" or ".join(CONSTRAINTS), "of unit norm in a space-time estimate"],
        None,
        "unit {}",
    ),
    Setting(
        "timing",
        PACKETS,
        "found by the whole link, or known (default: found, if the link carries every scheme)",
        label="timing {}",
    ),
    _count("payload_len", PACKETS, "Bytes a packet", "{} bytes", 100),
    _name("coding", PACKETS, ["coded", "uncoded"], "coded"),
    _quantity(
        "clock_offset", PACKETS, "clock offset", "ppm", 0, note=": each frame's is within this"
    ),
    _fault("linewidth", "linewidth_hz", "linewidth", "Hz", " of each transmitter's phase noise"),
    _fault("leakage", "leakage_db", "carrier leakage", "dB", " of each transmitter"),
    _fault("tx_iq_gain", "tx_iq_gain_db", "transmitter's IQ gain", "dB"),
    _fault("tx_iq_phase", "tx_iq_phase_deg", "transmitter's IQ phase", "deg"),
    _fault("tone", "tone_db", "tone", "dB", ": its level above the whole signal"),
    _fault("tone_offset", "tone_hz", "tone offset", "Hz", " (default: 0)"),
    _fault("neighbour", "neighbour_db", "neighbour", "dB", ": the level of a band of noise"),
    _fault("neighbour_offset", "neighbour_hz", "neighbour offset", "Hz", " (default: 0)"),
    _fault("neighbour_width", "neighbour_width_hz", "neighbour width", "Hz", " (default: 200e3)"),
    _rate("bursts", "noise bursts"),
    _fault("burst_level", "burst_db", "burst level", "dB", " (default: 10)"),
    _fault("burst_len", "burst_us", "burst length", "us", " (default: 250)"),
    _rate("gain_steps", "gain steps"),
    _fault("gain_step", "gain_step_db", "gain step", "dB", " (default: 6)"),
    _fault("iq_gain", "iq_gain_db", "receiver's IQ gain", "dB"),
    _fault("iq_phase", "iq_phase_deg", "receiver's IQ phase", "deg"),
    _count("swap_iq", PACKETS, "Swapped", "swap IQ {}", note=" I and Q: 1, or 0 (default)"),
)
SETTINGS = {setting.name: setting for setting in _ALL}
"""Of those that vary, the first that takes numbers is the x axis."""

_WORDS = {
    word.lower(): word
    for word in (
        "Rayleigh",
        "Rician",
        "fixed",
        "shift",
        "filled",
        "general",
        "projection",
        "space",
        "time",
        "sample",
        "subspace",
    )
}
"""The parts of names that are not acronyms."""

_ESTIMATES = {"known": "known channel", "pilots": "pilots"}


def no_such_setting(name: str) -> str:
    close = difflib.get_close_matches(name, SETTINGS, cutoff=0.5) or SETTINGS
    return f"there is no setting {name!r:.60}; try {', '.join(close)}"


def describe(name: str, value: Any) -> str:
    if isinstance(value, Own):
        return value.label
    if (name, value) == ("scheme", PROJECTION):
        return "projection (coded BPSK)"
    if name == "estimator" and value in _ESTIMATES:
        return _ESTIMATES[value]
    if isinstance(value, tuple):
        value = f"own ({digest(value)[:4]})"
    elif not isinstance(value, str):
        value = f"{value:.12g}"
    elif name in ("scheme", "modulation", "equalizer", "channel"):
        value = re.sub("[a-z]+", lambda word: _WORDS.get(word[0], word[0].upper()), value)
    return SETTINGS[name].label.format(value)
