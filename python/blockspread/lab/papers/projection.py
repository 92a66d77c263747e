# SPDX-License-Identifier: GPL-3.0-or-later
"""Schlegel, Alexander and Roy (1998): the projection receiver."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ...receivers.multiuser.projection import ProjectionReceiver, projection_loss_db
from ...schemes.sequences import gold_codes
from ..engine.curve import Curve, Panel
from ..engine.trial import Stop
from ..trials.projection import ProjectionTrial
from .claims import OUR_TOLERANCE, Control, Finding, claim, flat, within
from .experiment import Bench, Outcome, experiment
from .readings import Reading, at, gap
from .symbol_curves import simulate

PAPER = "Schlegel, Alexander and Roy (1998)"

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

_OUR_RLS = (
    "Our RLS keeps its estimates for each survivor, where the printed one starts afresh on each "
    f"branch. {OUR_TOLERANCE}"
)
_OUR_CODES = f"The paper prints no codes of 15 chips, so ours are others. {_OUR_RLS}"
_RESTARTED = {"metric": "rls-restarted"}
_CATASTROPHIC, _ORDINARY = (0, 1, 1, 5, 6), (0, 1, 3, 4, 6)


@experiment(
    "projection-5",
    title="Five users on Gold codes of 7 chips",
    source=f"{PAPER}, figure 5",
    setting="How much do the users' delays matter when the codes are short? We use the paper's "
    "codes, and the delays that it calls catastrophic, at which a user's signature is nearly a "
    "combination of the others'. It does not give its ordinary delays, so we spread them evenly, "
    "as 0, 1, 3, 4 and 6 chips. The receiver has the RLS metric, and decodes frames of 1,000 bits "
    "in the convolutional code with the generators 5 and 7.",
)
def short_gold_codes(bench: Bench, quick: bool) -> Outcome:
    alone, synchronous, asynchronous, catastrophic = curves = _error_rates(
        bench,
        quick,
        {
            "synchronous": (ProjectionTrial(_PRINTED_CODES, (0,) * 5, 0), range(1, 6)),
            "asynchronous": (ProjectionTrial(_PRINTED_CODES, _ORDINARY, 0), range(7, 13)),
            "catastrophic delays": (
                ProjectionTrial(_PRINTED_CODES, _CATASTROPHIC, 0),
                range(9, 16),
            ),
        },
    )
    usual = projection_loss_db(5, 7)
    return Outcome(
        [_panel("N = 7, K = 5", *curves, _shifted(alone, "formula", usual))],
        [
            claim(
                "Synchronous users do virtually as well as one user (our reading: 0.5 dB).",
                _loss(synchronous, alone, -0.5, 0.5),
                _control(
                    "The users have the ordinary delays.", "synchronous", {"delays": _ORDINARY}, 5
                ),
                caveat=_OUR_RLS,
            ),
            claim(
                f"Asynchronous users lose in the order of the formula's {usual:.2f} dB (our "
                "reading: half to twice that).",
                _loss(asynchronous, alone, usual / 2, usual * 2),
                _control(
                    "The delays are the catastrophic ones.",
                    "asynchronous",
                    {"delays": _CATASTROPHIC},
                    12,
                ),
                caveat=f"The paper does not give its delays. {_OUR_RLS}",
            ),
            claim(
                "The delays 0, 1, 1, 5, 6 are catastrophic (our reading: they lose over twice the "
                "formula's dB).",
                _loss(catastrophic, alone, usual * 2, math.inf),
                _control(
                    "The delays are the ordinary ones.",
                    "catastrophic delays",
                    {"delays": _ORDINARY},
                    9,
                    10,
                    11,
                    effort=1,
                ),
                caveat=_OUR_RLS,
            ),
        ],
    )


@experiment(
    "projection-6",
    title="Up to ten users on Gold codes of 15 chips",
    source=f"{PAPER}, figure 6",
    setting="Does the loss follow the formula as users are added? The delays are the paper's, and "
    "the receiver and the frames are those of projection-5. True Gold codes of 15 chips do not "
    "exist, and the paper prints none, so ours are products of the two m-sequences of that length. "
    "They serve the users unequally, so a curve is the mean over all users unless it names one.",
)
def gold_codes_of_15(bench: Bench, quick: bool) -> Outcome:
    loads = {users: projection_loss_db(users, 15) for users in (4, 8, 10)}
    cases = {
        f"K = {users}": (ProjectionTrial(_GOLD_15, _GOLD_DELAYS[:users], 0, any_user=True), span)
        for users, span in {4: range(2, 7), 8: range(4, 10), 10: range(6, 12)}.items()
    }
    full = ProjectionTrial(_GOLD_15, _GOLD_DELAYS, 0, "algebraic")
    cases["K = 10, algebraic"] = (replace(full, any_user=True), range(6, 12))
    cases["K = 10, algebraic, user 0"] = (full, range(7, 12))
    alone, four, eight, ten, exact, first = curves = _error_rates(bench, quick, cases)
    formulas = [_shifted(alone, f"K = {users}", loss) for users, loss in loads.items()]
    projected = ProjectionReceiver(_GOLD_15, _GOLD_DELAYS).loss_db()
    mean = ProjectionReceiver(_GOLD_15, _GOLD_DELAYS, range(10)).loss_db().mean()
    return Outcome(
        [_panel("N = 15; thick lines: one user, moved by the formula", *curves, *formulas)],
        [
            claim(
                "Below the highest load, the loss follows the formula well (our reading: 1 dB).",
                _loss(four, alone, loads[4] - 1, loads[4] + 1),
                _loss(eight, alone, loads[8] - 1, loads[8] + 1),
                _control("The RLS starts afresh on each branch.", "K = 8", _RESTARTED, 9),
                caveat=_OUR_CODES,
            ),
            claim(
                "Ten users fall behind the formula at low error rates (our reading: by 0.5 dB).",
                _loss(ten, alone, loads[10] + 0.5, math.inf),
                _control(
                    "Two of the ten are silent.",
                    "K = 10",
                    {"delays": _GOLD_DELAYS[:8]},
                    7,
                    8,
                    effort=1,
                ),
                caveat=_OUR_CODES,
            ),
            claim(
                "The RLS is why they do (our reading: the algebraic metric is within 1 dB of the "
                "formula, and ahead of the RLS).",
                _loss(exact, alone, loads[10] - 1, loads[10] + 1),
                _loss(ten, exact, 0, math.inf),
                _control(
                    "The RLS as printed stands in for the algebraic metric.",
                    "K = 10, algebraic",
                    _RESTARTED,
                    11,
                ),
                caveat=f"Our codes lose {mean:.2f} dB in the mean, near the formula's "
                f"{loads[10]:.2f}, but the worst served users make most of the errors. "
                f"{_OUR_CODES}",
            ),
            claim(
                f"The projection matrix gives fixed codes' loss accurately: {projected:.2f} dB "
                "for user 0.",
                _loss(first, alone, projected - 0.5, projected + 0.5),
                _control(
                    "Two of the ten are silent.",
                    "K = 10, algebraic, user 0",
                    {"delays": _GOLD_DELAYS[:8]},
                    7,
                    8,
                ),
            ),
        ],
    )


@experiment(
    "projection-7",
    title="Random codes of 15 chips",
    source=f"{PAPER}, figure 7",
    setting="The codes now change with every symbol. Their chips are independent and random, where "
    "the paper takes them from long m-sequences. The delays are the paper's, and the receiver and "
    "the frames are those of projection-5.",
)
def random_codes_of_15(bench: Bench, quick: bool) -> Outcome:
    loads = {users: projection_loss_db(users, 15) for users in (4, 6, 8)}
    cases = {
        f"K = {users}": (
            ProjectionTrial(15, _RANDOM_DELAYS[:users], 0),
            range(round(loss) + 1, round(loss) + 6),
        )
        for users, loss in loads.items()
    }
    cases["K = 8, algebraic"] = (ProjectionTrial(15, _RANDOM_DELAYS, 0, "algebraic"), range(4, 9))
    alone, *adaptive, exact = curves = _error_rates(bench, quick, cases)
    usual = {
        f"K = 8, {metric}": (ProjectionTrial(15, _RANDOM_DELAYS, 0, metric), range(4, 9))
        for metric in ("rls-restarted", "decorrelator", "correlator")
    }
    others = _error_rates(bench, quick, usual)[1:]
    formulas = [_shifted(alone, f"K = {users}", loss) for users, loss in loads.items()]
    return Outcome(
        [
            _panel("N = 15; thick lines: one user, moved by the formula", *curves, *formulas),
            _panel("The RLS as printed, and the usual receivers", exact, *others),
        ],
        [
            claim(
                "The formula gives 4, 6 and 8 users losses of 0.97, 2.73 and 3.98 dB.",
                *_printed_losses(15),
                Control("The codes have 16 chips.", findings=_printed_losses(16)),
                misprint="Those are the losses of 4, 8 and 10 users. Six lose 1.76 dB.",
            ),
            claim(
                "The formula's losses are met accurately (our reading: "
                "within 0.5 dB, with the RLS metric).",
                *(
                    _loss(curve, alone, loss - 0.5, loss + 0.5)
                    for curve, loss in zip(adaptive, loads.values(), strict=True)
                ),
                _control("The RLS starts afresh on each branch.", "K = 8", _RESTARTED, 8),
                caveat=_OUR_RLS,
            ),
            claim(
                "The RLS metric does virtually as well as the algebraic one (our reading: 0.5 dB).",
                _loss(adaptive[-1], exact, -0.5, 0.5),
                Control(
                    "The RLS starts afresh on each branch.",
                    {"K = 8": _RESTARTED, "K = 8, algebraic": {}},
                    [7, 8],
                    effort=1,
                ),
                caveat=_OUR_RLS,
            ),
        ],
    )


@experiment(
    "projection-8",
    title="Near-far resistance",
    source=f"{PAPER}, figure 8",
    setting="Eight users of projection-6 send, and all but the wanted one grow stronger. A "
    "near-far resistant receiver is not harmed by that. The paper draws the loss in dB, and we "
    "draw the error rate behind it. For comparison we add the correlator, which ignores the other "
    "users.",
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
    trials["correlator, 7 dB"] = {
        excess: replace(trial, metric="correlator")
        for excess, trial in trials["Eb/N0 = 7 dB"].items()
    }
    *adaptive, correlator = curves = bench.curves(
        trials, _stop(quick) if quick else Stop(400, 400_000)
    )
    return Outcome(
        [Panel("N = 15, K = 8", "The others' excess power (dB)", "Bit error rate", tuple(curves))],
        [
            claim(
                "The adaptive receiver is near-far resistant in practice (our reading: others that "
                "defeat the correlator at most double its errors).",
                *(flat(curve, 2) for curve in adaptive),
                within("correlator at 40 dB", at(correlator, 40), least=0.25),
                Control(
                    "The correlator stands in for the RLS.",
                    {"Eb/N0 = 7 dB": {"metric": "correlator"}},
                    [0, 40],
                ),
                Control(
                    "The others are silent.",
                    {label: {"near_far_db": -200} for label in list(trials)[-2:]},
                    [40],
                ),
                caveat=_OUR_CODES,
            )
        ],
    )


def _stop(quick: bool) -> Stop:
    return Stop(160, 120_000) if quick else Stop(1000, 1_000_000)


def _error_rates(
    bench: Bench, quick: bool, cases: Mapping[str, tuple[ProjectionTrial, range]]
) -> tuple[Curve, ...]:
    """One user's curve from 1 to 5 dB, then each case's over its range, until past the level."""
    return tuple(
        simulate(bench, _stop(quick), {label: trial}, "ebn0_db", span, _LEVEL / 2)[0]
        for label, (trial, span) in {"one user": (_ALONE, range(1, 6)), **cases}.items()
    )


def _control(
    system: str, label: str, changes: Mapping[str, object], *ebn0_db: int, effort: float = 0.5
) -> Control:
    """Of a loss, so one user's curve is measured too, where it passes the level."""
    return Control(system, {"one user": {}, label: changes}, (3, 4, 5, *ebn0_db), effort)


def _printed_losses(chips: int) -> tuple[Finding, ...]:
    return tuple(
        within(
            f"loss of {users} users, dB",
            Reading.exact(projection_loss_db(users, chips)),
            printed - 0.01,
            printed + 0.01,
        )
        for users, printed in {4: 0.97, 6: 2.73, 8: 3.98}.items()
    )


def _loss(curve: Curve, reference: Curve, least: float, most: float) -> Finding:
    name = f"{curve.label}, dB behind {reference.label} at 1e-3"
    return within(name, gap(curve, reference, _LEVEL), least, most)


def _shifted(curve: Curve, label: str, loss_db: float) -> Curve:
    return Curve(label, tuple(x + loss_db for x in curve.x), curve.y)


def _panel(title: str, *curves: Curve) -> Panel:
    return Panel(title, "Eb/N0 (dB)", "Bit error rate", curves)
