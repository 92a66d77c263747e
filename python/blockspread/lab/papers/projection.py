# SPDX-License-Identifier: GPL-3.0-or-later
"""Schlegel, Alexander and Roy (1998): the projection receiver."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ...receivers.multiuser.projection import ProjectionReceiver, projection_loss_db
from ...schemes.sequences import gold_codes
from ..engine.bench import Bench
from ..engine.curve import Curve, Panel
from ..engine.trial import Stop
from ..trials.projection import ProjectionLoss, ProjectionTrial
from .claims import Finding, alike, claim, flat, within
from .experiment import Outcome, experiment
from .readings import at, gap

_PAPER = "Schlegel, Alexander and Roy (1998)"
_CODING = "The code (5,7), in frames of 1,000 bits. The RLS keeps its estimates for each survivor."

_PRINTED_CODES = tuple(
    tuple(1 if sign == "+" else -1 for sign in code)
    for code in ["+-+++--", "++-+--+", "-++-+-+", "-+-+---", "++--++-"]
)
_GOLD_15 = tuple(tuple(1 if chip > 0 else -1 for chip in code) for code in gold_codes(10, 15))
_GOLD_DELAYS = (0, 2, 2, 3, 4, 6, 9, 10, 12, 13)
_RANDOM_DELAYS = (0, 3, 5, 6, 7, 9, 11, 12)
_ALONE = ProjectionTrial(((1, -1),), (0,), 0, "algebraic")

_LEVEL = 1e-3
"""The bit error rate at which losses are read."""


@experiment(
    "projection-1",
    title="The loss of the projection against the load",
    source=f"{_PAPER}, figure 1",
    setting="The paper draws the formula alone. Beside it is the exact loss of random codes of "
    "N = 32 chips, synchronous and at random delays.",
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
    return Outcome(
        [Panel("N = 32", "Load, K / N", "Loss (dB)", (*curves, formula), log_y=False)],
        [
            claim(
                "K users lose 10 log10(N / (N - K + 1)) dB, whether synchronous or not.",
                *(alike(curve, formula, 1.1) for curve in curves),
            ),
            claim(
                "Half of the full load costs at most 3 dB.",
                *(within(f"{curve.label} loss, dB", at(curve, 0.5), most=3) for curve in curves),
            ),
        ],
    )


@experiment(
    "projection-5",
    title="Five users on Gold codes of 7 chips",
    source=f"{_PAPER}, figure 5",
    setting=f"The printed codes and catastrophic delays, and the RLS metric. {_CODING} The paper "
    "does not give its ordinary delays; here they are evenly spread: 0, 1, 3, 4, 6.",
)
def short_gold_codes(bench: Bench, quick: bool) -> Outcome:
    alone, synchronous, asynchronous, catastrophic = curves = _error_rates(
        bench,
        quick,
        {
            "synchronous": (ProjectionTrial(_PRINTED_CODES, (0,) * 5, 0), 0),
            "asynchronous": (ProjectionTrial(_PRINTED_CODES, (0, 1, 3, 4, 6), 0), 6),
            "catastrophic delays": (ProjectionTrial(_PRINTED_CODES, (0, 1, 1, 5, 6), 0), 10),
        },
    )
    usual = projection_loss_db(5, 7)
    return Outcome(
        [_panel("N = 7, K = 5", *curves, _shifted(alone, "formula", usual))],
        [
            claim(
                "Synchronous users do virtually as well as one user (our reading: 0.5 dB).",
                _loss(synchronous, alone, -0.5, 0.5),
            ),
            claim(
                f"Asynchronous users lose in the order of the formula's {usual:.2f} dB (our "
                "reading: half to twice that).",
                _loss(asynchronous, alone, usual / 2, usual * 2),
            ),
            claim(
                "The delays 0, 1, 1, 5, 6 are catastrophic.",
                _loss(catastrophic, alone, usual + 3, math.inf),
            ),
        ],
    )


@experiment(
    "projection-6",
    title="Up to ten users on Gold codes of 15 chips",
    source=f"{_PAPER}, figure 6",
    setting=f"The paper's delays, and the RLS metric. {_CODING} No Gold codes have 15 chips, and "
    "the paper prints none; these are products of the two m-sequences.",
)
def gold_codes_of_15(bench: Bench, quick: bool) -> Outcome:
    loads = {users: projection_loss_db(users, 15) for users in (4, 8, 10)}
    cases = {
        f"K = {users}": (ProjectionTrial(_GOLD_15, _GOLD_DELAYS[:users], 0), shift)
        for users, shift in {4: 0, 8: 3, 10: 6}.items()
    }
    cases["K = 10, algebraic"] = (ProjectionTrial(_GOLD_15, _GOLD_DELAYS, 0, "algebraic"), 6)
    alone, four, eight, ten, exact = curves = _error_rates(bench, quick, cases)
    formulas = [_shifted(alone, f"K = {users}", loss) for users, loss in loads.items()]
    projected = ProjectionReceiver(_GOLD_15, _GOLD_DELAYS).loss_db()
    return Outcome(
        [_panel("N = 15; thick lines: one user, moved by the formula", *curves, *formulas)],
        [
            claim(
                "Below the highest load, the loss follows the formula well (our reading: 1 dB).",
                _loss(four, alone, loads[4] - 1, loads[4] + 1),
                _loss(eight, alone, loads[8] - 1, loads[8] + 1),
            ),
            claim(
                "Ten users fall behind the formula at low error rates.",
                _loss(ten, alone, loads[10], math.inf),
            ),
            claim(
                "The RLS is why ten users fall behind (our test, on our codes: the algebraic "
                "metric is within 1 dB of the formula).",
                _loss(exact, alone, loads[10] - 1, loads[10] + 1),
            ),
            claim(
                f"The projection matrix gives fixed codes' loss accurately: {projected:.2f} dB.",
                _loss(exact, alone, projected - 0.5, projected + 0.5),
            ),
        ],
    )


@experiment(
    "projection-7",
    title="Random codes of 15 chips",
    source=f"{_PAPER}, figure 7",
    setting=f"The paper's delays. {_CODING} The chips are independent, where the paper takes "
    "long m-sequences. It prints the losses of 4, 8 and 10 users for 4, 6 and 8; the formula's "
    "are used here.",
)
def random_codes_of_15(bench: Bench, quick: bool) -> Outcome:
    loads = {users: projection_loss_db(users, 15) for users in (4, 6, 8)}
    cases = {
        f"K = {users}": (ProjectionTrial(15, _RANDOM_DELAYS[:users], 0), round(loss))
        for users, loss in loads.items()
    }
    cases["K = 8, algebraic"] = (ProjectionTrial(15, _RANDOM_DELAYS, 0, "algebraic"), 3)
    alone, *adaptive, exact = curves = _error_rates(bench, quick, cases)
    usual = {
        f"K = 8, {metric}": (ProjectionTrial(15, _RANDOM_DELAYS, 0, metric), 3)
        for metric in ("decorrelator", "correlator")
    }
    others = _error_rates(bench, quick, usual)[1:]
    formulas = [_shifted(alone, f"K = {users}", loss) for users, loss in loads.items()]
    return Outcome(
        [
            _panel("N = 15; thick lines: one user, moved by the formula", *curves, *formulas),
            _panel("Not in the paper: the usual receivers, with the same decoder", exact, *others),
        ],
        [
            claim(
                "The formula's losses of 0.97, 1.76 and 2.73 dB are met accurately (our reading: "
                "within 0.5 dB, with the RLS metric).",
                *(
                    _loss(curve, alone, loss - 0.5, loss + 0.5)
                    for curve, loss in zip(adaptive, loads.values(), strict=True)
                ),
            ),
            claim(
                "The RLS metric does virtually as well as the algebraic one (our reading: 0.5 dB).",
                _loss(adaptive[-1], exact, -0.5, 0.5),
            ),
        ],
    )


@experiment(
    "projection-8",
    title="Near-far resistance",
    source=f"{_PAPER}, figure 8",
    setting=f"Eight users of figure 6, and the RLS metric. {_CODING} The paper draws the loss in "
    "dB; this is the error rate behind it.",
)
def near_far(bench: Bench, quick: bool) -> Outcome:
    excesses = (0, 20, 40) if quick else (0, 10, 20, 30, 40)
    trials = {
        f"Eb/N0 = {ebn0_db} dB": {
            float(excess): ProjectionTrial(_GOLD_15, _GOLD_DELAYS[:8], ebn0_db, near_far_db=excess)
            for excess in excesses
        }
        for ebn0_db in (4, 5, 6, 7)
    }
    curves = bench.curves(trials, _stop(quick) if quick else Stop(400, 400_000))
    return Outcome(
        [Panel("N = 15, K = 8", "The others' excess power (dB)", "Bit error rate", tuple(curves))],
        [
            claim(
                "The adaptive receiver is near-far resistant in practice.",
                *(flat(curve, 2) for curve in curves),
            )
        ],
    )


def _stop(quick: bool) -> Stop:
    return Stop(160, 120_000) if quick else Stop(1000, 1_000_000)


def _error_rates(
    bench: Bench, quick: bool, cases: Mapping[str, tuple[ProjectionTrial, int]]
) -> tuple[Curve, ...]:
    """One user's curve from 1 to 5 dB, then each case's over a range that is so many dB higher."""
    trials = {
        label: {float(db): replace(trial, ebn0_db=db) for db in range(shift + 1, shift + 6)}
        for label, (trial, shift) in {"one user": (_ALONE, 0), **cases}.items()
    }
    return tuple(bench.curves(trials, _stop(quick)))


def _loss(curve: Curve, reference: Curve, least: float, most: float) -> Finding:
    name = f"{curve.label}, dB behind {reference.label} at 1e-3"
    return within(name, gap(curve, reference, _LEVEL), least, most)


def _shifted(curve: Curve, label: str, loss_db: float) -> Curve:
    return Curve(label, tuple(x + loss_db for x in curve.x), curve.y)


def _panel(title: str, *curves: Curve) -> Panel:
    return Panel(title, "Eb/N0 (dB)", "Bit error rate", curves)
