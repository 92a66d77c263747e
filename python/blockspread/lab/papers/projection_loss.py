# SPDX-License-Identifier: GPL-3.0-or-later
"""Schlegel, Alexander and Roy (1998): what the projection takes from a symbol."""

from ...receivers.multiuser.projection import projection_loss_db
from ..engine.curve import Curve, Panel
from ..engine.trial import Stop
from ..trials.projection import ProjectionLoss
from .claims import Control, alike, claim, within
from .experiment import Bench, Outcome, experiment
from .projection import PAPER
from .readings import at


@experiment(
    "projection-1",
    title="The loss of the projection against the load",
    source=f"{PAPER}, figure 1",
    setting="Projecting the other users out also removes a part of the wanted signal. How much SNR "
    "does that cost as the load K / N grows? The paper draws only its formula. Beside it we draw "
    "the exact loss for random codes of N = 32 chips, with users that are synchronous and with "
    "users at random delays.",
)
def loss_factor(bench: Bench, quick: bool) -> Outcome:
    loads = {users / 32: users for users in (2, 4, 8, 12, 16, 20, 24, 28)}
    trials = {
        label: {load: ProjectionLoss(users, 32, synchronous) for load, users in loads.items()}
        for label, synchronous in [("synchronous", True), ("asynchronous", False)]
    }
    curves = bench.curves(trials, Stop(max_count=20 if quick else 100, min_draws=20))
    every = range(1, 31)
    formula = Curve(
        "formula",
        tuple(users / 32 for users in every),
        tuple(projection_loss_db(users, 32) for users in every),
    )
    crowded = Control("Four more users send.", {"synchronous": {"users": 20}}, [0.5])
    return Outcome(
        [Panel("N = 32", "Load, K / N", "Loss (dB)", (*curves, formula), log_y=False)],
        [
            claim(
                "K users lose 10 log10(N / (N - K + 1)) dB, whether synchronous or not.",
                *(alike(curve, formula, 1.1) for curve in curves),
                crowded,
            ),
            claim(
                "Half of the full load costs at most 3 dB.",
                *(within(f"{curve.label} loss, dB", at(curve, 0.5), most=3) for curve in curves),
                crowded,
            ),
        ],
    )
