# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel and noise estimation from known blocks."""

import numpy as np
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


class JointEstimator:
    """Fits L+1 taps to each user's despread pilots, weighted by the scheme's noise covariance.

    Args:
        pilots: [user, block, symbol].
        shared: Whether all users have the same channel, which is then estimated once.

    Attributes:
        error: [channel], the squared error of all taps together, for unit noise per chip.
    """

    def __init__(self, scheme: Scheme, pilots: Samples, *, shared: bool) -> None:
        models, weighted, noise = [], [], []
        for user, own in enumerate(pilots):
            whiten, columns = Whitener(scheme, user), delayed_blocks(scheme, own).transpose(2, 0, 1)
            white = whiten(columns).reshape(-1, scheme.samples_per_block)
            models.append(columns.reshape(scheme.guard + 1, -1))
            weighted.append(whiten.adjoint(white.T).T.reshape(scheme.guard + 1, -1))
            noise.append(scheme.noise_covariance(user).diagonal().real.mean())
        if shared:
            models, weighted, noise = [np.hstack(models)], [np.hstack(weighted)], [np.mean(noise)]
        self.kernel, self.error = _design(np.array(models), np.array(weighted), np.array(noise))

    def __call__(self, samples: Samples) -> tuple[Samples, NDArray[np.float64]]:
        """Taps [row, channel, tap] and noise variances, from samples[row, user, block, sample]."""
        return self.kernel(samples)


class LeastSquaresEstimator:
    """`JointEstimator` for one user. It whitens the samples first, so its noise is exact too.

    Args:
        pilots: [block, symbol].
    """

    def __init__(self, scheme: Scheme, user: int, pilots: Samples) -> None:
        self._whiten = Whitener(scheme, user)
        columns = self._whiten(delayed_blocks(scheme, pilots).transpose(2, 0, 1))
        model = columns.reshape(1, scheme.guard + 1, -1)
        self._kernel, _ = _design(model, model, np.ones(1))

    def __call__(self, samples: Samples) -> tuple[Coefficients, float]:
        """The taps and the noise variance per chip, from samples[block, sample]."""
        white = self._whiten(samples).reshape(1, -1)
        level = float(np.abs(white).max()) or 1.0  # the kernel has single precision's range
        taps, noise_var = self._kernel(white / level)
        return level * taps[0, 0].astype(np.complex128), level**2 * float(noise_var[0, 0])


def _design(
    models: Coefficients, weighted: Coefficients, noise: NDArray[np.float64]
) -> tuple[_link.PilotEstimator, NDArray[np.float64]]:
    """The kernel and each channel's error, from what each tap adds to the samples.

    Args:
        models: [channel, tap, sample].
        weighted: The same, times the inverse of the noise covariance.
        noise: The mean variance of each channel's samples, for unit noise per chip.
    """
    inverses = np.linalg.pinv(weighted.conj() @ models.swapaxes(1, 2), hermitian=True)
    error = np.trace(inverses, axis1=1, axis2=2).real
    matrices = inverses @ weighted.conj(), models
    to_taps, to_samples = (np.stack([each.real, each.imag], axis=2) for each in matrices)
    residual = noise * (models.shape[2] - models.shape[1])
    return _link.PilotEstimator(to_taps, to_samples, error, residual), error
