# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit errors and error vectors."""

import math
from dataclasses import dataclass

import numpy as np

from .._checks import Samples
from ..schemes.constellation import Constellation, differing_bits


def energy(samples: Samples) -> float:
    parts = np.ascontiguousarray(samples).view(np.float32).ravel().astype(np.float64)
    return float(np.einsum("i,i", parts, parts))  # not BLAS, whose threads would spin


@dataclass(frozen=True)
class ErrorCount:
    """A tally, which can be added to another."""

    symbols: int = 0
    bits: int = 0
    bit_errors: int = 0
    error_energy: float = 0.0
    sent_energy: float = 0.0

    @staticmethod
    def between(received: Samples, sent: Samples, constellation: Constellation) -> "ErrorCount":
        """A NaN or Inf counts as a symbol of 0, so that it cannot poison a total."""
        error_energy = energy(received - sent)
        if not math.isfinite(error_energy):
            received, sent = (np.where(np.isfinite(each), each, 0) for each in (received, sent))
            error_energy = energy(received - sent)
        decided, meant = constellation.decide(received), constellation.decide(sent)
        wrong = decided != meant
        return ErrorCount(
            symbols=len(sent),
            bits=len(sent) * constellation.bits_per_symbol,
            bit_errors=int(differing_bits(decided[wrong], meant[wrong]).sum()),
            error_energy=error_energy,
            sent_energy=energy(sent),
        )

    def __add__(self, other: "ErrorCount") -> "ErrorCount":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return ErrorCount(*(mine + theirs for mine, theirs in pairs))

    @property
    def ber(self) -> float:
        return self.bit_errors / self.bits if self.bits else math.nan

    @property
    def evm(self) -> float:
        return math.sqrt(self.error_energy / self.sent_energy) if self.sent_energy else math.nan
