# SPDX-License-Identifier: GPL-3.0-or-later
"""Leus and Moonen (2000): shift-orthogonal codes against a multiuser equalizer."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..engine.bench import Bench
from ..engine.curve import Curve, Estimate, Panel
from ..engine.trial import Stop
from ..trials.channel import Channel
from ..trials.symbols import SymbolTrial
from .claims import Finding, alike, below, claim, flat, grows, within
from .experiment import Outcome, experiment
from .readings import Reading, at, crossing, gap
from .shift_channels import TABLE_I
from .shift_theory import liu_xu_nmse, short_rake_ber
from .symbol_curves import COMPARABLE_DB, SAME, SNR, as_formula, behind, panel, predict, simulate

_PAPER = "Leus and Moonen (2000)"
_LINK = (
    "Eight users on the channels of Table I, 17 chips a symbol, K = 4, L = 3, and QPSK in bursts "
    "of 200. DS-CDMA has the same codes, and equalizes the 14 chips that no other symbol reaches."
)
_FACTOR = "As in the paper, a blind estimate takes its complex factor from the true channel."
_NOISE = "Both MMSE receivers take the noise variance from the smallest eigenvalues."
_NFR = "Near-far ratio (dB)"

_BLOCK = SymbolTrial(
    scheme="shift", users=8, block_len=4, guard=3, channel=Channel("fixed", taps=TABLE_I), blocks=50
)
_MULTIUSER = replace(_BLOCK, scheme="ds-cdma", options={"codes": "shift", "padding": "none"})
_KNOWN = {
    f"{name} {kind.upper()}": replace(link, equalizer=kind)
    for name, link in [("block", _BLOCK), ("multiuser", _MULTIUSER)]
    for kind in ("zf", "mmse")
}
_BLIND = {label: replace(trial, estimator="subspace-ideal") for label, trial in _KNOWN.items()}
_ESTIMATORS = {
    "single-user": replace(_BLIND["block ZF"], measure="nmse"),
    "multiuser": replace(_BLIND["multiuser ZF"], measure="nmse"),
}


@experiment(
    "shift-5", title="Known channels, against the SNR", source=f"{_PAPER}, figure 5", setting=_LINK
)
def known_channels(bench: Bench, quick: bool) -> Outcome:
    zf, mmse, multiuser_zf, multiuser_mmse = curves = _against_snr(bench, quick, _KNOWN)
    formulas = predict(_KNOWN, "snr_db", range(17))
    return Outcome(
        [panel("Near-far ratio 0 dB", SNR, *curves, *formulas)],
        [
            claim("Theory predicts the simulation well.", *_agree(curves, formulas)),
            claim(
                "The block receiver is comparable with the multiuser one (our reading: 1 dB).",
                _comparable(zf, multiuser_zf),
                _comparable(mmse, multiuser_mmse),
            ),
            claim(
                "MMSE block combining beats ZF, by less as the SNR rises.",
                below(mmse, zf),
                within(
                    "MMSE's lead at 0.1 less that at 0.001, dB",
                    gap(zf, mmse, 0.1) - gap(zf, mmse, 1e-3),
                    least=0,
                ),
            ),
        ],
    )


@experiment(
    "shift-6",
    title="Known channels, against the near-far ratio",
    source=f"{_PAPER}, figure 6",
    setting=f"{_LINK} The paper does not say which chips its RAKE takes, so here are both.",
)
def known_channels_near_far(bench: Bench, quick: bool) -> Outcome:
    cases = _KNOWN | {"RAKE, all chips": replace(_MULTIUSER, equalizer="rake")}
    stop = Stop(1000, 500_000) if quick else Stop(4000, 3_000_000)
    curves = simulate(bench, stop, cases, "near_far_db", _ratios_db(quick))
    zf, mmse, multiuser_zf, multiuser_mmse, rake = curves
    formulas = predict(cases, "near_far_db", range(-40, 21, 2))
    short_rake = Curve("RAKE, 14 chips, no others", (-40, -30), (short_rake_ber(0.1),) * 2)
    moving = formulas[3]
    halfway = crossing(
        replace(moving, y=tuple(1 / y for y in moving.y)), (moving.y[0] * moving.y[-1]) ** -0.5
    )
    return Outcome(
        [panel("SNR 10 dB", _NFR, *curves, *formulas, short_rake)],
        [
            claim("Theory predicts the simulation well.", *_agree(curves[:4], formulas[:4])),
            claim(
                "The near-far ratio changes nothing for the block receivers and multiuser ZF.",
                *(flat(curve, SAME) for curve in (zf, mmse, multiuser_zf)),
            ),
            claim(
                "Multiuser MMSE worsens until it equals ZF, and turns near 1 / SNR.",
                grows(multiuser_mmse, SAME),
                alike(multiuser_mmse, multiuser_zf, SAME, start=20),
                within("halfway in theory, dB", halfway, -15, -5),
            ),
            claim(
                "With weak others, multiuser MMSE nears the RAKE, which then beats ZF (if "
                "that takes the same 14 chips).",
                alike(multiuser_mmse, short_rake, SAME),
                below(short_rake, multiuser_zf),
            ),
            claim(
                "With weak others, multiuser MMSE nears the RAKE (if that takes all 17 chips).",
                alike(multiuser_mmse, rake, SAME, stop=-30),
            ),
            claim(
                "With strong others, block MMSE beats multiuser MMSE.",
                below(mmse, multiuser_mmse, start=10),
            ),
        ],
    )


@experiment(
    "shift-7",
    title="Each user's SINR",
    source=f"{_PAPER}, figure 7",
    setting=f"{_LINK} The SINR is that of the unbiased symbols, and users count from 0.",
)
def sinr_by_user(bench: Bench, quick: bool) -> Outcome:
    cases = {label: replace(trial, measure="mse") for label, trial in _KNOWN.items()}
    curves = simulate(bench, Stop(max_count=50 if quick else 500), cases, "user", range(8))
    formulas = predict(cases, "user", range(8))
    shown = [[_sinr_db(each) for each in curves[kind::2] + formulas[kind::2]] for kind in (0, 1)]
    return Outcome(
        [
            Panel(f"{kind}, SNR 10 dB", "User", "SINR (dB)", tuple(own), log_y=False)
            for kind, own in zip(("ZF", "MMSE"), shown, strict=True)
        ],
        [
            claim(
                "Theory predicts each SINR well (our reading: 0.2 dB).",
                *_agree(curves, formulas, 1.047),
            )
        ],
    )


@experiment(
    "shift-8",
    title="Blind estimates, against the SNR",
    source=f"{_PAPER}, figure 8",
    setting=f"{_LINK} The multiuser estimator is Liu and Xu's. {_FACTOR}",
)
def estimates(bench: Bench, quick: bool) -> Outcome:
    snr_db = range(0, 31, 5)
    curves = simulate(bench, Stop(max_count=100 if quick else 500), _ESTIMATORS, "snr_db", snr_db)
    formulas = _predicted_errors(snr_db, snr_db)
    pairs = list(zip(curves, map(as_formula, formulas), strict=True))
    return Outcome(
        [Panel("Near-far ratio 0 dB", SNR, "NMSE", (*curves, *formulas))],
        [
            claim(
                "In theory, the two estimators are comparable (our reading: within 1 dB; the paper "
                "gives no figure).",
                behind(pairs[1][1], pairs[0][1], 1e-3, -COMPARABLE_DB, COMPARABLE_DB),
            ),
            claim(
                "Above 10 dB, theory predicts the simulation well.",
                *(alike(*pair, SAME, start=15) for pair in pairs),
            ),
            claim(
                "Below 10 dB, the errors exceed theory.", *(_exceeds(*pair, 5) for pair in pairs)
            ),
        ],
    )


@experiment(
    "shift-9",
    title="Blind estimates, against the near-far ratio",
    source=f"{_PAPER}, figure 9",
    setting=f"{_LINK} The multiuser estimator is Liu and Xu's. {_FACTOR}",
)
def estimates_near_far(bench: Bench, quick: bool) -> Outcome:
    cases = {label: replace(trial, snr_db=20) for label, trial in _ESTIMATORS.items()}
    stop = Stop(max_count=300 if quick else 1200)
    single, multiuser = curves = simulate(bench, stop, cases, "near_far_db", _ratios_db(quick))
    formulas = _predicted_errors(single.x, [20] * len(single.x))
    single_formula, multiuser_formula = map(as_formula, formulas)
    return Outcome(
        [Panel("SNR 20 dB", _NFR, "NMSE", (*curves, *formulas))],
        [
            claim(
                "The single-user estimator meets its theory, whatever the near-far ratio.",
                alike(single, single_formula, SAME),
            ),
            claim(
                "The multiuser estimator meets its theory above 1 / SNR, and leaves it below (our "
                "reading: by 25 %).",
                alike(multiuser, multiuser_formula, SAME, start=-10),
                _exceeds(multiuser, multiuser_formula, multiuser.x[0]),
            ),
        ],
    )


@experiment(
    "shift-10",
    title="Estimated channels, against the SNR",
    source=f"{_PAPER}, figure 10",
    setting=f"{_LINK} {_FACTOR} {_NOISE}",
)
def estimated_channels(bench: Bench, quick: bool) -> Outcome:
    zf, mmse, multiuser_zf, multiuser_mmse = curves = _against_snr(bench, quick, _BLIND)
    formulas = predict(_KNOWN, "snr_db", range(17))
    return Outcome(
        [panel("Near-far ratio 0 dB; thick lines: known channels", SNR, *curves, *formulas)],
        [
            claim(
                "Estimating the channels makes every receiver worse.",
                *map(below, map(_told, formulas), curves),
            ),
            claim(
                "The block receiver stays comparable with the multiuser one (our reading: 1 dB).",
                _comparable(zf, multiuser_zf),
                _comparable(mmse, multiuser_mmse),
            ),
        ],
    )


@experiment(
    "shift-11",
    title="Estimated channels, against the near-far ratio",
    source=f"{_PAPER}, figure 11",
    setting=f"{_LINK} {_FACTOR} {_NOISE}",
)
def estimated_channels_near_far(bench: Bench, quick: bool) -> Outcome:
    stop = Stop(1000, 500_000) if quick else Stop(3000, 1_500_000)
    zf, mmse, *_ = curves = simulate(bench, stop, _BLIND, "near_far_db", _ratios_db(quick))
    formulas = predict(_KNOWN, "near_far_db", range(-40, 21, 2))

    def added_cost(index: int) -> tuple[str, Reading]:
        weak, equal = (at(curves[index], x) / at(formulas[index], x) for x in (-30, 0))
        return f"{curves[index].label}, blind over known, at -30 dB over at 0 dB", weak / equal

    return Outcome(
        [panel("SNR 10 dB; thick lines: known channels", _NFR, *curves, *formulas)],
        [
            claim(
                "The near-far ratio changes nothing for the block receivers.",
                flat(zf, SAME),
                flat(mmse, SAME),
            ),
            claim(
                "Below 1 / SNR, estimation costs multiuser ZF more.",
                within(*added_cost(2), least=SAME),
            ),
            claim(
                "Below 1 / SNR, it costs multiuser MMSE the same (our reading: within 25 %).",
                within(*added_cost(3), 1 / SAME, SAME),
            ),
        ],
    )


def _ratios_db(quick: bool) -> Sequence[int]:
    return (-30, -10, 0, 20) if quick else range(-40, 21, 10)


def _against_snr(bench: Bench, quick: bool, cases: dict[str, SymbolTrial]) -> list[Curve]:
    stop = Stop(1000, 400_000, 40) if quick else Stop(6000, 2_500_000, 150)
    return simulate(bench, stop, cases, "snr_db", range(0, 17, 2), 5e-4 if quick else 1e-4)


def _predicted_errors(values: Sequence[float], snr_db: Sequence[float]) -> list[Curve]:
    """First-order theory knows nothing of the near-far ratio."""
    (single,) = predict({"single-user": _ESTIMATORS["single-user"]}, "snr_db", snr_db)
    multiuser = tuple(liu_xu_nmse(10 ** (-snr / 10), 200) for snr in snr_db)
    return [replace(single, x=tuple(values)), Curve("multiuser", tuple(values), multiuser)]


def _agree(curves: list[Curve], formulas: list[Curve], factor: float = SAME) -> list[Finding]:
    return [alike(a, as_formula(b), factor) for a, b in zip(curves, formulas, strict=True)]


def _comparable(one: Curve, other: Curve) -> Finding:
    return behind(one, other, 1e-3, -COMPARABLE_DB, COMPARABLE_DB)


def _exceeds(curve: Curve, formula: Curve, x: float) -> Finding:
    name = f"{curve.label} over its theory at {x:g} dB"
    return within(name, at(curve, x) / at(formula, x), least=SAME)


def _told(formula: Curve) -> Curve:
    return replace(formula, label=f"{formula.label} with known channels")


def _sinr_db(errors: Curve) -> Curve:
    """From the mean squared error of symbols of unit energy."""

    def db(error: float) -> float:
        return -10 * math.log10(error) if error > 0 else math.inf

    def turned(each: Estimate) -> Estimate:
        return replace(each, value=db(each.value), low=db(each.high), high=db(each.low))

    estimates = errors.estimates and tuple(map(turned, errors.estimates))
    return replace(errors, y=tuple(map(db, errors.y)), estimates=estimates)
