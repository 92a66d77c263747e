# SPDX-License-Identifier: GPL-3.0-or-later
"""Undoes the colour that despreading gives the noise."""

import numpy as np

from .._checks import Coefficients, Samples
from ..schemes.kernels import despread_noise
from ..schemes.scheme import Scheme


class Whitener:
    """W, such that W n has unit covariance when the chips have noise of unit variance."""

    def __init__(self, scheme: Scheme, user: int) -> None:
        noise = despread_noise(scheme, user)
        self._matrix = noise**-0.5 if noise.ndim == 1 else np.linalg.inv(np.linalg.cholesky(noise))

    def __call__(self, blocks: Samples | Coefficients) -> Coefficients:
        """W times each of blocks[..., sample]."""
        if self._matrix.ndim == 1:
            return np.asarray(blocks * self._matrix, np.complex128)
        return np.asarray(blocks @ self._matrix.T, np.complex128)

    def adjoint(self, columns: Coefficients) -> Coefficients:
        """W^H times columns[sample, vector]."""
        if self._matrix.ndim == 1:
            return np.asarray(self._matrix[:, None] * columns)
        return np.asarray(self._matrix.conj().T @ columns)
