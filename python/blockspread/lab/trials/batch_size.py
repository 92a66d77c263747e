# SPDX-License-Identifier: GPL-3.0-or-later
"""How many draws make a batch.

A batch must be the same on every machine, so no clock may decide. The costs here are rough
fits, in microseconds. Changing one changes the counts that a seed gives.
"""

from ...receivers.multiuser_training import users_interfere
from .simulation import Simulation

_BATCH = 40_000


def draws_in_batch(simulation: Simulation) -> int:
    trial, wanted = simulation.trial, simulation.scenes.wanted
    ends = simulation.ends(tuple(range(simulation.active)))
    taps, chips = len(simulation.scenes.powers), simulation.chips
    sending = chips * (0.002 + taps / 8000)
    if trial.offset_hz or trial.channel.doppler_hz or not ends.uplink.copies:
        sending = simulation.active * (10 + sending / 2)

    size, room = simulation.scheme.block_len, simulation.scheme.guard + 1
    states = min(len(simulation.constellation.points) ** (min(taps, room) - 1), 4096)
    if ends.reception.detects:
        receivers = wanted if trial.offset_hz else 1
        receiving = receivers * chips * 0.01
        unknowns = simulation.active if users_interfere(simulation.scheme) else size
        groups = 1 if trial.scheme == "ds-cdma" else trial.users * size / unknowns
        design = receivers * (400 + (trial.scheme != "ofdma") * groups * unknowns**2 / 5)
    else:
        search = (trial.equalizer == "ml") * simulation.blocks * size * states / 500
        receiving = chips * 0.002 + wanted * (search + bool(trial.offset_hz) * (20 + chips / 1000))
        design = wanted * (3 + size * room / 25)
    estimating = {"known": 0, "pilots": 60, "finite-alphabet": 500}.get(
        trial.estimator, 200 + (size + room) ** 2 / 2
    )
    keeps_design = simulation.keeps_designs and trial.estimator == "known"
    cost = (
        40
        + simulation.blocks / 16
        + sending
        + receiving
        + wanted * estimating
        + (0 if keeps_design else design)
    )
    return max(1, round(_BATCH / cost))
