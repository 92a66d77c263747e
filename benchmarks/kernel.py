# SPDX-License-Identifier: GPL-3.0-or-later
"""The fused kernel against batched NumPy matmul and memcpy: MMSE, 16 users, one thread."""

import timing  # isort: skip

from collections.abc import Callable
from functools import partial

import cases
import numpy as np
from numpy.typing import NDArray

from gnuradio import blockspread as bs

BLOCKS = {"1 MiB": 128, "16 MiB": 1 << 11, "128 MiB": 1 << 14}
"""From what a block in a flowgraph is given at a time, to more than any cache here holds."""

Samples = NDArray[np.complex64]


def numpy_receiver(scheme: bs.Cibs | bs.Amour) -> Callable[[Samples], Samples]:
    """One matmul over the codes, and one over the equalizers, both in complex64."""
    users, size = scheme.users, scheme.samples_per_block
    codes = scheme.codes if isinstance(scheme, bs.Cibs) else bs.Cibs(users, codes="dft").codes
    correlators = codes.conj().astype(np.complex64)
    equalizers = np.array(
        [
            bs.Equalizer(scheme, "mmse", taps, cases.NOISE_VAR)(np.eye(size).ravel())
            for taps in cases.channels(scheme)
        ]
    ).reshape(users, size, scheme.block_len)

    def receive(chips: Samples) -> Samples:
        blocks = chips.reshape(-1, scheme.chips_per_block)
        samples = correlators @ blocks[:, : users * size].reshape(-1, users, size)
        if isinstance(scheme, bs.Amour):
            samples[:, :, : scheme.guard] += correlators[:, :1] * blocks[:, None, users * size :]
        return np.asarray(samples.transpose(1, 0, 2) @ equalizers).reshape(users, -1)

    return receive


def measure(scheme: bs.Cibs | bs.Amour, blocks: int) -> list[float]:
    chips = cases.random_chips(blocks * scheme.chips_per_block)
    ours = bs.Receiver(scheme, "mmse", cases.channels(scheme), cases.NOISE_VAR)
    theirs = numpy_receiver(scheme)
    some = chips[: 128 * scheme.chips_per_block]
    np.testing.assert_allclose(ours(some), theirs(some), atol=1e-3)
    kernel, matmul, memcpy = timing.seconds_per_call(
        {
            "kernel": partial(ours, chips),
            "matmul": partial(theirs, chips),
            "memcpy": partial(np.copyto, np.empty_like(chips), chips),
        },
        rounds=41,
    ).values()
    rates = [len(chips) / seconds / 1e6 for seconds in (kernel, matmul, memcpy)]
    return [*rates, matmul / kernel, memcpy / kernel]


def main() -> None:
    rows = [
        [name, where, *measure(scheme, blocks)]
        for where, blocks in BLOCKS.items()
        for name, scheme in cases.SCHEMES.items()
    ]
    heading = ["Scheme", "Chips a call", "Kernel", "`matmul`", "`memcpy`"]
    heading += ["Kernel / `matmul`", "Kernel / `memcpy`"]
    timing.print_table("Mchip/s on arrays", heading, rows)


if __name__ == "__main__":
    main()
