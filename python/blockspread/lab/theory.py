# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates in closed form."""

import numpy as np
import scipy.special
from numpy.typing import ArrayLike


def qpsk_ber(symbol_noise_var: ArrayLike) -> float:
    """The mean of Q(sqrt(SINR)) over a block of Gray-coded QPSK.

    It is exact for ZF. For MMSE it treats the residual interference as Gaussian.
    """
    with np.errstate(divide="ignore"):
        return float(np.mean(scipy.special.ndtr(-1 / np.sqrt(symbol_noise_var))))
