# SPDX-License-Identifier: GPL-3.0-or-later
"""The constrained Cramer-Rao bound of blind space-time estimation (Sun and Li, 2007, Section 4).

The paper inverts the covariance of the whole recording. That matrix is block Toeplitz, so but
for its ends the information is a sum over frequencies (Whittle's form), at the cost of matrices
one period wide.
"""

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..._checks import Coefficients
from ...schemes.matrix_scheme import check_model_size
from ...schemes.space_time import SpaceTimeModel, details_of

_FREQUENCIES = 16
"""For each period that a response spans."""


def nmse_bound(system: SpaceTimeModel, taps: Coefficients, noise_var: float) -> NDArray[np.float64]:
    """For each antenna, and one symbol period: (43).

    The four constraints keep each antenna's error orthogonal to its taps, as the best factor does.
    """
    free = scipy.linalg.block_diag(
        *(scipy.linalg.null_space(own.reshape(1, -1).conj()) for own in taps)
    )
    if not free.size:  # one tap, which the factor absorbs
        return np.zeros(len(taps))
    hermitian, symmetric = _information(system, taps, noise_var)
    hermitian, symmetric = free.conj().T @ hermitian @ free, free.T @ symmetric @ free
    plus, minus = hermitian + symmetric, hermitian - symmetric
    fisher = 2 * np.block([[plus.real, -plus.imag], [minus.imag, minus.real]])
    variances = np.diag(np.linalg.inv(fisher)).reshape(2, len(taps), -1)
    return np.asarray(variances.sum(axis=(0, 2)) / np.sum(np.abs(taps) ** 2, axis=(1, 2)))


def _information(
    system: SpaceTimeModel, taps: Coefficients, noise_var: float
) -> tuple[Coefficients, Coefficients]:
    """A and B such that (37) gives an error e in the taps the weight 2 Re(e^H A e + e^T B e)."""
    details = details_of(system)
    antennas, receivers, _ = taps.shape
    size, streams, count = receivers * system.code_len, antennas * system.users, taps.size
    check_model_size(count * max(size, streams) * streams)
    padding = [(0, 0), (0, 0), (0, details.span * system.code_len - details.reach), (0, 0)]
    by_period = np.pad(details.delayed_codes, padding).reshape(
        antennas, system.users, details.span, system.code_len, -1
    )
    hermitian, symmetric = np.zeros((2, count, count), np.complex128)
    frequencies = _FREQUENCIES * details.span
    for frequency in range(frequencies):
        turns = np.exp(-2j * np.pi * frequency / frequencies * np.arange(details.span))
        codes = np.einsum("aumct,m->auct", by_period, turns)
        # The response [sample, stream] to each tap alone: (40).
        slopes = np.einsum("auct,ab,rs->artscbu", codes, np.eye(antennas), np.eye(receivers))
        slopes = slopes.reshape(count, size, streams)
        channel = np.tensordot(taps.ravel(), slopes, 1)
        precision = np.linalg.inv(channel @ channel.conj().T + noise_var * np.eye(size))
        matched = channel.conj().T @ precision
        weighted, seen = precision @ slopes @ (matched @ channel), matched @ slopes
        hermitian += slopes.reshape(count, -1).conj() @ weighted.reshape(count, -1).T
        symmetric += seen.reshape(count, -1) @ seen.swapaxes(1, 2).reshape(count, -1).T
    return hermitian / frequencies, symmetric / frequencies
