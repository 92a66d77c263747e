# SPDX-License-Identifier: GPL-3.0-or-later
"""From a user's settings to a trial for each point, all checked before any runs."""

import itertools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ... import _checks
from ...schemes.scheme import Scheme
from ..engine.identity import digest, plain
from ..trials.channel import APPLIES_TO, MODELS, Channel
from ..trials.faults import FAULTS
from ..trials.own import Own
from ..trials.reception import EQUALIZERS
from ..trials.settings import MEASURES, SCHEMES
from .settings import PACKETS, SETTINGS, SYMBOLS, describe, no_such_setting
from .trials import (
    FOR_SCHEMES,
    PointTrial,
    filling,
    fits_channel,
    fits_scheme,
    link_carries,
    make_trial,
)
from .values import MAX_POINTS, parse_values

_SNRS = list(range(0, 21, 2))
_SNR = 10
_USERS = 16
_MOST_TAPS_LISTED = 256
_OF_INTERFERENCE = {"users", "active", "near_far"}
"""A sweep of one of these asks whether the users disturb each other, which no point may assume."""


class Plan:
    """
    Attributes:
        x: The name of the setting along the axis.
        trials: [label][x].
        settings: All that the trials depend on, defaults included, as JSON holds it.
        title: What the curves have in common.
        schemes: Those of all curves.
        inputs: The files that were read.
    """

    def __init__(
        self,
        given: Mapping[str, Any],
        measure: str,
        x: str | None,
        channels: Any = None,
        curves: Any = None,
    ) -> None:
        self.measure = _checks.one_of("measure", measure, [*MEASURES, "per", "tap-mse"])
        self._given = self._parse(given)
        self._curves = self._parse_curves(curves)
        self._own = self._tell_own_apart()
        self._in_curves = [name for name in SETTINGS if any(name in each for each in self._curves)]
        self.inputs = [Path(channels)] if isinstance(channels, str | Path) else []
        self._taps = ()
        if channels is not None:
            fixed = Channel.from_file(channels) if self.inputs else Channel("fixed", taps=channels)
            self._taps = fixed.taps
        self._values = values = self._with_defaults(x)

        numeric = [name for name in values if SETTINGS[name].axis]
        varying = [name for name in values if len(values[name]) > 1]
        first = next(name for name in [*varying, *numeric] if name in numeric)
        self.x = first if x is None else _checks.one_of("x", x.replace("-", "_"), numeric)
        for name in self._in_curves:
            if name == self.x or name in varying:
                raise ValueError(f"a curve sets {name}, which is also swept; it can be only one")
        if (count := math.prod(map(len, [self._curves, *values.values()]))) > MAX_POINTS:
            raise ValueError(f"the settings make {count} points; the most is {MAX_POINTS}")

        varying = self._in_curves + varying
        in_legend = [name for name in varying if name != self.x] or ["scheme"]
        # A user's own code should meet the same data and noise as what it is compared with.
        by_chips = bool(self._own or _OF_INTERFERENCE.intersection(varying))
        self.trials: dict[str, dict[float, PointTrial]] = {}
        for curve, *combination in itertools.product(self._curves, *values.values()):
            point = dict(zip(values, combination, strict=True)) | curve
            try:
                trial = make_trial(point, self.measure, self._taps, by_chips)
            except ValueError as error:
                where = f"with {_label(point, varying)}: " if varying else ""
                raise ValueError(f"{where}{_in_own_words(str(error))}") from None
            own = [name for name in in_legend if fits_scheme(name, point["scheme"])]
            self.trials.setdefault(_label(point, own), {})[point[self.x]] = trial

        shown = ["scheme", "users", "block_len", "guard", "modulation", "equalizer", "channel"]
        shown += ["paths", "estimator", "snr", "ebn0", "payload_len", "coding", *self._given]
        common = [
            name
            for name in [*shown, "timing"]
            if name in values and name not in (self.x, *in_legend)
        ]
        used = [name for name in common if any(fits_scheme(name, each) for each in self.schemes)]
        self.title = _label(point, list(dict.fromkeys(used)))
        listed = {name: each if len(each) > 1 else each[0] for name, each in values.items()}
        self.settings = plain({"measure": measure, "x": self.x, **listed})
        if self._in_curves:
            self.settings["curves"] = plain(self._curves)
        if self._taps:
            if sum(map(len, self._taps)) <= _MOST_TAPS_LISTED:
                self.settings["channels"] = plain(self._taps)
            else:
                self.settings["channels_hash"] = digest(self._taps)

    @property
    def _other_group(self) -> str:
        return SYMBOLS if self.measure == "per" else PACKETS

    def _parse(self, given: Mapping[str, Any]) -> dict[str, list[Any]]:
        for name in given.keys() - SETTINGS.keys():
            raise TypeError(no_such_setting(str(name)))
        values = {
            name: parse_values(name, value, bool(SETTINGS[name].axis))
            for name, value in given.items()
            if value is not None
        }
        for name in values:
            if SETTINGS[name].group == self._other_group:
                raise ValueError(
                    f"{name} is a setting of {self._other_group}, and measure is "
                    f"{self.measure!r}; 'per' is the one that sends packets"
                )
        return values

    def _parse_curves(self, curves: Any) -> list[dict[str, Any]]:
        """What each curve sets for itself. Without any, there is one that sets nothing."""
        if curves is None:
            return [{}]
        listed = curves if isinstance(curves, list | tuple) else []
        if not (listed and all(isinstance(curve, Mapping) for curve in listed)):
            raise ValueError(f"curves is {curves!r:.60}; it must be a list of dicts of settings")
        parsed = [self._parse(curve) for curve in listed]
        for name, values in itertools.chain.from_iterable(curve.items() for curve in parsed):
            if len(values) > 1:
                raise ValueError(f"a curve has {len(values)} values of {name}; it takes one")
        return [{name: value for name, (value,) in curve.items()} for curve in parsed]

    def _tell_own_apart(self) -> list[Own]:
        """The user's schemes and equalizers. Curves go by their labels, so those must differ."""
        values = [*itertools.chain(*self._given.values(), *map(dict.values, self._curves))]
        own = [each for each in values if isinstance(each, Own)]
        holders: dict[str, list[Any]] = {name: [None] for name in (*SCHEMES, *EQUALIZERS)}
        for each in own:
            alike = holders.setdefault(each.label.lower(), [])
            if not any(other is each.value for other in alike):
                alike.append(each.value)
            if place := [other is each.value for other in alike].index(True):
                each.label += f" ({place + 1})"
        return own

    def _with_defaults(self, x: str | None) -> dict[str, list[Any]]:
        defaults = {name: setting.default for name, setting in SETTINGS.items()} | {
            "users": len(self._taps) if len(self._taps) > 1 else _USERS,
            "channel": "fixed" if self._taps else "rayleigh",
            "direction": "downlink" if self.measure == "per" else "uplink",
        }
        for own in reversed(self._own):
            if isinstance(own.value, Scheme):
                defaults |= {
                    name: getattr(own.value, name) for name in ("users", "block_len", "guard")
                }
        values = {name: [each] for name, each in defaults.items() if each is not None} | self._given
        if not {*values, *self._in_curves} & {"snr", "ebn0"}:
            another = any(SETTINGS[name].axis and len(values[name]) > 1 for name in values)
            name = "ebn0" if x == "ebn0" else "snr"
            values[name] = _SNRS if x == name or not (x or another) else [_SNR]
        if len(values["guard"]) == 1 and "guard" not in self._in_curves:
            values.setdefault("paths", [filling(values["guard"][0])])

        chosen = [each.get("channel", name) for each in self._curves for name in values["channel"]]
        models = [_checks.one_of("channel", model, MODELS) for model in dict.fromkeys(chosen)]
        if self._taps and "fixed" not in models:
            raise ValueError("channels has taps for the channel 'fixed', which is not chosen")
        self.schemes = [
            each.get("scheme", name) for each in self._curves for name in values["scheme"]
        ]
        if self.measure == "per" and not all(map(link_carries, self.schemes)):
            values.setdefault("timing", ["known"])  # for all, so that they compare
        for name in [*self._given, *self._in_curves]:
            # A result's settings hold the defaults, and must be fit to run again.
            is_chosen = values.get(name) != [SETTINGS[name].default] or name in self._in_curves
            if is_chosen and not any(fits_scheme(name, scheme) for scheme in self.schemes):
                others = ", ".join(FOR_SCHEMES.get(name, ["the other schemes"]))
                raise ValueError(
                    f"{name} means nothing to {self.schemes[0]}; it is for {others}"
                    + "; use metric" * (name == "equalizer")
                )
        kept = {}
        for name, setting in SETTINGS.items():
            applies = any(fits_channel(name, model) for model in models)
            if name in (*self._given, *self._in_curves) and not applies:
                raise ValueError(
                    f"{name} means nothing to the channel {' or '.join(models)}; it is for "
                    f"{', '.join(APPLIES_TO[setting.field or name])}"
                )
            if name in values and applies and setting.group != self._other_group:
                kept[name] = values[name]
        return kept


def _label(point: Mapping[str, Any], names: list[str]) -> str:
    words = {name: describe(name, point[name]) for name in names if name in point}
    if {"channel", "paths"} <= words.keys():
        paths = words.pop("paths")
        words["channel"] = f"{paths} " * fits_channel("paths", point["channel"]) + words["channel"]
    return ", ".join(words.values()) or describe("scheme", point["scheme"])


def _in_own_words(message: str) -> str:
    """A trial knows the radio model's faults by their keywords, and the user by their settings."""
    names = {each.field: name for name, each in SETTINGS.items() if each.field in FAULTS}
    return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), message)
