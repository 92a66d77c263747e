# SPDX-License-Identifier: GPL-3.0-or-later
"""The test signal: a frame and a tone in turn.

The frames show what a link would get, and their spacing shows the sample clock and lost samples.
The tone shows the oscillators, and leaves the rest of the band empty for leakage and images. It
is also found where the frames are too weak or too far off frequency.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._checks import Samples
from ...link.link import Link
from ...link.transmitter import PacketTransmitter

AMPLITUDE = 0.25
"""The RMS of frame and tone alike, which is that of `blockspread tx`."""

_PAYLOAD = b"selftest"
_TONE = 0.11  # of the sample rate; no simple fraction, so that its harmonics miss its image


class Probe:
    """
    Attributes:
        period: The samples from one frame to the next. The tone fills three fifths.
        symbol_energy: Of one user, against the signal's power.
    """

    def __init__(self, rate: float) -> None:
        self.link = Link(sample_rate=rate)
        self.chip_rate = rate / self.link.samples_per_chip
        self.width = (1 + self.link.rolloff) * self.chip_rate
        self.tone_hz = _TONE * rate
        self._frame_len = self.link.frame_len(len(_PAYLOAD))
        self.period = self._frame_len * 5 // 2
        self.symbol_energy = PacketTransmitter(self.link, amplitude=1).symbol_energy

    def __iter__(self) -> Iterator[Samples]:
        """One period after another, for ever."""
        transmitter = PacketTransmitter(self.link, amplitude=AMPLITUDE)
        turns = _TONE * np.arange(self.period - self._frame_len)
        tone = (AMPLITUDE * np.exp(1j * math.tau * turns)).astype(np.complex64)
        while True:
            yield np.concatenate([transmitter([_PAYLOAD] * self.link.scheme.users), tone])
