# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO multipath channel, for loopback."""

from numpy.typing import ArrayLike

from ..._checks import Samples
from ...channels.mimo import MimoChannel
from ..runtime.multiport import MultiportBlock

_TYPICAL_BLOCK = 128  # chips; it sizes the buffers


class mimo_channel_cc(MultiportBlock):
    """`mimo_channel` as a block: an input for each antenna, an output for each receive antenna.

    The same seed gives the same noise, however the stream is cut. Tags keep their offsets.
    """

    def __init__(self, taps: ArrayLike, noise_var: float = 0.0, *, seed: int = 0) -> None:
        self._channel = channel = MimoChannel(taps, noise_var, seed)
        super().__init__(channel.antennas, channel.receivers, _TYPICAL_BLOCK, _TYPICAL_BLOCK)
        self._tag_targets = range(channel.receivers)

    def set_taps(self, taps: ArrayLike) -> None:
        """The numbers of antennas must stay the same."""
        with self._lock:
            self._channel.set_taps(taps)

    def set_noise_var(self, noise_var: float) -> None:
        with self._lock:
            self._channel.set_noise_var(noise_var)

    def _place(self, item: int) -> int:
        return item

    def _convert(self, items: Samples, last: bool) -> Samples:
        return self._channel(items, last)
