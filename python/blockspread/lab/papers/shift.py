# SPDX-License-Identifier: GPL-3.0-or-later
"""Leus and Moonen (2000): shift-orthogonal codes against a multiuser equalizer."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..engine.curve import Curve, Estimate, Panel
from ..engine.trial import Stop
from ..trials.channel import Channel
from ..trials.symbols import SymbolTrial
from .claims import OUR_TOLERANCE, Control, Finding, alike, below, claim, flat, grows, within
from .experiment import Bench, Outcome, experiment
from .readings import crossing, gap
from .shift_channels import TABLE_I
from .shift_theory import short_rake_ber
from .symbol_curves import (
    ADRIFT,
    COMPARABLE_DB,
    MATCHED,
    SAME,
    SNR,
    as_formula,
    behind,
    panel,
    predict,
    simulate,
)

PAPER = "Leus and Moonen (2000)"
NFR = "Near-far ratio (dB)"
ZF = {"equalizer": "zf"}

_BLOCK = SymbolTrial(
    scheme="shift", users=8, block_len=4, guard=3, channel=Channel("fixed", taps=TABLE_I), blocks=50
)
_MULTIUSER = replace(_BLOCK, scheme="ds-cdma", options={"codes": "shift", "padding": "none"})
KNOWN = {
    f"{name} {kind.upper()}": replace(link, equalizer=kind)
    for name, link in [("block", _BLOCK), ("multiuser", _MULTIUSER)]
    for kind in ("zf", "mmse")
}


@experiment(
    "shift-5",
    title="Known channels, against the SNR",
    source=f"{PAPER}, figure 5",
    setting="Is the block receiver as good as a multiuser detector, when both know the channels? "
    "Eight equally strong users send bursts of 200 QPSK symbols through the fixed channels of the "
    "paper's Table I. A symbol takes 17 chips, with K = 4 and L = 3. DS-CDMA has the same codes, "
    "and its detector uses the 14 chips of each symbol that no echo of another symbol reaches. The "
    "claim on theory is also judged on the curves of shift-6.",
)
def known_channels(bench: Bench, quick: bool) -> Outcome:
    zf, mmse, multiuser_zf, multiuser_mmse = curves = against_snr(bench, quick, KNOWN)
    formulas = predict(KNOWN, "snr_db", range(17))
    near_far = {f"{label} at 10 dB": trial for label, trial in KNOWN.items()}
    others = (
        _against_near_far(bench, quick, near_far),
        predict(near_far, "near_far_db", ratios_db(quick)),
    )
    return Outcome(
        [panel("Near-far ratio 0 dB", SNR, *curves, *formulas)],
        [
            claim(
                "Theory predicts the error rates well.",
                *_agree(curves, formulas),
                *_agree(*others),
                Control("The noise is 0.5 dB stronger.", {zf.label: {"snr_db": 9.5}}, [10], 1),
            ),
            claim(
                "The block receiver is comparable with the multiuser one (our reading: 1 dB).",
                comparable(zf, multiuser_zf),
                comparable(mmse, multiuser_mmse),
                Control(
                    "The block receiver is a matched filter.",
                    {zf.label: MATCHED, multiuser_zf.label: {}},
                    [12, 14, 16],
                ),
            ),
            claim(
                "MMSE block combining beats ZF, by less as the SNR rises.",
                below(mmse, zf),
                within(
                    "MMSE's lead at 0.1 less that at 0.001, dB",
                    gap(zf, mmse, 0.1) - gap(zf, mmse, 1e-3),
                    least=0,
                ),
                Control(
                    "The two change places.",
                    {zf.label: {"equalizer": "mmse"}, mmse.label: ZF},
                    [2],
                    1,
                ),
                caveat=None,
            ),
        ],
    )


@experiment(
    "shift-6",
    title="Known channels, against the near-far ratio",
    source=f"{PAPER}, figure 6",
    setting="The link is that of shift-5, but the other users' power now varies. The paper does "
    "not say which chips its RAKE uses, so we show it with all of them and with the 14 that the "
    "multiuser detector has. The claim is judged with those 14.",
)
def known_channels_near_far(bench: Bench, quick: bool) -> Outcome:
    cases = KNOWN | {"RAKE, all chips": replace(_MULTIUSER, equalizer="rake")}
    curves = _against_near_far(bench, quick, cases)
    zf, mmse, multiuser_zf, multiuser_mmse, _ = curves
    formulas = predict(cases, "near_far_db", range(-40, 21, 2))
    short_rake = Curve("RAKE, 14 chips, no others", (-40, -30), (short_rake_ber(0.1),) * 2)
    moving = formulas[3]
    halfway = crossing(
        replace(moving, y=tuple(1 / y for y in moving.y)), (moving.y[0] * moving.y[-1]) ** -0.5
    )
    return Outcome(
        [panel("SNR 10 dB", NFR, *curves, *formulas, short_rake)],
        [
            claim(
                "The near-far ratio changes nothing for the block receivers and multiuser ZF.",
                *(flat(curve, SAME) for curve in (zf, mmse, multiuser_zf)),
                Control("The carriers are up to 3 kHz off.", {zf.label: ADRIFT}, [-30, 20]),
            ),
            claim(
                "Multiuser MMSE worsens until it equals ZF, and turns near 1 / SNR.",
                grows(multiuser_mmse, SAME),
                alike(multiuser_mmse, multiuser_zf, SAME, start=20),
                within("halfway in theory, dB", halfway, -15, -5),
                Control("It is ZF throughout.", {multiuser_mmse.label: ZF}, [-30, 20], 1),
            ),
            claim(
                "With weak others, multiuser MMSE nears the RAKE, which then beats ZF.",
                alike(multiuser_mmse, short_rake, SAME),
                below(short_rake, multiuser_zf),
                Control("It is ZF throughout.", {multiuser_mmse.label: ZF}, [-30]),
                caveat=f"The paper does not say which chips its RAKE takes. {OUR_TOLERANCE}",
            ),
            claim(
                "With strong others, block MMSE beats multiuser MMSE.",
                below(mmse, multiuser_mmse, start=10),
                Control(
                    "The block receiver is a matched filter.",
                    {mmse.label: MATCHED, multiuser_mmse.label: {}},
                    [20],
                ),
                caveat=None,
            ),
        ],
    )


@experiment(
    "shift-7",
    title="Each user's SINR",
    source=f"{PAPER}, figure 7",
    setting="The link is that of shift-5. Each user has another channel, and so another ratio of "
    "signal to interference and noise (SINR) after its receiver. We measure it on the unbiased "
    "symbols, and number the users from 0.",
)
def sinr_by_user(bench: Bench, quick: bool) -> Outcome:
    cases = {label: replace(trial, measure="mse") for label, trial in KNOWN.items()}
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
                Control("The noise is 0.5 dB stronger.", {"block ZF": {"snr_db": 9.5}}, [0], 1),
            )
        ],
    )


def ratios_db(quick: bool) -> Sequence[int]:
    return (-30, -10, 0, 20) if quick else range(-40, 21, 10)


def against_snr(bench: Bench, quick: bool, cases: dict[str, SymbolTrial]) -> list[Curve]:
    stop = Stop(1000, 400_000, 40) if quick else Stop(6000, 2_500_000, 150)
    return simulate(bench, stop, cases, "snr_db", range(0, 17, 2), 5e-4 if quick else 1e-4)


def _against_near_far(bench: Bench, quick: bool, cases: dict[str, SymbolTrial]) -> list[Curve]:
    stop = Stop(1000, 500_000) if quick else Stop(4000, 3_000_000)
    return simulate(bench, stop, cases, "near_far_db", ratios_db(quick))


def _agree(curves: list[Curve], formulas: list[Curve], factor: float = SAME) -> list[Finding]:
    return [alike(a, as_formula(b), factor) for a, b in zip(curves, formulas, strict=True)]


def comparable(one: Curve, other: Curve) -> Finding:
    return behind(one, other, 1e-3, -COMPARABLE_DB, COMPARABLE_DB)


def _sinr_db(errors: Curve) -> Curve:
    """From the mean squared error of symbols of unit energy."""

    def db(error: float) -> float:
        return -10 * math.log10(error) if error > 0 else math.inf

    def turned(each: Estimate) -> Estimate:
        return replace(each, value=db(each.value), low=db(each.high), high=db(each.low))

    estimates = errors.estimates and tuple(map(turned, errors.estimates))
    return replace(errors, y=tuple(map(db, errors.y)), estimates=estimates)
