# SPDX-License-Identifier: GPL-3.0-or-later
"""What the papers leave out: oscillators and motion, and the choices that follow from them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from ...schemes.presets import PRESETS
from ..engine.curve import Curve, Panel
from ..engine.trial import Stop
from ..theory.budget import INTERFERENCE_DB, offset_interference_db, scheme_budget
from ..trials.channel import Channel
from ..trials.symbols import SymbolTrial
from .claims import Claim, Control, alike, claim, grows, within
from .experiment import Bench, Outcome, experiment
from .readings import at

NO_PAPER = "Not in the papers"

_USERS, _GUARD, _CHIP_RATE, _SNR_DB = 16, 8, 2e6, 15.0
_SCHEMES = ("cibs", "cibs-dft", "amour", "shift")
_DEFAULT = "cibs, K = 56"
_CASES = {
    "Block lengths": {f"cibs, K = {size}": ("cibs", size) for size in (12, 56, 248)},
    "Schemes": {f"{scheme}, K = 56": (scheme, 56) for scheme in _SCHEMES},
}

_GUARDS = {"epa": 3, "eva": 8, "etu": 12}
"""Each profile's last path in chips, rounded up, and two more for the pulse."""
_BLOCK_LENS = (8, 16, 32, 64, 128, 256)
_OSCILLATORS_HZ = (30, 100, 300)


@experiment(
    "cibs-offset",
    title="Each user on a carrier of its own",
    source=NO_PAPER,
    setting="How far may the users' carriers be apart? Each is off by up to the offset, in either "
    "direction, and the receiver tunes to the wanted user. There are 16 users at 2 Mchip/s, with "
    "L = 8 and QPSK at an SNR of 15 dB. The channels have four equally strong Rayleigh taps, which "
    "the MMSE equalizer knows. The interference is measured apart from the errors, with zero "
    "forcing, and without echoes or noise.",
)
def carrier_offset(bench: Bench, quick: bool) -> Outcome:
    def with_offset(trial: SymbolTrial, offset_hz: float) -> SymbolTrial:
        return replace(trial, offset_hz=offset_hz)

    (lengths, schemes), rule = _impaired(
        bench, quick, "Largest carrier offset (Hz)", "offset_hz", with_offset
    )
    plain = lengths.curves[1]
    told = replace(_trial("cibs", 56), despreader="offset")
    points = {hz: with_offset(told, hz) for hz in (*plain.x, 2 * plain.x[-1], 4 * plain.x[-1])}
    (aware,) = bench.curves({f"{_DEFAULT}, told all offsets": points}, _stop(quick))
    interference = _interference(bench, quick)
    simulated = interference.curves[::2]
    predicted = [replace(curve, label="the budget") for curve in interference.curves[1::2]]
    far = plain.x[-2]
    return Outcome(
        [replace(lengths, curves=(*lengths.curves, aware)), schemes, interference],
        [
            claim(
                "The interference agrees with the budget behind `blockspread info`.",
                *(alike(*pair, 1.25) for pair in zip(simulated, predicted, strict=True)),
                Control(
                    "The offsets are twice as large.",
                    {_DEFAULT: {"offset_hz": lambda hz: 2 * hz}},
                    [0.1],
                ),
                caveat=None,
            ),
            rule,
            claim(
                "A despreader that is told every offset, as the packet link's is, bears more.",
                within(
                    f"its errors over the plain one's at {far:g} Hz",
                    at(aware, far) / at(plain, far),
                    most=0.7,
                ),
                Control(
                    "It is not told them.",
                    {aware.label: {"despreader": "plain"}, plain.label: {}},
                    [far],
                    8,
                ),
                caveat=None,
            ),
        ],
    )


@experiment(
    "cibs-doppler",
    title="Channels that change within a block",
    source=NO_PAPER,
    setting="How fast may a channel fade? The link is that of cibs-offset, but the carriers are "
    "exact and the taps change. They follow Jakes's model, in which paths arrive from all "
    "directions at a moving receiver. The Doppler shift takes the place of the offset in the "
    "claim. The receiver knows each block's mean taps, so an estimate that ages would add to these "
    "errors.",
)
def doppler(bench: Bench, quick: bool) -> Outcome:
    def moving(trial: SymbolTrial, doppler_hz: float) -> SymbolTrial:
        return replace(trial, channel=replace(trial.channel, doppler_hz=doppler_hz), blocks=1)

    panels, rule = _impaired(bench, quick, "Largest Doppler shift (Hz)", "doppler_hz", moving)
    return Outcome(panels, [rule])


@experiment(
    "cibs-choice",
    title="Choosing a scheme and a block length",
    source=NO_PAPER,
    setting="Does the rule for choosing a block length work? It takes the longest block whose "
    "tolerated offset covers the oscillators' error. The link is that of cibs-offset, but on the "
    "3GPP's standard channels EPA, EVA and ETU, whose echoes end at 0.41, 2.51 and 5 microseconds. "
    "The guard covers those echoes and two chips more.",
)
def choice(bench: Bench, quick: bool) -> Outcome:
    stop = _stop(quick) if quick else Stop(6000, 5_000_000)  # some costs lie near the limit of 2
    panels, chosen, longer = [], [], []
    for profile, guard in _GUARDS.items():
        channel = Channel(profile, chip_rate=_CHIP_RATE)
        trials = {
            f"within {hz} Hz" if hz else "no offset": {
                float(size): replace(
                    _trial("cibs", size), guard=guard, channel=channel, offset_hz=hz
                )
                for size in _BLOCK_LENS
            }
            for hz in (0, *_OSCILLATORS_HZ)
        }
        ideal, *curves = bench.curves(trials, stop)
        title = f"{profile.upper()}, cibs with L = {guard}"
        panels.append(Panel(title, "Block length", "Bit error rate", (ideal, *curves), log_x=True))
        for hz, curve in zip(_OSCILLATORS_HZ, curves, strict=True):
            best = max(size for size in _BLOCK_LENS if _tolerated_hz("cibs", size, guard) >= hz)
            costs = {size: at(curve, size) / at(ideal, size) for size in _BLOCK_LENS}
            name = f"{profile.upper()}, {hz} Hz, K = {{}}, errors over those with no offset"
            chosen.append(within(name.format(best), costs[best], most=2))
            if 4 * best in costs:
                longer.append(within(name.format(4 * best), costs[4 * best], least=2))
    return Outcome(
        [*panels, _efficiencies()],
        [
            claim(
                "With the rule's block length, offsets at most double the errors.",
                *chosen,
                Control(
                    "The offsets are ten times as large.",
                    {"no offset": {}, "within 100 Hz": {"offset_hz": 1000}},
                    [64],
                    1,
                ),
                caveat=None,
            ),
            claim(
                "With blocks four times as long, they more than double them.",
                *longer,
                Control(
                    "The oscillators are perfect.",
                    {"no offset": {}, "within 300 Hz": {"offset_hz": 0}},
                    [64],
                    1,
                ),
                caveat=None,
            ),
        ],
    )


def _trial(scheme: str, block_len: int) -> SymbolTrial:
    """Of few blocks, as it is the number of channels drawn that narrows the intervals."""
    return SymbolTrial(
        scheme=scheme,
        users=_USERS,
        block_len=block_len,
        guard=_GUARD,
        channel=Channel("rayleigh", paths=4, chip_rate=_CHIP_RATE),
        snr_db=_SNR_DB,
        blocks=math.ceil(56 / block_len),
    )


def _stop(quick: bool) -> Stop:
    return Stop(160, 80_000) if quick else Stop(1200, 1_000_000)


@cache
def _tolerated_hz(scheme: str, block_len: int, guard: int = _GUARD) -> int:
    return round(scheme_budget(PRESETS[scheme](_USERS, block_len, guard), _CHIP_RATE).offset_hz)


def _impaired(
    bench: Bench,
    quick: bool,
    x_label: str,
    setting: str,
    impair: Callable[[SymbolTrial, float], SymbolTrial],
) -> tuple[list[Panel], Claim]:
    """Error rates around each case's tolerated offset, and what that offset costs."""
    cases = {label: case for group in _CASES.values() for label, case in group.items()}
    tolerated = {label: _tolerated_hz(*case) for label, case in cases.items()}
    trials = {
        label: {
            hz: impair(_trial(*case), hz)
            for hz in (tolerated[label] * 2.0**octave for octave in range(-3, 3))
        }
        for label, case in cases.items()
    }
    curves = dict(zip(cases, bench.curves(trials, _stop(quick)), strict=True))
    panels = [
        Panel(title, x_label, "Bit error rate", tuple(map(curves.__getitem__, group)), log_x=True)
        for title, group in _CASES.items()
    ]

    sinr_db = -10 * math.log10(10 ** (-_SNR_DB / 10) + 10 ** (INTERFERENCE_DB / 10))
    noisier = {
        f"{label}, noisier": {float(tolerated[label]): replace(_trial(*case), snr_db=sinr_db)}
        for label, case in cases.items()
    }
    findings = [
        within(
            f"{label} at {hz} Hz, errors over those with that noise",
            at(curves[label], hz) / at(each, hz),
            1 / 2,
            2,
        )
        for (label, hz), each in zip(
            tolerated.items(), bench.curves(noisier, _stop(quick)), strict=True
        )
    ]
    larger = Control(
        "The offset is eight times as large.",
        {_DEFAULT: {setting: lambda hz: 8 * hz}, f"{_DEFAULT}, noisier": {}},
        [tolerated[_DEFAULT]],
        1,
    )
    usual = curves[_DEFAULT]
    none = Control("There is no offset at all.", {_DEFAULT: {setting: 0}}, usual.x[::5], 1)
    statement = (
        f"At the offset that `blockspread info` tolerates, the cost is that of noise "
        f"{-INTERFERENCE_DB:g} dB under the signal, and larger offsets cost more."
    )
    return panels, claim(statement, *findings, grows(usual, 3), larger, none, caveat=None)


def _interference(bench: Bench, quick: bool) -> Panel:
    """For each scheme the simulated curve, then the budget's."""
    curves: list[Curve] = []
    for label, (name, size) in _CASES["Schemes"].items():
        scheme = PRESETS[name](_USERS, size, _GUARD)
        alone = replace(
            _trial(name, size), channel=Channel(chip_rate=_CHIP_RATE), equalizer="zf", snr_db=200
        )
        cycles = (0.01, 0.03, 0.1, 0.3)
        block_rate = _CHIP_RATE / scheme.chips_per_block
        points = {x: replace(alone, offset_hz=x * block_rate, measure="mse") for x in cycles}
        curves += bench.curves({label: points}, Stop(max_count=70 if quick else 400))
        powers = tuple(10 ** (offset_interference_db(scheme, x) / 10) for x in cycles)
        curves.append(Curve(label, cycles, powers))
    x_label = "Largest carrier offset (cycles a block)"
    return Panel("Interference", x_label, "Power, over the symbols'", tuple(curves), log_x=True)


def _efficiencies() -> Panel:
    curves = []
    for name in _SCHEMES:
        schemes = [PRESETS[name](_USERS, size, _GUARD) for size in _BLOCK_LENS]
        offsets = tuple(_tolerated_hz(name, size) for size in _BLOCK_LENS)
        curves.append(Curve(name, offsets, tuple(each.bandwidth_efficiency for each in schemes)))
    title = "L = 8, from K = 256 down to 8"
    return Panel(title, "Tolerated offset (Hz)", "Efficiency", tuple(curves), True, log_y=False)
