# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and estimation errors in closed form."""

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from ... import _checks
from ...channels.resampler import Reals
from ...receivers.blind.channel import check_redundant, convolution_matrix, orthogonality_gram
from ...receivers.whitening import Whitener
from ...schemes.scheme import Scheme, check_user

# A bit error rate is the sum of weight * Q(sqrt(factor * SINR)) over these pairs.
_BIT_TERMS = {
    "bpsk": [(1.0, 2.0)],
    "qpsk": [(1.0, 1.0)],
    "16qam": [(3 / 4, 1 / 5), (1 / 2, 9 / 5), (-1 / 4, 25 / 5)],
}
# The same for a wrong level on one axis, and the number of axes.
_AXIS_TERMS = {"bpsk": (1.0, 2.0, 1), "qpsk": (1.0, 1.0, 2), "16qam": (3 / 2, 1 / 5, 2)}

_MOST_PATTERNS = 1 << 16


def _tail(factor: float, noise_var: ArrayLike) -> Reals:
    with np.errstate(divide="ignore"):
        return np.asarray(scipy.special.ndtr(-np.sqrt(factor / np.asarray(noise_var, float))))


def bit_error_rates(modulation: str, noise_var: ArrayLike) -> Reals:
    """Of Gray-coded symbols of unit energy, in circular Gaussian noise of each variance."""
    terms = [weight * _tail(factor, noise_var) for weight, factor in _BIT_TERMS[modulation]]
    return np.asarray(np.sum(terms, axis=0))


def symbol_error_rates(modulation: str, noise_var: ArrayLike) -> Reals:
    """Likewise."""
    weight, factor, axes = _AXIS_TERMS[modulation]
    wrong = weight * _tail(factor, noise_var)
    return wrong if axes == 1 else wrong * (2 - wrong)


def qpsk_ber(symbol_noise_var: ArrayLike) -> float:
    """The mean of Q(sqrt(SINR)) over a block of Gray-coded QPSK.

    It is exact for ZF. For MMSE it treats the residual interference as Gaussian. For
    decision feedback and maximum likelihood it is a lower bound: errors cause more errors.
    """
    return float(bit_error_rates("qpsk", symbol_noise_var).mean())


def qpsk_ber_among_users(leaks: ArrayLike, symbol_noise_var: ArrayLike) -> float:
    """The mean bit error rate of QPSK symbols into which other QPSK symbols leak.

    A few interferers are bounded, so they make far fewer errors than Gaussian noise of their
    power. This sums over every pattern of the strongest interfering bits, and takes only the
    rest as Gaussian. With one symbol a block it is exact for up to eight interferers.

    Args:
        leaks: [symbol, interferer], the gain with which each interferer arrives.
        symbol_noise_var: For each symbol, of its noise and its interferers together.
    """
    gains = np.asarray(leaks, np.complex128)
    # On one axis, in units of the distance to the decision's boundary.
    steps = -np.sort(-np.abs(np.hstack([gains.real, gains.imag])))
    steps = steps[:, : max(_MOST_PATTERNS // len(steps), 1).bit_length() - 1]
    rest = np.maximum(symbol_noise_var - np.sum(steps**2, axis=1), np.finfo(float).tiny)
    distances = np.ones((len(steps), 1))
    for step in steps.T[:, :, None]:
        distances = np.hstack([distances + step, distances - step])
    return float(scipy.special.ndtr(-distances / np.sqrt(rest)[:, None]).mean())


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
