# SPDX-License-Identifier: GPL-3.0-or-later
"""Giannakis, Wang, Scaglione and Barbarossa (2000): what follows from AMOUR's design alone."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...schemes.amour import Amour
from ...schemes.cibs import Cibs
from ...schemes.scheme import Scheme
from ..engine.curve import Curve, Panel
from .claims import Control, Finding, claim, within
from .experiment import Bench, Outcome, experiment
from .readings import Reading, at

PAPER = "Giannakis, Wang, Scaglione and Barbarossa (2000)"

_SYMBOLS = ((1, 1), (1, -1), (-1, -1))
_CHANNELS = ((1, 1j), (1, 0.5), (1, 0.7))
_PRINTED_BLOCK = (
    *(0.33, -0.4 + 0.33j, -0.4 + 0.33j, 0.33 + 0.58j, 0.7 + 0.68j),
    *(0.2 + 0.39j, 0.33 - 0.58j, 0.7 - 0.01j, 0.2 + 0.28j, 0),
)
_PRINTED_OUTPUTS = ((1, 1 + 1j, 1j), (-1, -0.5, -0.5), (-1, -1.7, -0.7))
_TWO_DECIMALS, _ROUNDING = 0.005, 1e-5


@experiment(
    "amour-efficiency",
    title="Bandwidth efficiency against the block length",
    source=f"{PAPER}, figure 3",
    setting="The efficiency is the number of symbols that all users together send for each chip. "
    "The guard lowers it, and a longer block wins it back. We count the chips that the spreader "
    "puts out for 16 users, with channel orders of our own choice.",
)
def efficiency(bench: Bench, quick: bool) -> Outcome:
    curves, length, long_blocks = _efficiencies(Amour)
    _, wrong_length, wrong_blocks = _efficiencies(lambda m, k, guard: Cibs(m, k, 4 * guard))
    wasteful = "The guards are four times as long."
    return Outcome(
        [Panel("M = 16", "Block length K", "Efficiency (%)", curves, True, log_y=False)],
        [
            claim(
                "A block has M (K + L) + L chips.",
                length,
                Control(wasteful, findings=(wrong_length,)),
                caveat=None,
            ),
            claim(
                "With K far above L, the efficiency is near 100 %.",
                *long_blocks,
                Control(wasteful, findings=wrong_blocks),
            ),
        ],
    )


def _efficiencies(
    scheme: Callable[[int, int, int], Scheme],
) -> tuple[tuple[Curve, ...], Finding, tuple[Finding, ...]]:
    sizes = tuple(sorted({round(2 ** (step / 2)) for step in range(21)}))
    curves, misfits, long_blocks = [], [], []
    for guard in 1, 2, 4, 8, 16:
        chips = [len(scheme(16, size, guard).spread(np.ones(size), 0)) for size in sizes]
        curves.append(Curve(f"L = {guard}", sizes, tuple(np.divide(sizes, chips) * 16 * 100)))
        misfits += list(np.subtract(chips, [16 * (size + guard) + guard for size in sizes]))
        name = f"efficiency in % at L = {guard}, K = {64 * guard}"
        long_blocks.append(within(name, at(curves[-1], 64 * guard), least=95))
    return tuple(curves), _small("chips off that", misfits, 0), tuple(long_blocks)


@experiment(
    "amour-example",
    title="Three users, worked through",
    source=f"{PAPER}, section IV-B and figure 5",
    setting="The paper works one block through by hand, and we compare its printed numbers with "
    "ours. It has M = 3, K = 2, L = 1 and no noise. We use its symbols and channels, and scale the "
    "chips by 1/3 as it does. The signature points of user m lie on the unit circle, at m, m + 3 "
    "and m + 6 ninths of a turn.",
)
def design_example(bench: Bench, quick: bool) -> Outcome:
    panels, (block, leak, convolved, *printed) = _example(_CHANNELS)
    wrong = _example([(*taps, 0, 0, 0.3) for taps in _CHANNELS])[1]
    late = [
        Control("Each channel has an echo beyond the guard.", findings=tuple(own))
        for own in (wrong[:1], wrong[1:2], wrong[2:3], wrong[3:])
    ]
    return Outcome(
        panels,
        [
            claim(
                "The received block is as printed, to two decimals.", block, late[0], caveat=None
            ),
            claim(
                "At a user's signature points there is nothing of the others.",
                leak,
                late[1],
                caveat=None,
            ),
            claim(
                "Each despreader returns its user's symbols convolved with the channel.",
                convolved,
                late[2],
                caveat=None,
            ),
            claim(
                "The despread blocks are as printed.",
                *printed,
                late[3],
                misprint="User 1's begins with -1 there. Its symbols convolved with its channel "
                "begin with +1.",
            ),
        ],
    )


def _example(channels: Sequence[Sequence[complex]]) -> tuple[list[Panel], list[Finding]]:
    scheme, users = Amour(3, 2, 1), range(3)
    scale = np.sqrt(3)  # from the paper's codes to those of unit energy
    codes = [scheme.spread([1, 0], user) / scale for user in users]
    arrivals = [
        np.convolve(scheme.spread(_SYMBOLS[user], user), channels[user])[: scheme.chips_per_block]
        / scale
        for user in users
    ]
    block = np.sum(arrivals, axis=0)
    outputs = np.array([scheme.despread(block * scale, user) for user in users])
    convolutions = list(map(np.convolve, _SYMBOLS, _CHANNELS))
    leaks = [np.polyval((block - arrivals[user])[::-1], 1 / scheme.points[user]) for user in users]
    panels = [
        _spectra("Figure 5b: the codes", codes),
        _spectra("Figure 5d: the received block, and each user's part", [*arrivals, block]),
    ]
    return panels, [
        _small("largest difference", block - _PRINTED_BLOCK, _TWO_DECIMALS),
        _small("largest leak", leaks, _ROUNDING),
        _small("largest error", outputs - convolutions, _ROUNDING),
        *(
            _small(f"user {user}, largest difference", own - printed, _TWO_DECIMALS)
            for user, own, printed in zip(users, outputs, _PRINTED_OUTPUTS, strict=True)
        ),
    ]


def _small(name: str, differences: ArrayLike, most: float) -> Finding:
    largest = np.abs([np.real(differences), np.imag(differences)]).max()
    return within(name, Reading.exact(float(largest)), most=most)


def _spectra(title: str, signals: Sequence[ArrayLike]) -> Panel:
    ninths = tuple(np.arange(181) / 20)
    curves = (
        Curve(label, ninths, tuple(np.abs(np.fft.fft(np.asarray(signal), 180))[np.r_[:180, 0]]))
        for label, signal in zip(("user 0", "user 1", "user 2", "sum"), signals, strict=False)
    )
    return Panel(
        title, "Frequency (ninths of a cycle a chip)", "Magnitude", (*curves,), log_y=False
    )
