# SPDX-License-Identifier: GPL-3.0-or-later
"""The radio model's faults in a trial of packets."""

import math
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Samples
from ...channels.impairments import Impairments
from ...channels.radio import RadioModel

Faults = tuple[tuple[str, float], ...]
"""Keywords of `RadioModel` with their values, sorted."""

_OF_SENDER = ("leakage_db", "tx_iq_gain_db", "tx_iq_phase_deg", "linewidth_hz")
_DETAILS = {
    "tone_db": ("tone_hz",),
    "neighbour_db": ("neighbour_hz", "neighbour_width_hz"),
    "bursts_per_second": ("burst_db", "burst_us"),
    "gain_steps_per_second": ("gain_step_db",),
}
"""What describes a fault, under the keyword that turns it on."""
_OF_RECEIVER = (
    *(name for switch, details in _DETAILS.items() for name in (switch, *details)),
    "iq_gain_db",
    "iq_phase_deg",
    "swap_iq",
)
FAULTS = _OF_SENDER + _OF_RECEIVER


def check_faults(faults: Any, rate: float) -> Faults:
    given = dict(faults)
    for name in given:
        _checks.one_of("a fault", name, FAULTS)
    for switch, details in _DETAILS.items():
        for name in given.keys() & details:
            if switch not in given:
                raise ValueError(f"{name} is given, but means nothing without {switch}")
    checked = Impairments().changed(rate, given)
    return tuple((name, getattr(checked, name)) for name in sorted(given))


def sent(frame: Samples, faults: Faults, rate: float, rng: np.random.Generator) -> Samples:
    """A frame as one radio sends it, with an oscillator of its own."""
    return _impaired(frame, faults, _OF_SENDER, rate, rng, Impairments.signal_rms)


def heard(
    samples: Samples, faults: Faults, rate: float, rng: np.random.Generator, radios: int
) -> Samples:
    """The air as the receiver gets it. Levels count from the mean power of all radios together.

    The rows of samples[antenna, time] all meet the same interference at the same times.
    """
    rms = Impairments.signal_rms * math.sqrt(radios)
    return _impaired(samples, faults, _OF_RECEIVER, rate, rng, rms)


def _impaired(
    samples: Samples,
    faults: Faults,
    names: tuple[str, ...],
    rate: float,
    rng: np.random.Generator,
    rms: float,
) -> Samples:
    own = {name: value for name, value in faults if name in names}
    if not own:  # and nothing is drawn, so that a seed's other draws stay the same
        return samples
    seed = int(rng.integers(2**32))
    rows = [
        RadioModel(rate, seed=seed, signal_rms=rms, **own)(row) for row in np.atleast_2d(samples)
    ]
    return np.reshape(rows, samples.shape)
