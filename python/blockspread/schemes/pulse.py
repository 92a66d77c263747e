# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulse of a chip, for receivers that filter by FFT."""

from typing import NamedTuple

import numpy as np

from .. import _checks
from .sequences import Reals


class RaisedCosine(NamedTuple):
    """Its root, of unit energy and with the peak at time 0. One sample a chip has no pulse."""

    per_chip: int
    rolloff: float

    @classmethod
    def checked(cls, samples_per_chip: object, rolloff: object) -> "RaisedCosine":
        return cls(
            _checks.whole_number("samples_per_chip", samples_per_chip, 1, 8),
            _checks.real_number("rolloff", rolloff, 0.2, 1),
        )

    def spectrum(self, chips: int) -> Reals:
        """Its DFT over the samples of so many chips."""
        if self.per_chip == 1:
            return np.ones(chips)
        cycles = np.abs(np.fft.fftfreq(chips * self.per_chip, 1 / self.per_chip))
        edge = np.clip((cycles - (1 - self.rolloff) / 2) / self.rolloff, 0, 1)
        return np.asarray(np.sqrt(self.per_chip) * np.cos(np.pi / 2 * edge))
