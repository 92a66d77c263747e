# SPDX-License-Identifier: GPL-3.0-or-later
"""Leus and Moonen (2000): the same receivers, with channels that they estimate blindly."""

from collections.abc import Sequence
from dataclasses import replace

from ..engine.curve import Curve, Panel
from ..engine.trial import Stop
from .claims import Control, Finding, alike, below, claim, within
from .experiment import Bench, Outcome, experiment
from .readings import Reading, at
from .shift import KNOWN, NFR, PAPER, ZF, against_snr, comparable, ratios_db
from .shift_theory import liu_xu_nmse
from .symbol_curves import (
    ADRIFT,
    SAME,
    SNR,
    as_formula,
    panel,
    predict,
    simulate,
)

_BLIND = {label: replace(trial, estimator="subspace-ideal") for label, trial in KNOWN.items()}
_ESTIMATORS = {
    "single-user": replace(_BLIND["block ZF"], measure="nmse"),
    "multiuser": replace(_BLIND["multiuser ZF"], measure="nmse"),
}


@experiment(
    "shift-8",
    title="Blind estimates, against the SNR",
    source=f"{PAPER}, figure 8",
    setting="How large is the error (NMSE) of a blind channel estimate on the link of shift-5? The "
    "single-user estimator works on one user's despread blocks. The multiuser estimator, after Liu "
    "and Xu, works on DS-CDMA. As in the paper, both are told their complex factor.",
)
def estimates(bench: Bench, quick: bool) -> Outcome:
    snr_db = range(0, 31, 5)
    curves = simulate(bench, Stop(max_count=100 if quick else 500), _ESTIMATORS, "snr_db", snr_db)
    formulas = _predicted_errors(snr_db, snr_db)
    pairs = list(zip(curves, map(as_formula, formulas), strict=True))
    short = replace(pairs[1][1], y=tuple(liu_xu_nmse(10 ** (-snr / 10), 50) for snr in snr_db))
    return Outcome(
        [Panel("Near-far ratio 0 dB", SNR, "NMSE", (*curves, *formulas))],
        [
            claim(
                "In theory, the two estimators are comparable (our reading: within 1 dB).",
                comparable(pairs[1][1], pairs[0][1]),
                Control(
                    "The multiuser one has a quarter of the symbols.",
                    findings=(comparable(short, pairs[0][1]),),
                ),
            ),
            claim(
                "Above 10 dB, theory predicts the simulation well.",
                *(alike(*pair, SAME, start=15) for pair in pairs),
                Control("It uses half of the blocks.", {"single-user": {"blocks": 25}}, [20]),
            ),
            claim(
                "Below 10 dB, the errors exceed theory.",
                *(_exceeds(*pair, 5) for pair in pairs),
                Control("It gets twice the blocks.", {"single-user": {"blocks": 100}}, [5]),
            ),
        ],
    )


@experiment(
    "shift-9",
    title="Blind estimates, against the near-far ratio",
    source=f"{PAPER}, figure 9",
    setting="The estimators are those of shift-8, but the other users' power now varies. The "
    "single-user estimator should not notice, as the despreader has removed those users.",
)
def estimates_near_far(bench: Bench, quick: bool) -> Outcome:
    cases = {label: replace(trial, snr_db=20) for label, trial in _ESTIMATORS.items()}
    stop = Stop(max_count=300 if quick else 1200)
    single, multiuser = curves = simulate(bench, stop, cases, "near_far_db", ratios_db(quick))
    formulas = _predicted_errors(single.x, [20] * len(single.x))
    single_formula, multiuser_formula = map(as_formula, formulas)
    return Outcome(
        [Panel("SNR 20 dB", NFR, "NMSE", (*curves, *formulas))],
        [
            claim(
                "The single-user estimator meets its theory, whatever the near-far ratio.",
                alike(single, single_formula, SAME),
                Control("The carriers are up to 3 kHz off.", {"single-user": ADRIFT}, [20], 0.1),
            ),
            claim(
                "The multiuser estimator meets its theory above 1 / SNR, and leaves it below (our "
                "reading: by 25 %).",
                alike(multiuser, multiuser_formula, SAME, start=-10),
                _exceeds(multiuser, multiuser_formula, multiuser.x[0]),
                Control("It uses half of the blocks.", {"multiuser": {"blocks": 25}}, [0], 0.1),
                Control(
                    "The others are never the weaker.", {"multiuser": {"near_far_db": 0}}, [-30]
                ),
            ),
        ],
    )


@experiment(
    "shift-10",
    title="Estimated channels, against the SNR",
    source=f"{PAPER}, figure 10",
    setting="The receivers of shift-5 now work with the blind estimates of shift-8 in place of the "
    "true channels. Both MMSE receivers also estimate the noise variance, from the smallest "
    "eigenvalues of the signal's covariance.",
)
def estimated_channels(bench: Bench, quick: bool) -> Outcome:
    curves = against_snr(bench, quick, _BLIND)
    formulas = predict(KNOWN, "snr_db", range(17))
    return Outcome(
        [panel("Near-far ratio 0 dB; thick lines: known channels", SNR, *curves, *formulas)],
        [
            claim(
                "Estimating the channels makes every receiver worse (our reading: by 5 % at 4 dB).",
                *map(below, map(_told, formulas), curves),
                *(
                    within(
                        f"{own.label}, over known channels at 4 dB",
                        at(own, 4) / at(told, 4),
                        least=1.05,
                    )
                    for own, told in zip(curves, formulas, strict=True)
                ),
                Control(
                    "The receiver is told the channels.",
                    {"block ZF": {"estimator": "known"}},
                    [4],
                    4,
                ),
            ),
        ],
    )


@experiment(
    "shift-11",
    title="Estimated channels, against the near-far ratio",
    source=f"{PAPER}, figure 11",
    setting="The receivers are those of shift-10, with estimated channels, but the other users' "
    "power now varies.",
)
def estimated_channels_near_far(bench: Bench, quick: bool) -> Outcome:
    stop = Stop(1000, 500_000) if quick else Stop(3000, 1_500_000)
    curves = simulate(bench, stop, _BLIND, "near_far_db", ratios_db(quick))
    formulas = predict(KNOWN, "near_far_db", range(-40, 21, 2))

    def added_cost(index: int) -> tuple[str, Reading]:
        weak, equal = (at(curves[index], x) / at(formulas[index], x) for x in (-30, 0))
        return f"{curves[index].label}, blind over known, at -30 dB over at 0 dB", weak / equal

    return Outcome(
        [panel("SNR 10 dB; thick lines: known channels", NFR, *curves, *formulas)],
        [
            claim(
                "Below 1 / SNR, estimation costs multiuser ZF more.",
                within(*added_cost(2), least=SAME),
                Control(
                    "The receiver is told the channels.",
                    {"multiuser ZF": {"estimator": "known"}},
                    [-30, 0],
                    1,
                ),
            ),
            claim(
                "Below 1 / SNR, it costs multiuser MMSE the same (our reading: within 25 %).",
                within(*added_cost(3), 1 / SAME, SAME),
                Control("ZF stands in for it.", {"multiuser MMSE": ZF}, [-30, 0]),
            ),
        ],
    )


def _predicted_errors(values: Sequence[float], snr_db: Sequence[float]) -> list[Curve]:
    """First-order theory knows nothing of the near-far ratio."""
    (single,) = predict({"single-user": _ESTIMATORS["single-user"]}, "snr_db", snr_db)
    multiuser = tuple(liu_xu_nmse(10 ** (-snr / 10), 200) for snr in snr_db)
    return [replace(single, x=tuple(values)), Curve("multiuser", tuple(values), multiuser)]


def _exceeds(curve: Curve, formula: Curve, x: float) -> Finding:
    name = f"{curve.label} over its theory at {x:g} dB"
    return within(name, at(curve, x) / at(formula, x), least=SAME)


def _told(formula: Curve) -> Curve:
    return replace(formula, label=f"{formula.label} with known channels")
