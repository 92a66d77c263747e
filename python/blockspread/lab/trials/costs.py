# SPDX-License-Identifier: GPL-3.0-or-later
"""Rough costs in microseconds, which decide how much work to do at a time.

That must be the same on every machine, so no clock may decide. Changing a cost changes the
counts that a seed gives.
"""

from ...schemes.matrix_scheme import users_interfere
from .simulation import Ends, Simulation

_BATCH = 40_000


def draws_in_batch(simulation: Simulation) -> int:
    cost = _sending_cost(simulation) + _receiving_cost(simulation)
    return max(1, round(_BATCH / (cost * simulation.trial.rx_antennas)))


def design_cost(simulation: Simulation, wanted: int) -> float:
    """Of a receiver for so many users."""
    trial, size = simulation.trial, simulation.scheme.block_len
    if not _ends(simulation).reception.detects:
        return wanted * (3 + size * (trial.guard + 1) / 25)
    if trial.scheme in ("ds-cdma", "ofdma"):
        return 400 + trial.users**2
    unknowns = simulation.active if users_interfere(simulation.scheme) else size
    return 400 + trial.users * size * unknowns / 5


def _ends(simulation: Simulation) -> Ends:
    return simulation.ends(tuple(range(simulation.active)))


def _sending_cost(simulation: Simulation) -> float:
    trial = simulation.trial
    once = simulation.blocks / 16 + simulation.chips * (0.002 + len(simulation.scenes.powers) / 8e3)
    if trial.offset_hz or trial.channel.doppler_hz or not _ends(simulation).uplink.copies:
        return 40 + simulation.active * (10 + once / 2)
    return 40 + once


def _receiving_cost(simulation: Simulation) -> float:
    trial, wanted, chips = simulation.trial, simulation.scenes.wanted, simulation.chips
    size, room = simulation.scheme.block_len, trial.guard + 1
    is_known = trial.estimator == "known"
    design = 0 if is_known and simulation.keeps_designs else design_cost(simulation, wanted)
    estimating = {"known": 0, "pilots": 60, "finite-alphabet": 500}.get(
        trial.estimator, 200 + (size + room) ** 2 / 2
    )
    if trial.precoder == "loading":
        design += simulation.active * (300 + size**2 / 4)
    if _ends(simulation).reception.detects:
        return (wanted if trial.offset_hz else 1) * (design + chips / 100) + wanted * estimating
    taps = min(len(simulation.scenes.powers), room) if is_known else room
    states = len(simulation.constellation.points) ** (taps - 1) if trial.equalizer == "ml" else 0
    tuning = 20 + chips / 1000 if trial.offset_hz else 0
    searching = simulation.blocks * size * states / 500
    return design + chips / 500 + wanted * (estimating + tuning + searching)
