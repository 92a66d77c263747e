# SPDX-License-Identifier: GPL-3.0-or-later
"""The single-user equalizer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from .._native import _kernels
from ..schemes.constellation import Constellation
from ..schemes.kernels import block_model
from ..schemes.scheme import Scheme, check_scheme, check_user
from .antennas import antenna_samples, taps_by_antenna

KINDS = ("zf", "mmse", "fft", "fft-zf", "dfe", "dfe-zf", "ml")


class Equalizer:
    """Turns one user's despread samples into unbiased symbols, block by block.

    With H the channel's convolution matrix and R the scheme's noise covariance, the kinds are

        "mmse", "zf"      (H^H R^-1 H + v I)^-1 H^H R^-1 samples / gain
        "fft", "fft-zf"   a weight for each DFT bin, after overlap-add if there is no prefix
        "dfe", "dfe-zf"   decision feedback, from a block's first symbol to its last
        "ml"              maximum likelihood, by a Viterbi search of at most 4096 states

    where v is noise_var, or 0 for zero forcing. All give soft symbols: the decision is the
    nearest point. For "ml" every symbol must be a point, so not a zero that fills up a block.

    With several receive antennas, H^H R^-1 H and H^H R^-1 samples are sums over the antennas,
    which is maximal-ratio combining. Their noise must be independent and of equal variance.

    Args:
        taps: At most `scheme.guard + 1`; or taps[antenna, tap] for up to four antennas.
        noise_var: Per chip, at the receiver's input.
        constellation: "bpsk", "qpsk", "16qam", a list of points or a GNU Radio
            constellation: what "dfe" and "ml" decide among.
        user: Whose noise covariance to use. Users differ in it only when they have
            signature points other than the regular ones.

    Attributes:
        antennas: How many the taps are for.
        symbol_noise_var: Noise plus residual interference in each symbol of a block.
            For "dfe" and "ml" it supposes that the other decisions are right.
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str,
        taps: ArrayLike,
        noise_var: float = 0.0,
        *,
        constellation: Any = "qpsk",
        user: int = 0,
    ) -> None:
        self._scheme = check_scheme(scheme)
        rows = taps_by_antenna(taps)
        self.antennas = len(rows)
        self._kernel = _kernels.Equalizer(
            block_model(scheme, check_user(scheme, user)),
            _checks.one_of("equalizer", kind, KINDS),
            rows,
            _checks.noise_variance(noise_var),
            Constellation(constellation).points,
        )
        self.symbol_noise_var = np.array(self._kernel.symbol_noise_var())

    def __call__(self, samples: ArrayLike) -> Samples:
        """Takes samples[time] or samples[antenna, time], and returns symbols[time].

        A last partial block is dropped with a warning.
        """
        rows = antenna_samples("samples", samples, self.antennas)
        _checks.whole_blocks("samples", rows[0], self._scheme.samples_per_block)
        return self._kernel(rows).ravel()
