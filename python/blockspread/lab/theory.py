# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and estimation errors in closed form."""

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from .. import _checks
from ..receivers.blind import check_redundant, convolution_matrix, orthogonality_gram
from ..receivers.whitening import Whitener
from ..schemes.scheme import Scheme, check_user


def qpsk_ber(symbol_noise_var: ArrayLike) -> float:
    """The mean of Q(sqrt(SINR)) over a block of Gray-coded QPSK.

    It is exact for ZF. For MMSE it treats the residual interference as Gaussian. For
    decision feedback and maximum likelihood it is a lower bound: errors cause more errors.
    """
    with np.errstate(divide="ignore"):
        return float(np.mean(scipy.special.ndtr(-1 / np.sqrt(symbol_noise_var))))


def blind_nmse(
    scheme: Scheme, taps: ArrayLike, noise_var: float, blocks: int, *, user: int = 0
) -> float:
    """The mean of |c estimate - taps|^2 / |taps|^2 that `blind_channel` reaches with the best c.

    This is Theorem 4 of Leus and Moonen (2000), with the noise whitened. It is of first order
    in the noise, so it holds at high SNR and with many more than K blocks of white symbols.
    """
    whiten, size = Whitener(check_redundant(scheme), check_user(scheme, user)), scheme.block_len
    given = np.trim_zeros(_checks.channel_taps(taps), "b")
    if len(given) > scheme.guard + 1:
        raise ValueError(
            f"there are {len(given)} taps; guard={scheme.guard} allows at most {scheme.guard + 1}"
        )
    count = _checks.whole_number("blocks", blocks, size, 2**53)
    channel = convolution_matrix(np.pad(given, (0, scheme.guard + 1 - len(given))), size)
    null_vectors = np.linalg.qr(whiten(channel.T).T, "complete")[0][:, size:]
    costs = np.linalg.eigvalsh(orthogonality_gram(whiten.adjoint(null_vectors), size))
    snr = np.vdot(given, given).real * count
    return float(_checks.noise_variance(noise_var) / snr * np.sum(1 / costs[1:]))
