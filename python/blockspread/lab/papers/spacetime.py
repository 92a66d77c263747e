# SPDX-License-Identifier: GPL-3.0-or-later
"""Sun and Li (2007): blind estimation and detection of space-time coded CDMA."""

import math
from dataclasses import replace

from ..engine.curve import Panel
from ..engine.trial import Stop
from ..trials.space_time import Downlink, SpaceTimeBound, SpaceTimeErrors, SpaceTimeNmse
from .claims import OUR_TOLERANCE, Control, below, claim, falls, within
from .experiment import Bench, Outcome, experiment
from .readings import at, gap

_PAPER = "Sun and Li (2007)"
_DETECTORS = {
    "MF": "mf",
    "ZF": "zf",
    "sample MMSE": "sample_mmse",
    "subspace MMSE": "subspace_mmse",
    "model MMSE": "mmse",
}
_RANGES = {
    5: {1: range(4, 13, 2), 2: range(-2, 7, 2)},
    10: {1: range(4, 21, 4), 2: range(0, 9, 2)},
}
"""The SNRs, by users and receive antennas."""
_OUR_ERROR = f"Our error is not scaled by the first tap. {OUR_TOLERANCE}"
_OUR_DETECTOR = (
    "The paper does not say where its MMSE detector gets the covariance, and our estimator holds "
    "the response to unit norm, not the taps."
)


@experiment(
    "spacetime-2",
    title="Blind estimation from all users' codes",
    source=f"{_PAPER}, figure 2",
    setting="How good is the blind channel estimate if the receiver knows all five users' codes? "
    "They send QPSK with random codes of 32 chips, through 30 Rayleigh taps. The estimator looks "
    "at 3 symbol periods together, and fixes the energy of the taps, as the paper's does. The "
    "error is the NMSE, once each antenna's estimate has been given its best complex factor. The "
    "paper divides by the first tap instead, but that tap's fades leave the error without a mean. "
    "The claims are also judged on the curves of spacetime-3.",
)
def all_codes(bench: Bench, quick: bool) -> Outcome:
    panels = _estimation(bench, quick, all_codes=True)
    both = panels + _estimation(bench, quick, all_codes=False)
    errors, bounds = panels[0].curves[:2], panels[0].curves[2:]
    one, two = (curve.label for curve in errors)
    return Outcome(
        panels,
        [
            claim(
                "The estimate is consistent: its error falls as the symbols or the SNR grow (our "
                "reading: to under half, and with all codes to within twice the bound).",
                *(falls(curve, 2) for panel in both for curve in panel.curves[:2]),
                *(
                    within(
                        f"{own.label}, over the bound at 1000",
                        at(own, 1000) / at(bound, 1000),
                        most=2,
                    )
                    for own, bound in zip(errors, bounds, strict=True)
                ),
                Control("Only 200 symbols are ever used.", {one: {"symbols": 200}}, [200, 1000], 1),
                Control(
                    "The noise is ten times as strong, and so the error.",
                    {one: {"snr_db": 15}, bounds[0].label: {}},
                    [1000],
                    1,
                ),
                caveat=_OUR_ERROR,
            ),
            claim(
                "Two receive antennas always give the better estimate.",
                *(below(panel.curves[1], panel.curves[0]) for panel in both),
                Control(
                    "With two antennas the noise is 6 dB stronger.",
                    {one: {}, two: {"snr_db": 19}},
                    [200],
                    0.5,
                ),
                caveat=_OUR_ERROR,
            ),
        ],
    )


@experiment(
    "spacetime-3",
    title="Blind estimation from one user's codes",
    source=f"{_PAPER}, figure 3",
    setting="The link is that of spacetime-2, but the receiver knows only its own codes. The bound "
    "is still that for a receiver with all codes.",
)
def one_code(bench: Bench, quick: bool) -> Outcome:
    panels = _estimation(bench, quick, all_codes=False)
    trials = {
        f"{rx} rx, all codes": {25.0: SpaceTimeNmse(Downlink(5, rx, 25, 500), True, "taps")}
        for rx in (1, 2)
    }
    pairs = list(zip(panels[1].curves, bench.curves(trials, _draws(quick)), strict=False))
    worse = claim(
        "One user's codes give a noticeably worse estimate than all codes (our reading: twice the "
        "error).",
        *(
            within(f"{own.label}, over all codes at 25 dB", at(own, 25) / at(every, 25), least=2)
            for own, every in pairs
        ),
        Control(
            "The estimator is given all codes.",
            {curve.label: {"all_codes": True} for curve in pairs[0]},
            [25],
            1,
        ),
        caveat=_OUR_ERROR,
    )
    return Outcome(panels, [worse])


@experiment(
    "spacetime-4",
    title="Linear detectors with five users",
    source=f"{_PAPER}, figure 4",
    setting="Five detectors work on the link of spacetime-2. Their channel estimate is made from "
    "1,000 symbols and one user's codes, and is told its complex factors. The paper does not say "
    "where its MMSE detector, equation (48), gets the signal's covariance. The claims are judged "
    "with model MMSE, which computes it from all users' codes. Sample MMSE measures it, and "
    "subspace MMSE keeps only the part of that measurement that holds signal. These two need only "
    "one user's codes. The paper's text gives no SNRs, so each panel ends about where zero "
    "forcing's errors run out. The claim is also judged on the curves of spacetime-5.",
)
def five_users(bench: Bench, quick: bool) -> Outcome:
    panels, findings = _detection(bench, quick, 5), []
    for panel in panels + _detection(bench, quick, 10):
        matched, zf, *_, model = panel.curves
        last = matched.x[-1]
        findings += [
            within(
                f"{panel.title}, MF over {curve.label} at {last:g} dB",
                at(matched, last) / at(curve, last),
                least=4,
            )
            for curve in (zf, model)
        ]
    beaten = claim(
        "ZF and MMSE do significantly better than the matched filter (our reading: a quarter of "
        "its errors at the highest SNR).",
        *findings,
        Control("ZF too ignores the other users.", {"MF": {}, "ZF": {"detector": "mf"}}, [20], 0.5),
        caveat=f"{_OUR_DETECTOR} {OUR_TOLERANCE}",
    )
    return Outcome(panels, [beaten])


@experiment(
    "spacetime-5",
    title="Linear detectors with ten users",
    source=f"{_PAPER}, figure 5",
    setting="This repeats spacetime-4 with twice as many users. The claim is judged on the curves "
    "of both.",
)
def ten_users(bench: Bench, quick: bool) -> Outcome:
    panels = _detection(bench, quick, 10)
    better = claim(
        "MMSE beats ZF (our reading: with the model's covariance, as a measured one can lose).",
        *(below(each.curves[-1], each.curves[1]) for each in panels + _detection(bench, quick, 5)),
        Control(
            "MMSE ignores the other users.", {"ZF": {}, "model MMSE": {"detector": "mf"}}, [20], 1
        ),
        caveat=_OUR_DETECTOR,
    )
    return Outcome(panels, [better])


@experiment(
    "spacetime-6",
    title="The gain of the second transmit antenna",
    source=f"{_PAPER}, figure 6",
    setting="What does the second transmit antenna gain on the link of spacetime-2, with one "
    "receive antenna and 500 symbols for each estimate? As the paper defines the SNR, two antennas "
    "send twice the power, which is 3 dB by itself. So we also show them with the power of one. We "
    "judge the gain with the model MMSE of spacetime-4. The paper allows sample MMSE too, and does "
    "not say which it plots. But sample MMSE has error floors, near which a gap in dB grows "
    "without limit and says nothing about the antennas. At high SNR it even does better with the "
    "blind estimate than with the true channel, because that estimate comes from the same samples "
    "as the covariance. We estimate one antenna's channel by the same method as two antennas', "
    "where the paper uses another.",
)
def diversity(bench: Bench, quick: bool) -> Outcome:
    cases = {  # antennas, whether blind, and the dB by which each antenna is turned down
        "1 tx": (1, False, 0),
        "1 tx, blind": (1, True, 0),
        "2 tx": (2, False, 0),
        "2 tx, blind": (2, True, 0),
        "2 tx, equal power": (2, False, 10 * math.log10(2)),
    }
    panels = []
    for name, snrs, draws in [
        ("model MMSE", range(4, 13, 2), 30 if quick else 640),
        ("sample MMSE", range(0, 21, 4), 20 if quick else 100),
    ]:
        trials = {
            label: {
                float(snr): SpaceTimeErrors(
                    Downlink(5, 1, snr - less, 500, tx), _DETECTORS[name], blind
                )
                for snr in snrs
            }
            for label, (tx, blind, less) in cases.items()
        }
        curves = bench.curves(trials, Stop(max_count=500 * draws, min_draws=draws))
        panels.append(Panel(name, "SNR (dB)", "Symbol error rate", tuple(curves)))
    one, one_blind, two, two_blind, equal = panels[0].curves
    sampled_one, _, sampled_two, *_ = panels[1].curves
    return Outcome(
        panels,
        [
            claim(
                "The second antenna gains more than 3 dB.",
                within("gain at 0.01 with twice the power, dB", gap(one, two, 0.01), least=3),
                Control(
                    "Each of two antennas sends a quarter of the power.",
                    {"1 tx": {}, "2 tx": {"snr_db": lambda snr: snr - 6}},
                    [10, 12],
                    0.5,
                ),
                caveat="The gain depends on the detector, and the paper does not say where its "
                "MMSE gets the covariance. "
                f"With sample MMSE the gap at 0.1 is {gap(sampled_one, sampled_two, 0.1)} dB. "
                f"With model MMSE and equal power it is {gap(one, equal, 0.01)} dB at 0.01.",
            ),
            claim(
                "The blind estimate and the true channel differ little (our reading: 1 dB).",
                within("1 tx, cost at 0.01, dB", gap(one_blind, one, 0.01), -1, 1),
                within("2 tx, cost at 0.01, dB", gap(two_blind, two, 0.01), -1, 1),
                Control(
                    "The blind receiver ignores the other users.",
                    {"2 tx": {}, "2 tx, blind": {"detector": "mf"}},
                    [10, 12],
                    0.5,
                ),
                caveat=f"{_OUR_DETECTOR} {OUR_TOLERANCE}",
            ),
        ],
    )


def _draws(quick: bool) -> Stop:
    draws = 12 if quick else 50
    return Stop(max_count=draws, min_draws=draws)


def _estimation(bench: Bench, quick: bool, *, all_codes: bool) -> list[Panel]:
    codes = "all codes" if all_codes else "one user's codes"
    lengths = (200, 500, 1000) if quick else (100, 200, 300, 500, 1000)
    snrs = (10, 25, 30) if quick else (10, 15, 20, 25, 30)
    axes = [
        ("SNR = 25 dB", "Symbols", {count: Downlink(5, 1, 25, count) for count in lengths}),
        ("500 symbols", "SNR (dB)", {snr: Downlink(5, 1, snr, 500) for snr in snrs}),
    ]
    panels = []
    for title, x_label, ones in axes:
        links = {rx: {x: replace(one, receivers=rx) for x, one in ones.items()} for rx in (1, 2)}
        errors = {
            f"{rx} rx, {codes}": {
                float(x): SpaceTimeNmse(link, all_codes, "taps") for x, link in own.items()
            }
            for rx, own in links.items()
        }
        bounds = {
            f"{rx} rx, bound": {float(x): SpaceTimeBound(link) for x, link in own.items()}
            for rx, own in links.items()
        }
        few = 4 if quick else 12  # it is slow, and differs little between channels
        curves = *bench.curves(errors, _draws(quick)), *bench.curves(bounds, Stop(1, few, few))
        panels.append(Panel(title, x_label, "NMSE", curves))
    return panels


def _detection(bench: Bench, quick: bool, users: int) -> list[Panel]:
    """A panel for each number of receive antennas, over its range of SNRs."""
    stop = Stop(200, 12_000, 12) if quick else Stop(200, 80_000, 60)
    panels = []
    for receivers, snrs in _RANGES[users].items():
        trials = {
            name: {
                float(snr): SpaceTimeErrors(Downlink(users, receivers, snr, 1000), kind)
                for snr in snrs
            }
            for name, kind in _DETECTORS.items()
        }
        curves = tuple(bench.curves(trials, stop))
        panels.append(
            Panel(f"{users} users, {receivers} rx", "SNR (dB)", "Symbol error rate", curves)
        )
    return panels
