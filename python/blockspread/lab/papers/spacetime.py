# SPDX-License-Identifier: GPL-3.0-or-later
"""Sun and Li (2007): blind estimation and detection of space-time coded CDMA."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..engine.bench import Bench
from ..engine.curve import Panel
from ..engine.trial import Stop
from ..trials.space_time import Downlink, SpaceTimeBound, SpaceTimeErrors, SpaceTimeNmse
from .claims import Claim, below, claim, falls, within
from .experiment import Outcome, experiment
from .readings import at, gap

_PAPER = "Sun and Li (2007)"
_SYSTEM = "QPSK, random codes of 32 chips, 30 Rayleigh taps, and a smoothing of 3."
_NMSE = (
    "The error is the NMSE with each antenna's best factor: the paper divides by the first tap, "
    "whose fades leave its error without a mean."
)
_DETECTORS = {"MF": "mf", "ZF": "zf", "sample MMSE": "sample_mmse", "model MMSE": "mmse"}
_DETECTION = (
    "The estimate is from 1,000 symbols and one user's codes, with its factors from the true "
    "channel. Model MMSE is the paper's (48), and needs all codes. Sample MMSE is its practical "
    "form, which measures the covariance and needs one user's codes. The paper's text gives no "
    "SNRs: each panel ends about where ZF's errors run out, and the matched filter is judged in "
    "its upper half."
)


@experiment(
    "spacetime-2",
    title="Blind estimation from all users' codes",
    source=f"{_PAPER}, figure 2",
    setting=f"Five users. {_SYSTEM} {_NMSE}",
)
def all_codes(bench: Bench, quick: bool) -> Outcome:
    return _estimation(bench, quick, all_codes=True)


@experiment(
    "spacetime-3",
    title="Blind estimation from one user's codes",
    source=f"{_PAPER}, figure 3",
    setting="As spacetime-2. The bound is still that of all codes.",
)
def one_code(bench: Bench, quick: bool) -> Outcome:
    outcome = _estimation(bench, quick, all_codes=False)
    trials = {f"{rx} rx": {25.0: SpaceTimeNmse(Downlink(5, rx, 25, 500), True)} for rx in (1, 2)}
    ratios = [
        within(f"{own.label}, one user's over all at 25 dB", at(own, 25) / at(every, 25), least=2)
        for own, every in zip(
            outcome.panels[1].curves, bench.curves(trials, _draws(quick)), strict=False
        )
    ]
    worse = claim("One user's codes give a noticeably worse estimate than all codes.", *ratios)
    return Outcome(outcome.panels, [*outcome.claims, worse])


@experiment(
    "spacetime-4",
    title="Linear detectors with five users",
    source=f"{_PAPER}, figure 4",
    setting=f"{_SYSTEM} {_DETECTION}",
)
def five_users(bench: Bench, quick: bool) -> Outcome:
    panels = _detection(bench, quick, 5, {1: range(4, 13, 2), 2: range(-2, 7, 2)})
    return Outcome(panels, _detection_claims(panels))


@experiment(
    "spacetime-5",
    title="Linear detectors with ten users",
    source=f"{_PAPER}, figure 5",
    setting="As spacetime-4.",
)
def ten_users(bench: Bench, quick: bool) -> Outcome:
    panels = _detection(bench, quick, 10, {1: range(4, 21, 4), 2: range(0, 9, 2)})
    return Outcome(panels, _detection_claims(panels))


@experiment(
    "spacetime-6",
    title="The gain of the second transmit antenna",
    source=f"{_PAPER}, figure 6",
    setting=f"Five users, one receive antenna, and 500 symbols for each estimate. {_SYSTEM} By "
    "the paper's SNR two antennas send twice the power, which is itself 3 dB; equal power is "
    "added here. The gain is judged with model MMSE, the paper's (48). The paper allows the sample "
    "covariance too, and does not say which it plots. That one leaves error floors, beside which "
    "a gap in dB grows without limit and measures no diversity. At high SNR it does better with "
    "the blind estimate than with the true channel, as that estimate comes from the same samples "
    "as the covariance. One antenna's blind estimate is by the same method as two antennas'; the "
    "paper takes another.",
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
            ),
            claim(
                "The second antenna adds diversity (our test: 1 dB remains at equal power).",
                within("gain at 0.01 with equal power, dB", gap(one, equal, 0.01), least=1),
            ),
            claim(
                "The blind estimate and the true channel differ little (our reading: 1 dB).",
                within("1 tx, cost at 0.01, dB", gap(one_blind, one, 0.01), -1, 1),
                within("2 tx, cost at 0.01, dB", gap(two_blind, two, 0.01), -1, 1),
            ),
            claim(
                "Not the paper's claim: sample MMSE can show over 3 dB, as one antenna nears its "
                "error floor.",
                within("gap at 0.1, dB", gap(sampled_one, sampled_two, 0.1), least=3),
                within(
                    "1 tx, errors at 20 dB over those at 16 dB",
                    at(sampled_one, 20) / at(sampled_one, 16),
                    least=0.5,
                ),
            ),
        ],
    )


def _draws(quick: bool) -> Stop:
    draws = 12 if quick else 50
    return Stop(max_count=draws, min_draws=draws)


def _estimation(bench: Bench, quick: bool, *, all_codes: bool) -> Outcome:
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
            f"{rx} rx": {float(x): SpaceTimeNmse(link, all_codes) for x, link in own.items()}
            for rx, own in links.items()
        }
        bounds = {
            f"{rx} rx, bound": {float(x): SpaceTimeBound(link) for x, link in own.items()}
            for rx, own in links.items()
        }
        few = 4 if quick else 12  # it is slow, and differs little between channels
        curves = *bench.curves(errors, _draws(quick)), *bench.curves(bounds, Stop(1, few, few))
        panels.append(Panel(title, x_label, "NMSE", curves))
    return Outcome(
        panels,
        [
            claim(
                "The error falls as the symbols or the SNR grow.",
                *(falls(curve, 2) for panel in panels for curve in panel.curves[:2]),
            ),
            claim(
                "Two receive antennas always give the better estimate.",
                *(below(panel.curves[1], panel.curves[0]) for panel in panels),
            ),
        ],
    )


def _detection(bench: Bench, quick: bool, users: int, ranges: Mapping[int, range]) -> list[Panel]:
    """A panel for each number of receive antennas, over its range of SNRs."""
    stop = Stop(200, 12_000, 12) if quick else Stop(200, 80_000, 60)
    panels = []
    for receivers, snrs in ranges.items():
        trials = {
            name: {
                float(snr): SpaceTimeErrors(Downlink(users, receivers, snr, 1000), kind)
                for snr in snrs
            }
            for name, kind in _DETECTORS.items()
        }
        curves = tuple(bench.curves(trials, stop))
        panels.append(Panel(f"{receivers} rx", "SNR (dB)", "Symbol error rate", curves))
    return panels


def _detection_claims(panels: Sequence[Panel]) -> list[Claim]:
    claims = []
    for panel in panels:
        matched, zf, mmse, model = panel.curves
        middle = matched.x[len(matched.x) // 2]
        claims += [
            claim(
                f"With {panel.title}, ZF and sample MMSE beat the matched filter from {middle:g} "
                "dB on.",
                below(zf, matched, start=middle),
                below(mmse, matched, start=middle),
            ),
            claim(f"With {panel.title}, model MMSE beats ZF.", below(model, zf)),
            claim(f"With {panel.title}, sample MMSE beats ZF.", below(mmse, zf)),
        ]
    return claims
