# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel and noise estimation from known blocks."""

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from .._checks import Coefficients, Samples
from .._native import _link
from ..schemes.scheme import Scheme
from .whitening import Whitener


def delayed_blocks(scheme: Scheme, blocks: Samples) -> Coefficients:
    """[block, sample, tap]: times the taps, it is what `despread` yields for the blocks."""
    padded = np.zeros((len(blocks), scheme.samples_per_block), np.complex128)
    padded[:, : scheme.block_len] = blocks
    return np.stack([np.roll(padded, lag, axis=1) for lag in range(scheme.guard + 1)], axis=2)


class LeastSquaresEstimator:
    """Fits L+1 taps to the despread pilots, weighted by the scheme's noise covariance.

    Args:
        pilots: [block, symbol].
    """

    def __init__(self, scheme: Scheme, user: int, pilots: Samples) -> None:
        self._whiten = Whitener(scheme, user)
        columns = self._whiten(delayed_blocks(scheme, pilots).transpose(2, 0, 1))
        self._basis, self._triangle = np.linalg.qr(columns.reshape(scheme.guard + 1, -1).T)

    def __call__(self, samples: Samples) -> tuple[Coefficients, float]:
        """The taps and the noise variance per chip, from samples[block, sample]."""
        white = self._whiten(samples).ravel()
        explained = (white.conj() @ self._basis).conj()
        residual = white - self._basis @ explained
        noise_var = np.vdot(residual, residual).real / (len(white) - len(explained))
        taps = scipy.linalg.solve_triangular(self._triangle, explained, check_finite=False)
        return taps, float(noise_var)


class JointEstimator:
    """`LeastSquaresEstimator` for all users in one call.

    Args:
        pilots: [user, block, symbol].
        shared: Whether all users have the same channel, which is then estimated once.

    Attributes:
        error: [channel], the squared error of all taps together, for unit noise per chip.
    """

    def __init__(self, scheme: Scheme, pilots: Samples, *, shared: bool) -> None:
        solvers, grams, models, noise = [], [], [], []
        for user, own in enumerate(pilots):
            single = LeastSquaresEstimator(scheme, user, own)
            model = delayed_blocks(scheme, own)
            grams.append(single._triangle.conj().T @ single._triangle)
            # model^H times the inverse of the noise covariance
            white = single._whiten(model.transpose(2, 0, 1)).reshape(-1, scheme.samples_per_block)
            weighted = single._whiten.adjoint(white.T).conj().T
            solvers.append(weighted.reshape(scheme.guard + 1, -1))
            models.append(model.reshape(-1, scheme.guard + 1))
            noise.append(scheme.noise_covariance(user).diagonal().real.mean())
        if shared:
            solvers, grams = [np.hstack(solvers)], [np.sum(grams, axis=0)]
            models, noise = [np.vstack(models)], [np.mean(noise)]
        inverses = np.linalg.inv(grams)
        self.error = np.trace(inverses, axis1=1, axis2=2).real
        residual = np.array(noise) * (len(models[0]) - scheme.guard - 1)
        matrices = inverses @ solvers, np.swapaxes(models, 1, 2)
        to_taps, to_samples = (np.stack([each.real, each.imag], axis=2) for each in matrices)
        self.kernel = _link.PilotEstimator(to_taps, to_samples, self.error, residual)

    def __call__(self, samples: Samples) -> tuple[Samples, NDArray[np.float64]]:
        """Taps [row, channel, tap] and noise variances, from samples[row, user, block, sample]."""
        return self.kernel(samples)
