# SPDX-License-Identifier: GPL-3.0-or-later
"""Giannakis, Wang, Scaglione and Barbarossa (2000): AMOUR's test cases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..engine.curve import Curve, Panel
from ..engine.trial import Draws, Stop
from ..trials.channel import Channel
from ..trials.symbols import SymbolTrial, simulation_of
from .amour_design import PAPER
from .claims import OUR_TOLERANCE, Control, Finding, alike, claim, within
from .experiment import Bench, Outcome, experiment
from .readings import Reading, crossing, readings
from .symbol_curves import (
    COMPARABLE_DB,
    EBN0,
    MATCHED,
    SAME,
    SNR,
    VIRTUALLY_DB,
    as_formula,
    behind,
    panel,
    predict,
    predict_fading,
    simulate,
)

_BPSK = SymbolTrial(scheme="amour", block_len=16, guard=1, equalizer="zf", modulation="bpsk")
_BLIND = replace(_BPSK, users=4, modulation="qpsk", estimator="subspace-ideal", blocks=34)
_SECTORS = tuple(map(float, range(0, 360, 15)))


@experiment(
    "amour-1",
    title="AMOUR against OFDMA as a channel's zero nears the unit circle",
    source=f"{PAPER}, test case 1",
    setting="All users share one channel of two taps, whose z-transform has its zero at r. As r "
    "nears 1, the channel gets a null. How much less does that hurt AMOUR than OFDMA? The sizes "
    "are M = K = 16 and L = 1, with BPSK and zero forcing, and we scale the channel to unit "
    "energy. As in the paper, the energy of OFDMA's cyclic prefix is not counted. The paper does "
    "not say at which Eb/N0 it compares the two, so we do it where AMOUR's error rate is 1e-5.",
)
def against_ofdma(bench: Bench, quick: bool) -> Outcome:
    panels, agreements, gains = [], [], {}
    for root in 0, 0.5, 0.7, 1:
        trial = replace(_BPSK, channel=Channel("fixed", taps=[1, -root]), blocks=16)
        amour = _with_formula(bench, quick, f"AMOUR, r = {root}", trial)
        trial = replace(trial, scheme="ofdma", block_len=1, blocks=256)
        ofdma = _with_formula(
            bench, quick, f"OFDMA, r = {root}", trial, free_db=10 * math.log10(17 / 16)
        )
        panels.append(panel(f"r = {root}", EBN0, *amour, *ofdma))
        agreements += [alike(curve, as_formula(formula), SAME) for curve, formula in (amour, ofdma)]
        ebn0_db = crossing(amour[1], 1e-5).value
        gain = math.exp(np.interp(ebn0_db, ofdma[1].x, np.log(ofdma[1].y))) / 1e-5
        gains[root] = f"OFDMA over AMOUR at r = {root}, {ebn0_db:.1f} dB", Reading.exact(gain)
    return Outcome(
        panels,
        [
            claim(
                "The formulas (37) and (39) give the error rates.",
                *agreements,
                Control(
                    "The noise is 0.5 dB stronger.",
                    {"AMOUR, r = 0": {"ebn0_db": lambda db: db - 0.5}},
                    [6],
                    1,
                ),
            ),
            claim(
                "As the zero nears the circle, AMOUR gains 2 to 3 orders of magnitude (our "
                "reading: "
                "by the formulas the gain grows, and is at least 2 orders from r = 0.7 on).",
                *_growing(list(gains.values())),
                Control("The channel loses its echo.", findings=_growing([gains[0]] * 4)),
                caveat="The paper does not say at which Eb/N0 it reads the gain.",
            ),
        ],
    )


def _growing(gains: Sequence[tuple[str, Reading]]) -> tuple[Finding, ...]:
    floors = (1, 100, 100)
    return tuple(
        within(*gain, least=max(before.value, floor))
        for ((_, before), gain), floor in zip(pairwise(gains), floors, strict=True)
    )


def _with_formula(
    bench: Bench, quick: bool, label: str, trial: SymbolTrial, free_db: float = 0
) -> tuple[Curve, Curve]:
    """`free_db` is the part of a bit's energy that the axis does not count."""
    stop, floor = (Stop(500, 400_000), 2e-3) if quick else (Stop(3000, 6_000_000), 2e-4)
    steps, fine = tuple(range(0, 21, 2)), tuple(step / 2 for step in range(41))
    (curve,) = simulate(bench, stop, {label: trial}, "ebn0_db", [x + free_db for x in steps], floor)
    (formula,) = predict({label: trial}, "ebn0_db", [x + free_db for x in fine])
    return replace(curve, x=steps[: len(curve.x)]), replace(formula, x=fine)


@experiment(
    "amour-2",
    title="Fewer spare signature points than the channel has zeros",
    source=f"{PAPER}, test case 2",
    setting="Each user has J = K + S signature points. With S = 6 spare points it survives every "
    "null of these Rayleigh channels of order 6, and with none the system is OFDMA. How many are "
    "worth having? There are 16 users, with BPSK and zero forcing. K is 1 + 16 S / 6, rounded, "
    "which keeps OFDMA's data rate. The paper draws 100 channels that all users share. We draw "
    "more, and give each user its own, which leaves the mean the same.",
)
def spare_points(bench: Bench, quick: bool) -> Outcome:
    link = replace(_BPSK, scheme="general-amour", guard=6, channel=Channel("rayleigh", paths=7))
    sizes = {spare: round(1 + 16 * spare / 6) for spare in (0, 1, 2, 3, 6)}
    cases = {
        f"S = {spare}, K = {size}" if spare else "S = 0 (OFDMA)": replace(
            link, block_len=size, options={"points": size + spare}
        )
        for spare, size in sizes.items()
    }
    stop = Stop(200, 500_000, 30) if quick else Stop(1000, 3_000_000, 200)
    ofdma, one, two, *_ = curves = simulate(bench, stop, cases, "ebn0_db", range(0, 33, 4), 5e-4)
    return Outcome(
        [panel("Figure 6b", EBN0, *curves, *predict_fading(cases, "ebn0_db", curves, quick))],
        [
            claim(
                "One or two spare points already gain considerably over OFDMA.",
                *(behind(ofdma, curve, 1e-3, least=COMPARABLE_DB) for curve in (one, two)),
                Control(
                    "The receiver is a matched filter.",
                    {ofdma.label: {}, one.label: MATCHED},
                    [28, 32],
                    2,
                ),
            )
        ],
    )


@experiment(
    "amour-3",
    title="AMOUR against MC-CDMA",
    source=f"{PAPER}, test case 3",
    setting="Does AMOUR make fewer errors than MC-CDMA, which spreads each symbol over the "
    "subcarriers by a Walsh code? The sizes are M = 16, K = 8 and L = 2, with BPSK over three "
    "equally strong Rayleigh taps. Both have MMSE receivers that know the channels, and that of "
    "MC-CDMA is a multiuser detector. We draw more channels than the paper's 45. It does not say "
    "whether the users share one channel, as on a downlink, so we show both cases.",
)
def against_mc_cdma(bench: Bench, quick: bool) -> Outcome:
    stop = Stop(300, 1_000_000, 100) if quick else Stop(3000, 24_000_000, 1200)
    panels, findings = [], []
    for direction, shared in ("Uplink", False), ("Downlink", True):
        channel = Channel("rayleigh", paths=3, shared=shared)
        link = replace(_BPSK, block_len=8, guard=2, equalizer="mmse", channel=channel)
        cases = {
            f"{direction} AMOUR": link,
            f"{direction} MC-CDMA": replace(link, scheme="mc-cdma"),
        }
        amour, mc_cdma = curves = simulate(bench, stop, cases, "ebn0_db", range(0, 21, 4), 5e-4)
        formulas = predict_fading(cases, "ebn0_db", curves, quick)
        panels.append(panel(direction, EBN0, *curves, *formulas))
        findings.append(behind(mc_cdma, amour, 1e-3, least=COMPARABLE_DB))
    better = claim(
        "AMOUR is clearly the better at high SNR (our reading: by 1 dB).",
        *findings,
        Control(
            "AMOUR has a matched filter.", {amour.label: MATCHED, mc_cdma.label: {}}, [16, 20], 0.5
        ),
    )
    return Outcome(panels, [better])


@dataclass(frozen=True)
class PhaseShare:
    """How often a symbol out of the equalizer has its phase within a sector, in degrees."""

    trial: SymbolTrial
    middle: float
    width: float

    def run(self, rng: np.random.Generator) -> Draws:
        symbols = np.array([simulation_of(self.trial).outcome(rng).symbols for _ in range(20)])
        turned = symbols.reshape(20, -1) * np.exp(-1j * np.radians(self.middle))
        inside = np.abs(np.angle(turned, deg=True)) < self.width / 2
        return Draws(inside.sum(axis=1).astype(np.float64), inside.shape[1])


@experiment(
    "amour-4",
    title="Constellations recovered blindly from 34 blocks",
    source=f"{PAPER}, test case 4",
    setting="Can a receiver with no pilots recover the symbols after 34 blocks? We count them as "
    "recovered if under 1 % are wrong. The sizes are M = 4, K = 16 and L = 1, with QPSK at 15 dB "
    "and zero forcing. Each channel has two paths, which the paper does not give, so we made the "
    "second 0.5, -0.5, 0.7 and -0.7 times the first. The blind estimator is told its complex "
    "factor. Where the paper draws the symbols as dots, we draw how their phases are distributed.",
)
def blind_constellations(bench: Bench, quick: bool) -> Outcome:
    channel = Channel("fixed", taps=[(1, ray) for ray in (0.5, -0.5, 0.7, -0.7)])
    blind = replace(_BLIND, channel=channel, snr_db=15, measure="ser")
    known = replace(blind, estimator="known")
    cases = {"blind": blind, "known channel": known}
    stop = Stop(100, 200_000) if quick else Stop(1000, 2_000_000)
    errors = simulate(bench, stop, cases, "user", range(4))
    sectors = {
        label: {middle: PhaseShare(replace(trial, user=2), middle, 15) for middle in _SECTORS}
        for label, trial in [
            ("blind ZF", blind),
            ("matched filter", replace(known, equalizer="rake")),
        ]
    }
    phases = tuple(bench.curves(sectors, Stop(max_count=1)))
    formula = predict({"known channel": known}, "user", range(4))
    return Outcome(
        [
            Panel(
                "Figures 8a and 8b: user 2",
                "Phase (degrees)",
                "Share of the symbols",
                phases,
                log_y=False,
            ),
            Panel("All users", "User", "Symbol error rate", (*errors, *formula)),
        ],
        [
            claim(
                "34 blocks recover every user's constellation.",
                *(
                    within(f"user {user:g}, symbol error rate", rate, most=0.01)
                    for user, rate in readings(errors[0]).items()
                ),
                Control("The receiver is a matched filter.", {"blind": MATCHED}, [2]),
                caveat=f"The paper does not give its channels. {OUR_TOLERANCE}",
            )
        ],
    )


@experiment(
    "amour-5",
    title="What blind equalization costs",
    source=f"{PAPER}, test case 5",
    setting="How much more SNR does a blind receiver need than one that knows the channel? The "
    "link is that of amour-4, but with two equally strong Rayleigh taps, of which we make more "
    "draws than the paper's 100. The blind estimator is told its complex factor.",
)
def blind_penalty(bench: Bench, quick: bool) -> Outcome:
    blind = replace(_BLIND, channel=Channel("rayleigh", paths=2))
    known = {"known channel": replace(blind, estimator="known", blocks=None)}
    cases = known | {f"blind, {count} blocks": replace(blind, blocks=count) for count in (34, 100)}
    # The channels' spread limits the precision, so it is draws that count, not errors.
    stop = Stop(1, 10**8, 400) if quick else Stop(1, 10**8, 3000)
    snr_db = range(0, 25, 3)
    told, few, many = curves = simulate(bench, stop, cases, "snr_db", snr_db, 5e-3)
    return Outcome(
        [panel("Figures 8c and 8d", SNR, *curves, *predict_fading(known, "snr_db", curves, quick))],
        [
            claim(
                "34 blocks cost no more than 2 dB.",
                behind(few, told, 1e-2, most=2),
                Control(
                    "It uses only 17 blocks, the paper's minimum.",
                    {told.label: {}, few.label: {"blocks": 17}},
                    [15, 18, 21],
                ),
                caveat="The paper does not say at which error rate it reads the cost.",
            ),
            claim(
                "100 blocks virtually reach the known channel at every SNR above 0 dB (our "
                "reading: within 0.5 dB).",
                *(behind(many, told, level, most=VIRTUALLY_DB) for level in (0.2, 0.1, 1e-2)),
                Control(
                    "It uses only 17 blocks.",
                    {told.label: {}, many.label: {"blocks": 17}},
                    [15, 18, 21],
                ),
                caveat="The cost is small at high SNR, and passes 0.5 dB only at low SNR. "
                f"{OUR_TOLERANCE}",
            ),
        ],
    )
