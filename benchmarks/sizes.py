# SPDX-License-Identifier: GPL-3.0-or-later
"""The fused MMSE receiver's cost per chip, across sizes, schemes and instruction sets."""

import timing  # isort: skip

from collections.abc import Mapping, Sequence
from functools import partial

import cases
import numpy as np
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _kernels
from gnuradio.blockspread.schemes.presets import PRESETS

USERS = 4, 12, 16, 31, 64, 100, 251, 256
BLOCK_LENS = 16, 37, 60, 250, 1024
GUARDS = 1, 2, 4, 8, 12, 16, 32
GUARD_SCHEMES = "cibs", "cibs-cp", "amour"
SCHEME_SIZES = (4, 16), (16, 60), (13, 97), (64, 250), (256, 60)
GUARD = 4
CHIPS = 1 << 17
TILE = 16  # blocks that fill the widest vectors


def targets() -> list[str]:
    """The best instruction set, and AVX2 too if the build has it, as after scripts/test."""
    best, *others = _kernels.simd_targets()
    return [best, "AVX2"] if "AVX2" in others else [best]


def receive(receiver: bs.Receiver, chips: NDArray[np.complex64], target: str) -> None:
    _kernels.use_simd_target(target)
    receiver(chips)


def table(title: str, heading: Sequence[str], rows: Mapping[str, Sequence[bs.Scheme]]) -> None:
    """All cells take turns, so that they can be compared with one another."""
    jobs, counts = {}, {}
    for name, schemes in rows.items():
        for column, scheme in enumerate(schemes):
            blocks = TILE * max(1, round(CHIPS / TILE / scheme.chips_per_block))
            chips = cases.random_chips(blocks * scheme.chips_per_block)
            receiver = bs.Receiver(scheme, "mmse", cases.channels(scheme), cases.NOISE_VAR)
            counts[name, column] = len(chips)
            for target in targets():
                jobs[f"{name} {column} {target}"] = partial(receive, receiver, chips, target)
    seconds = timing.seconds_per_call(jobs, rounds=15, least=0.01)
    _kernels.use_simd_target(targets()[0])

    def cost(name: str, column: int) -> str:
        times = (seconds[f"{name} {column} {target}"] for target in targets())
        return " / ".join(f"{each / counts[name, column] * 1e9:.1f}" for each in times)

    cells = [[name, *(cost(name, i) for i in range(len(rows[name])))] for name in rows]
    timing.print_table(f"{title}: ns a chip with {' / '.join(targets())}", heading, cells)


def main() -> None:
    table(
        f"CIBS, L = {GUARD}",
        ["Users", *(f"K = {size}" for size in BLOCK_LENS)],
        {str(users): [bs.Cibs(users, size, GUARD) for size in BLOCK_LENS] for users in USERS},
    )
    table(
        f"Each scheme, L = {GUARD}",
        ["Scheme", *(f"M = {users}, K = {size}" for users, size in SCHEME_SIZES)],
        {name: [make(*size, GUARD) for size in SCHEME_SIZES] for name, make in PRESETS.items()},
    )
    table(
        "16 users, K = 120",
        ["Scheme", *(f"L = {guard}" for guard in GUARDS)],
        {name: [PRESETS[name](16, 120, guard) for guard in GUARDS] for name in GUARD_SCHEMES},
    )


if __name__ == "__main__":
    main()
