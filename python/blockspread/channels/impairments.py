# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio model's keywords, with their defaults and limits."""

import dataclasses
from typing import Any

from .. import _checks
from .multiuser import MAX_ORDER
from .profiles import LTE_PROFILES, TDL_PROFILES, standard_profile

MAX_DELAY = 1e6
"""Samples."""

PROFILES = ("none", *LTE_PROFILES, *TDL_PROFILES)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Impairments:
    """`RadioModel` says what each means."""

    signal_rms: float = 0.25
    tx_iq_gain_db: float = 0.0
    tx_iq_phase_deg: float = 0.0
    leakage_db: float | None = None
    taps: Any = 1
    profile: str = "none"
    delay_spread_ns: float = 300.0
    delay: float = 0.0
    clock_offset_ppm: float = 0.0
    doppler_hz: float = 0.0
    rice_factor: float = 0.0
    carrier_offset_hz: float = 0.0
    linewidth_hz: float = 0.0
    tone_db: float | None = None
    tone_hz: float = 0.0
    neighbour_db: float | None = None
    neighbour_hz: float = 0.0
    neighbour_width_hz: float = 200e3
    bursts_per_second: float = 0.0
    burst_db: float = 10.0
    burst_us: float = 250.0
    noise_var: float = 0.0
    gain_db: float = 0.0
    gain_steps_per_second: float = 0.0
    gain_step_db: float = 6.0
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    swap_iq: bool = False
    dc: complex = 0j
    bits: int = 0
    drops_per_second: float = 0.0
    drop_len: int = 1000

    def amplitude(self, level_db: float) -> float:
        """The RMS of something that is so much stronger than the signal."""
        return float(self.signal_rms * 10 ** (level_db / 20))

    def changed(self, rate: float, changes: dict[str, Any]) -> "Impairments":
        """A checked copy, with those keywords replaced."""
        for name in changes:
            _checks.one_of("an impairment", name, vars(self))
        values = vars(self) | changes
        for name, limits in _limits(rate).items():
            if not (values[name] is None and getattr(Impairments, name) is None):
                values[name] = _checks.real_number(name, values[name], *limits)
        for name, limits in {"swap_iq": (0, 1), "bits": (0, 24), "drop_len": (1, 10**9)}.items():
            values[name] = _checks.whole_number(name, values[name], *limits)
        values["dc"] = complex(_checks.complex_array("dc", values["dc"], []))
        values["taps"] = _checks.channel_taps(values["taps"])
        _checks.whole_number("the order of taps", len(values["taps"]) - 1, 0, MAX_ORDER)
        if _checks.one_of("profile", values["profile"], PROFILES) != "none":
            delays = standard_profile(values["profile"], values["delay_spread_ns"] / 1e9).delays
            _checks.real_number("the profile's length in samples", max(delays) * rate, 0, MAX_ORDER)
        return Impairments(**values)


def _limits(rate: float) -> dict[str, tuple[float, float]]:
    groups: dict[str, tuple[float, float]] = {
        "signal_rms": (1e-15, 1e15),
        "delay": (0, MAX_DELAY),
        "delay_spread_ns": (0, 1e9),
        "clock_offset_ppm": (-1e4, 1e4),
        "doppler_hz": (0, rate / 1000),
        "rice_factor": (0, 1e6),
        "carrier_offset_hz tone_hz neighbour_hz": (-rate / 2, rate / 2),
        "neighbour_width_hz": (1e-6, 1e12),
        "linewidth_hz bursts_per_second gain_steps_per_second drops_per_second": (0, rate / 10),
        "burst_us": (1e-3, 1e9),
        "noise_var": (0, 1e30),
        "leakage_db tone_db neighbour_db burst_db gain_db gain_step_db": (-200, 200),
        "tx_iq_gain_db iq_gain_db": (-20, 20),
        "tx_iq_phase_deg iq_phase_deg": (-45, 45),
    }
    return {name: limits for names, limits in groups.items() for name in names.split()}
