# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends random blocks through a scheme, to learn whether it does what it says."""

from collections.abc import Callable

import numpy as np

from .._checks import Coefficients, Samples
from .structure import Run

TOLERANCE = 1e-3
"""Of an error over the signal: -60 dB, far above the rounding of complex64."""


class Probe:
    """All users send at once, each through a random channel that fills the guard.

    Args:
        spread: Takes blocks[block, symbol] and a user, and returns chips[block, chip].
        shape: Users, blocks, and symbols in a block.

    Attributes:
        chips: [block, chip], as they are received.
        samples: [user, block, sample], what a despreader must return.
    """

    def __init__(
        self,
        spread: Callable[[Samples, int], Samples],
        shape: tuple[int, int, int],
        guard: int,
        cyclic: bool,
    ) -> None:
        rng, size = np.random.default_rng(0), shape[2] + (0 if cyclic else guard)
        symbols = np.exp(2j * np.pi * rng.random(shape)).astype(np.complex64)
        taps = np.exp(2j * np.pi * rng.random((shape[0], guard + 1)))
        arrivals = (spread(blocks, user) for user, blocks in enumerate(symbols))
        self.chips: Coefficients = np.asarray(
            sum(
                np.convolve(sent.ravel(), own)[: sent.size].reshape(sent.shape)
                for sent, own in zip(arrivals, taps, strict=True)
            )
        )
        gains = np.exp(-2j * np.pi * np.outer(range(guard + 1), range(size)) / size)
        self.samples = np.fft.ifft(np.fft.fft(symbols, size) * (taps @ gains)[:, None])

    def check(self, name: str, despread: Samples) -> None:
        """Raises unless `despread[user]` is what the scheme of that name promises."""
        for user, (found, wanted) in enumerate(zip(despread, self.samples, strict=True)):
            gain = np.vdot(wanted, found) / np.vdot(wanted, wanted)
            error = np.linalg.norm(found - gain * wanted.ravel()) / np.linalg.norm(wanted)
            if not (gain and error <= TOLERANCE * abs(gain)):
                raise ValueError(
                    f"{name} breaks the promise of a scheme: in a channel that fills the guard, "
                    f"the despread samples of user {user} are not convolve(block, taps). The "
                    f"rest has {error:.2g} times that amplitude, and the limit is {TOLERANCE:g}. "
                    "Other users or neighbouring blocks leak in, or samples are out of place"
                )
            if abs(gain - 1) > TOLERANCE:
                raise ValueError(
                    f"{name} despreads user {user} with a gain of "
                    f"{np.real_if_close(gain.round(4)):.4g}; it must be 1"
                )

    def with_codes(self, run: Run) -> Run | None:
        """The run with its own codes or fitted ones; None if they do not explain the chips."""
        copies = (run.weights if run.codes is None else run.codes).shape[1]
        chips = self.chips[:, run.chips(copies)].swapaxes(1, 2).reshape(-1, copies)
        samples = self.samples[:, :, run.first_sample :][:, :, : run.width]
        samples = samples.reshape(len(samples), -1).T
        codes = np.linalg.lstsq(samples, chips, rcond=None)[0] if run.codes is None else run.codes
        rest = chips - samples @ codes
        if run.overlaps is not None:
            rest -= rest @ np.linalg.pinv(run.overlaps) @ run.overlaps
        fits = np.linalg.norm(rest) <= TOLERANCE * np.linalg.norm(chips)
        return run._replace(codes=codes) if fits else None
