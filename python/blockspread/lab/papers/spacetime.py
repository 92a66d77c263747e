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
_DETECTORS = {"MF": "mf", "ZF": "zf", "MMSE": "sample_mmse", "model MMSE": "mmse"}
_DETECTION = (
    "The estimate is from 1,000 symbols and one user's codes, with its factors from the true "
    "channel. MMSE is the paper's, with the sample covariance; model MMSE needs all codes. "
    "The paper's text gives no SNRs; each panel ends about where ZF's errors run out."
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
    "the paper's SNR two antennas send twice the power; equal power is added here. The sample "
    "covariance leaves one antenna a floor above 0.01, so the paper's MMSE is read at 0.1.",
)
def diversity(bench: Bench, quick: bool) -> Outcome:
    cases = {  # antennas, whether blind, and the dB by which each antenna is turned down
        "1 tx": (1, False, 0),
        "1 tx, blind": (1, True, 0),
        "2 tx": (2, False, 0),
        "2 tx, blind": (2, True, 0),
        "2 tx, equal power": (2, False, 10 * math.log10(2)),
    }
    panels, claims = [], []
    for name, level, snrs, draws in [
        ("MMSE", 0.1, range(0, 21, 4), 20 if quick else 200),
        ("model MMSE", 0.01, range(4, 13, 2), 30 if quick else 400),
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
        one, one_blind, two, two_blind, equal = curves
        panels.append(Panel(name, "SNR (dB)", "Symbol error rate", tuple(curves)))
        claims += [
            claim(
                f"With {name}, the second antenna gains more than 3 dB.",
                within(f"gain at {level:g}, dB", gap(one, two, level), least=3),
            ),
            claim(
                f"With {name}, that gain is diversity, and so remains at equal power.",
                within(f"gain at {level:g}, dB", gap(one, equal, level), least=3),
            ),
            claim(
                f"With {name}, the blind estimate and the true channel differ little.",
                within(f"1 tx, cost at {level:g}, dB", gap(one_blind, one, level), -1, 1),
                within(f"2 tx, cost at {level:g}, dB", gap(two_blind, two, level), -1, 1),
            ),
        ]
    return Outcome(panels, claims)


def _draws(quick: bool) -> Stop:
    draws = 12 if quick else 100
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
        matched, zf, mmse, _ = panel.curves
        middle = matched.x[len(matched.x) // 2]
        claims += [
            claim(
                f"With {panel.title}, ZF and MMSE beat the matched filter, from {middle:g} dB on.",
                below(zf, matched, start=middle),
                below(mmse, matched, start=middle),
            ),
            claim(f"With {panel.title}, MMSE beats ZF.", below(mmse, zf)),
        ]
    return claims
