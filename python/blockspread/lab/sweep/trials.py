# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the trial of one point, of the kind that its scheme and its measure call for."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ... import _checks
from ...schemes.presets import DETECTOR_PRESETS
from ...schemes.scheme import MAX_USERS
from ..trials.channel import APPLIES_TO, MAX_PATHS, MODELS, Channel
from ..trials.codes import named_codes
from ..trials.faults import FAULTS
from ..trials.own import Own
from ..trials.packets import PacketTrial
from ..trials.projection_system import ProjectionSystem
from ..trials.settings import SCHEMES
from ..trials.space_time_system import SpaceTimeSystem
from ..trials.symbols import SymbolTrial
from ..trials.timed_packets import TimedPacketTrial
from .settings import CHANNEL, PROJECTION, SETTINGS, SPACE_TIME, SYSTEMS

PointTrial = SymbolTrial | PacketTrial | TimedPacketTrial | ProjectionSystem | SpaceTimeSystem

FOR_SCHEMES = {
    "signature_points": ("amour", "vl-amour", "general-amour"),
    "codes": ("cibs", "cibs-cp", "cibs-filled", "mc-cdma", "ds-cdma", *SYSTEMS),
    "code_len": ("ds-cdma", *SYSTEMS),
    "padding": ("ds-cdma",),
    "metric": (PROJECTION,),
    "tx_antennas": (SPACE_TIME,),
    "known_codes": (SPACE_TIME,),
    "constraint": (SPACE_TIME,),
}
"""Settings that only some schemes have. In a sweep of several, the others leave them aside."""
_FIXED = {PROJECTION: ("equalizer", "modulation", "block_len"), SPACE_TIME: ("block_len",)}
"""Likewise, those that a system has no choice in."""


def fits_channel(name: str, model: str) -> bool:
    return model in APPLIES_TO.get(SETTINGS[name].field or name, MODELS)


def fits_scheme(name: str, scheme: Any) -> bool:
    return scheme in FOR_SCHEMES.get(name, [scheme]) and name not in _FIXED.get(scheme, ())


def link_carries(scheme: Any) -> bool:
    return scheme not in (*DETECTOR_PRESETS, "general-amour")


def filling(guard: Any) -> int:
    """The paths that fill the guard. A bad guard is left for the trial to name."""
    return min(max(int(guard) + 1, 1), MAX_PATHS)


def make_trial(point: Mapping[str, Any], measure: str, taps: Any, by_chips: bool) -> PointTrial:
    """`taps` are those of the channel "fixed". `by_chips` rules the shortcut out."""
    link: dict[str, Any] = {}
    model, scheme = point["channel"], point["scheme"]
    channel = {"taps": taps} if model == "fixed" else {}
    if isinstance(scheme, str) and not isinstance(scheme, Own):
        _checks.one_of("scheme", scheme, [*SCHEMES, *SYSTEMS])
    for name, value in ({"paths": filling(point["guard"])} | dict(point)).items():
        if name != "channel" and fits_channel(name, model) and fits_scheme(name, scheme):
            setting = SETTINGS[name]
            (channel if setting.group == CHANNEL else link)[setting.field or name] = value
    direction = _checks.one_of("direction", link.pop("direction"), ["uplink", "downlink"])
    link["channel"] = Channel(model, **channel, shared=direction == "downlink")
    if "differential" in link:
        link["differential"] = (
            _checks.one_of("differential", link["differential"], ["off", "on"]) == "on"
        )
    is_auto = _checks.one_of("shortcut", link.pop("shortcut", "auto"), ["auto", "off"]) == "auto"
    if link.get("precoder") == "none":
        del link["precoder"]
    if scheme in SYSTEMS:
        if measure == "per":
            raise ValueError(f"measure is 'per', and {scheme} sends no packets; measure 'ber'")
        system = ProjectionSystem if scheme == PROJECTION else SpaceTimeSystem
        del link["scheme"]
        return system(**_taken_by(system, link, scheme), measure=measure)

    _shape_scheme(link)
    if measure == "tap-mse":
        raise ValueError("measure is 'tap-mse', which is for space-time; use 'nmse'")
    if measure != "per":
        shortcut = is_auto and (None if by_chips else True)
        return SymbolTrial(**link, measure=measure, shortcut=shortcut)
    link["coded"] = _checks.one_of("coding", link.pop("coding"), ["coded", "uncoded"]) == "coded"
    if _checks.one_of("timing", link.pop("timing", "found"), ["found", "known"]) == "known":
        return TimedPacketTrial(**_taken_by(TimedPacketTrial, link, "the timing 'known'"))
    if not link_carries(link["scheme"]):
        raise ValueError(
            f"the link cannot carry {link['scheme']}, which has no despreader; "
            "use the timing 'known'"
        )
    link["channel"] = Channel(model, **channel)
    link["faults"] = {name: link.pop(name) for name in FAULTS if name in link}
    return PacketTrial(**link, direction=direction)


def _taken_by(kind: type, link: dict[str, Any], what: str) -> dict[str, Any]:
    """Without the settings that it lacks, which must be at their defaults."""
    known = {each.name for each in dataclasses.fields(kind)}
    for setting in SETTINGS.values():
        name = setting.field or setting.name
        if name not in known and link.get(name, setting.default) not in (setting.default, False):
            raise ValueError(f"{setting.name} is {link[name]!r:.60}, which {what} does not have")
    return {name: value for name, value in link.items() if name in known}


def _shape_scheme(link: dict[str, Any]) -> None:
    """Moves into `options` what the scheme's constructor takes."""
    options = {}
    if "points" in link:
        if link["scheme"] not in ("amour", "general-amour"):
            raise ValueError(f"scheme is {link['scheme']!r}; points goes with amour alone")
        if "signature_points" in link:
            raise ValueError(
                "points counts regular points, and signature_points has others; give one"
            )
        link["scheme"], options["points"] = "general-amour", link.pop("points")
    if "signature_points" in link:
        options["points"] = link.pop("signature_points")
    if link["scheme"] == "ds-cdma" and link.keys() & {"codes", "code_len"}:
        users, codes = (
            _checks.whole_number("users", link["users"], 1, MAX_USERS),
            link.pop("codes", "walsh"),
        )
        options["codes"] = named_codes(
            codes, users, link.pop("code_len", None), 2 * users, link["block_len"]
        )
    options |= {name: link.pop(name) for name in ("codes", "padding") if name in link}
    if options:
        link["options"] = options
