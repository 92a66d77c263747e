# SPDX-License-Identifier: GPL-3.0-or-later
"""Multipath from several transmit antennas to several receive antennas."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Coefficients, Samples
from ..schemes.space_time import MAX_RECEIVERS, check_streams
from .multiuser import MAX_ORDER, MultiuserChannel


def mimo_channel(
    chips: ArrayLike, taps: ArrayLike, noise_var: float = 0.0, *, seed: int = 0
) -> Samples:
    """Passes chips[antenna, chip] through multipath, and returns received[rx, chip] in full.

    Args:
        taps: [antenna, rx, tap].
        noise_var: Per chip. Each receive antenna has noise of its own.

    >>> mimo_channel([[1, 0], [0, 2]], [[[1, 1]], [[0, 3]]]).real.tolist()
    [[1.0, 1.0, 6.0]]
    """
    channel = MimoChannel(taps, noise_var, seed)
    return channel(check_streams("chips", chips, "antenna", channel.antennas), True)


class MimoChannel:
    """A `MultiuserChannel` for each receive antenna, so a stream may be cut anywhere."""

    def __init__(self, taps: ArrayLike, noise_var: float, seed: int) -> None:
        paths = _check_paths(taps)
        self.receivers, self.antennas = paths.shape[:2]
        root = np.random.SeedSequence(_checks.whole_number("seed", seed, 0, 2**32 - 1))
        self._channels = [
            MultiuserChannel(list(own), noise_var, own_seed)
            for own, own_seed in zip(paths, root.generate_state(len(paths)), strict=True)
        ]
        self._started = False

    def set_taps(self, taps: ArrayLike) -> None:
        paths = _check_paths(taps)
        if paths.shape[:2] != (self.receivers, self.antennas):
            raise ValueError(
                f"taps is for {paths.shape[1]} x {len(paths)} antennas; the channel was made "
                f"for {self.antennas} x {self.receivers}"
            )
        for channel, own in zip(self._channels, paths, strict=True):
            channel.responses = list(own)

    def set_noise_var(self, noise_var: float) -> None:
        for channel in self._channels:
            channel.noise_var = _checks.noise_variance(noise_var)

    def __call__(self, chips: Samples, last: bool) -> Samples:
        """[rx, chip] from [antenna, chip]. The tail follows the last chips."""
        self._started |= bool(chips.size)
        tail = self._channels[0].order if last and self._started else 0
        received = np.empty((self.receivers, chips.shape[1] + tail), np.complex64)
        for channel, out in zip(self._channels, received, strict=True):
            channel(list(chips), out)
        return received


def _check_paths(taps: ArrayLike) -> Coefficients:
    """[rx, antenna, tap]"""
    given = _checks.complex_array("taps", taps, ["antenna", "rx", "tap"])
    if max(given.shape[:2]) > MAX_RECEIVERS or given.shape[2] > MAX_ORDER + 1:
        raise ValueError(
            f"taps has shape {given.shape}; it must be [antenna, rx, tap], with up to "
            f"{MAX_RECEIVERS} antennas on each side and up to {MAX_ORDER + 1} taps"
        )
    return given.swapaxes(0, 1)
