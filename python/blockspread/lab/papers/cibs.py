# SPDX-License-Identifier: GPL-3.0-or-later
"""Zhou and Giannakis (2001): chip-interleaved block-spread CDMA."""

import math
from dataclasses import replace
from itertools import pairwise

import scipy.linalg

from ...schemes.cibs import Cibs
from ..engine.curve import Curve, Panel
from ..engine.trial import Stop
from ..trials.channel import Channel
from ..trials.symbols import SymbolTrial
from .claims import OUR_TOLERANCE, Control, Finding, below, claim, flat, grows, within
from .experiment import Bench, Outcome, experiment
from .readings import Reading, at, gap
from .shift_channels import TABLE_I
from .symbol_curves import (
    ADRIFT,
    COMPARABLE_DB,
    EBN0,
    MATCHED,
    SAME,
    SNR,
    VIRTUALLY_DB,
    behind,
    panel,
    predict,
    predict_fading,
    simulate,
)

_PAPER = "Zhou and Giannakis (2001)"
_FADING = SymbolTrial(guard=3, equalizer="zf", channel=Channel("rayleigh", paths=4))
_LOAD = (2, 4, 8, 12, 16)
_SIZES = {3: (8, 48), 4: (9, 63), 6: (11, 99), 8: (12, 132), 14: (14, 238)}
"""The paper's designs: for each K, the users and the chips in a block."""
_OUR_LINK = f"The paper names no modulation or channels. {OUR_TOLERANCE}"


@experiment(
    "cibs-1",
    title="CIBS against DS-CDMA and its multiuser detector",
    source=f"{_PAPER}, test case 1",
    setting="Does CIBS make fewer errors than DS-CDMA when both spend up to 19 chips on a symbol? "
    "The guard is L = 3, and DS-CDMA sends a Walsh code of 16 chips and then 3 zeros. The paper "
    "names no modulation or fading, so we chose BPSK, four equally strong Rayleigh taps and zero "
    "forcing. The active users get their codes at random in each draw.",
)
def against_ds_cdma(bench: Bench, quick: bool) -> Outcome:
    cibs = replace(_FADING, modulation="bpsk", block_len=16)
    ds_cdma = replace(cibs, scheme="ds-cdma", block_len=1)
    cases = {
        "CIBS, K = 6, 12 users": replace(cibs, users=12, block_len=6),
        "CIBS, K = 16, 16 users": cibs,
        **{f"DS ZF, {users} users": replace(ds_cdma, active=users) for users in (2, 8, 12, 16)},
        "DS RAKE, 16 users": replace(ds_cdma, equalizer="rake"),
    }
    stop = Stop(400, 600_000, 60) if quick else Stop(1500, 3_000_000, 250)
    ebn0_db = range(0, 21, 4)
    curves = simulate(bench, stop, cases, "ebn0_db", ebn0_db, 3e-3 if quick else 1e-3)
    short, long, two, _, twelve, sixteen, rake = curves
    before, last = (at(rake, x) for x in rake.x[-2:])
    loaded = {"CIBS, K = 16": replace(cibs, ebn0_db=8), "DS ZF": replace(ds_cdma, ebn0_db=8)}
    steady, rising = simulate(
        bench, replace(stop, errors=10 * stop.errors), loaded, "active", _LOAD
    )
    return Outcome(
        [
            panel("Figure 4", EBN0, *curves, *predict_fading(cases, "ebn0_db", curves, quick)),
            panel("Eb/N0 = 8 dB", "Active users", steady, rising),
        ],
        [
            claim(
                "The matched filter levels off at a high error rate.",
                within("RAKE, change in its last 4 dB", last / before, least=1 / SAME),
                within(f"RAKE at {rake.x[-1]:g} dB", last, least=1e-2),
                Control("The other users are silent.", {rake.label: {"active": 1}}, [16, 20]),
                caveat=_OUR_LINK,
            ),
            claim(
                "More active users leave CIBS as it is.",
                flat(steady, SAME),
                Control("The carriers are up to 3 kHz off.", {steady.label: ADRIFT}, [2, 16]),
                caveat=_OUR_LINK,
            ),
            claim(
                "More active users make DS-CDMA worse.",
                grows(rising, SAME),
                Control(
                    "The channel has no echoes.",
                    {rising.label: {"channel": Channel(), "ebn0_db": 0}},
                    [2, 16],
                ),
                caveat=_OUR_LINK,
            ),
            claim(
                "Fully loaded, CIBS beats the ZF multiuser detector with as many users.",
                below(short, twelve),
                below(long, sixteen),
                Control(
                    "CIBS has a matched filter.", {long.label: MATCHED, sixteen.label: {}}, [16]
                ),
                caveat=_OUR_LINK,
            ),
            claim(
                "Lightly loaded, the multiuser detector can be the better.",
                below(two, long),
                Control("All 16 users send.", {two.label: {"active": 16}, long.label: {}}, [8]),
                caveat=_OUR_LINK,
            ),
        ],
    )


@experiment(
    "cibs-2",
    title="CIBS against shift-orthogonal codes",
    source=f"{_PAPER}, test case 2",
    setting="Shift-orthogonal codes serve eight users with 17 chips for a symbol. What can CIBS do "
    "with as many chips, and the same L = 3? The paper names no channels, so we took the eight of "
    "Leus and Moonen, with QPSK and zero forcing. A design with room for more users sends on only "
    "eight of its DFT codes, so that every curve is for the same channels.",
)
def against_shift_orthogonal(bench: Bench, quick: bool) -> Outcome:
    link = replace(_FADING, users=8, channel=Channel("fixed", taps=TABLE_I), blocks=128)
    cases = {"shift-orthogonal, K = 4, M = 8": replace(link, scheme="shift", block_len=4)} | {
        f"CIBS, K = {size}, M = {users}": replace(
            link, block_len=size, options={"codes": scipy.linalg.dft(users)[:8]}
        )
        for size, (users, _) in _SIZES.items()
    }
    stop = Stop(5000, 1_000_000) if quick else Stop(30_000, 5_000_000)
    shift, *designs = curves = simulate(bench, stop, cases, "snr_db", range(0, 19, 2), 5e-4)
    return Outcome(
        [panel("Figure 5", SNR, *curves, *predict(cases, "snr_db", range(19)))],
        [
            claim(
                "With as many users, K = 3 is enough and does better.",
                below(designs[0], shift),
                Control("K is 14.", {designs[0].label: {"block_len": 14}, shift.label: {}}, [10]),
                caveat=_OUR_LINK,
            ),
            claim(
                "With the same K, shift-orthogonal codes lose just their prefix's 0.26 dB.",
                behind(shift, designs[1], 1e-2, 0.26 - 0.1, 0.26 + 0.1),
                Control(
                    "CIBS too wastes 0.26 dB.",
                    {shift.label: {}, designs[1].label: {"snr_db": lambda snr: snr - 0.26}},
                    [8, 10],
                    1,
                ),
                caveat=_OUR_LINK,
            ),
            claim(
                "K = 4, 6, 8 and 14 make room for 9, 11, 12 and 14 users.",
                *_room(3),
                Control("The guard is a chip longer.", findings=_room(4)),
                caveat=None,
            ),
            claim(
                "Longer blocks pay for those users with more errors.",
                *(below(*pair) for pair in pairwise(designs[1:])),
                Control(
                    "The longest design has K = 4.",
                    {designs[-1].label: {"block_len": 4}, designs[-2].label: {}},
                    [10],
                ),
                caveat=_OUR_LINK,
            ),
        ],
    )


def _room(guard: int) -> tuple[Finding, ...]:
    return tuple(
        within(f"users at K = {size}", Reading.exact(_most_users(size, guard)), users, users)
        for size, (users, _) in list(_SIZES.items())[1:]
    )


def _most_users(block_len: int, guard: int) -> int:
    """At a spreading gain of 17."""
    schemes = (Cibs(users, block_len, guard, "dft") for users in range(1, 18))
    return max(each.users for each in schemes if each.chips_per_block <= 17 * block_len)


@experiment(
    "cibs-3",
    title="Finite-alphabet against subspace channel estimation",
    source=f"{_PAPER}, test case 3",
    setting="Two blind methods estimate the channel from 15 or 30 blocks, with K = 8, L = 3 and "
    "the IFFT precoder. The finite-alphabet method also gets one block of known symbols, its "
    "training block. We chose eight users, QPSK, four equally strong Rayleigh taps, and an "
    "equalizer that divides each subcarrier by its gain. The subspace method is told its complex "
    "factor, which favours it. So the error rates are compared with a trained subspace method, "
    "which takes its phase from one training block as well.",
)
def estimators(bench: Bench, quick: bool) -> Outcome:
    known = replace(_FADING, users=8, block_len=8, precoder="ifft", equalizer="fft-zf")
    methods = {"finite alphabet": "finite-alphabet", "subspace": "subspace-ideal"}
    cases = {"known channels": known} | {
        f"{name}, {blocks} blocks": replace(known, estimator=estimator, blocks=blocks)
        for blocks in (15, 30)
        for name, estimator in methods.items()
    }
    draws, snr_db = 120 if quick else 1400, range(5, 26, 5)
    cases["trained subspace, 15 blocks"] = replace(known, estimator="subspace", blocks=15)
    told, *blind, trained_15 = simulate(bench, Stop(1, min_draws=draws), cases, "snr_db", snr_db)
    alphabet_15, _, _, subspace_30 = blind
    unrefined = {"estimator": "pilots", "pilot_blocks": 1}
    misfits = {f"{each.label}, NMSE": replace(cases[each.label], measure="nmse") for each in blind}
    errors = simulate(bench, Stop(max_count=draws // 4), misfits, "snr_db", snr_db)
    # Each subcarrier fades flat, and overlap-add leaves it the noise of K + L samples in K.
    flat_fading = SymbolTrial(users=1, block_len=1, guard=0, channel=Channel("rayleigh"))
    folded = [snr - 10 * math.log10(11 / 8) for snr in told.x]
    formula = Curve(told.label, told.x, predict({"": flat_fading}, "snr_db", folded)[0].y)
    return Outcome(
        [
            panel("Figure 6: 15 blocks", SNR, told, formula, *blind[:2], trained_15),
            panel("Figure 7: 30 blocks", SNR, told, formula, *blind[2:]),
            Panel("The estimates themselves", SNR, "NMSE", tuple(errors)),
        ],
        [
            claim(
                "With 15 blocks, the finite-alphabet method is considerably better (our reading: "
                "by 1 dB in bit errors).",
                behind(trained_15, alphabet_15, 1e-2, least=COMPARABLE_DB),
                Control(
                    "It stops at its training block.",
                    {alphabet_15.label: unrefined, trained_15.label: {}},
                    [15, 20],
                    1,
                ),
                caveat="Its estimate is the better one, by "
                f"{gap(errors[1], errors[0], 1e-2)} dB at an NMSE of 0.01, but both are too good "
                "for "
                "that to show in the bit errors. The paper only cites the two methods, and does "
                "not "
                f"say how it finds the subspace method's factor. {_OUR_LINK}",
            ),
            claim(
                "The finite-alphabet method converges fast (our reading: 15 blocks bring it within "
                "1 dB of known channels).",
                behind(alphabet_15, formula, 1e-2, most=COMPARABLE_DB),
                Control(
                    "It stops at its training block.", {alphabet_15.label: unrefined}, [15, 20], 2
                ),
                caveat=_OUR_LINK,
            ),
            claim(
                "With more blocks, the subspace method nears known channels (our reading: 30 "
                "blocks leave at most 0.7 of the estimate's error with 15, and cost at most 0.5 "
                "dB).",
                within(
                    "NMSE with 30 blocks over that with 15, at 5 dB",
                    at(errors[3], 5) / at(errors[1], 5),
                    most=0.7,
                ),
                behind(subspace_30, formula, 1e-2, most=VIRTUALLY_DB),
                Control(
                    "It uses only 15 of the 30 blocks.",
                    {errors[3].label: {"blocks": 15}, errors[1].label: {}},
                    [5],
                    2,
                ),
                caveat=_OUR_LINK,
            ),
        ],
    )
