# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling of the rare channels that make all the errors at high SNR."""

import numpy as np

from ..._checks import Coefficients
from ...channels.fading import Fading, complex_normal
from ...channels.resampler import Reals

_CENTRES = 32
_WIDTHS = np.array([0, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
"""In cycles a chip."""
_DEPTHS = 8
_PLAIN, _EXPLORING = 0.1, 0.1
"""Shares of the draws: left as they are, which bounds the weights; and spread evenly."""


class DeepFades:
    """Draws channels that are weak in some band, with the weights that undo the bias.

    Each comes from the true density times exp(-depth * mean power in a band), which is Gaussian
    again. The band lies anywhere. `learn` finds the widths and depths that matter, as in
    population Monte Carlo.

    Args:
        noise_var: Fades reach some way below it.
    """

    def __init__(self, fading: Fading, noise_var: float) -> None:
        # taps = gains @ basis, where the gains have unit variance about their mean.
        _, strengths, directions = np.linalg.svd(fading.scattered, full_matrices=False)
        kept = strengths > 1e-6 * strengths[0]
        self._basis = strengths[kept, None] * directions[kept]
        mean = directions[kept] @ fading.steady / strengths[kept]
        self._depths = np.geomspace(1, max(4 / noise_var, 4), _DEPTHS)

        lags = np.arange(self._basis.shape[1])
        turns = np.exp(-2j * np.pi * np.outer(np.arange(_CENTRES) / _CENTRES, lags))
        self._bands = np.sinc(np.outer(_WIDTHS, lags))[:, None] * turns  # [width, centre, lag]
        apart = np.subtract.outer(lags, lags)
        toeplitz = self._bands[..., np.abs(apart)]
        forms = self._basis @ np.where(apart > 0, toeplitz.conj(), toeplitz) @ self._basis.T
        powers, self._axes = np.linalg.eigh(forms)
        self._means = mean @ self._axes.conj()
        # [depth, width, centre, axis]
        self._variances = 1 / (1 + np.multiply.outer(self._depths, np.maximum(powers, 0)))
        shrinking = np.log(self._variances) - np.abs(self._means) ** 2 * (1 - self._variances)
        self._log_masses = shrinking.sum(axis=3)
        self._shares = self._even = np.full((_DEPTHS, len(_WIDTHS)), 1 / (_DEPTHS * len(_WIDTHS)))
        self._credit = np.zeros_like(self._even)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Coefficients, Reals]:
        """taps[draw, tap], and their weights."""
        kinds = rng.choice(self._shares.size, count, p=self._shares.ravel())
        depth, width = np.divmod(kinds, len(_WIDTHS))
        band = width, rng.integers(_CENTRES, size=count)
        variances = np.where(rng.random((count, 1)) < _PLAIN, 1, self._variances[(depth, *band)])
        gains = variances * self._means[band]
        gains += np.sqrt(variances) * complex_normal(rng, *gains.shape)
        taps = np.einsum("dga,da->dg", self._axes[band], gains) @ self._basis

        size = taps.shape[1]
        correlation = np.fft.ifft(np.abs(np.fft.fft(taps, 2 * size)) ** 2)[:, :size]
        correlation[:, 1:] *= 2  # for the negative lags
        band_powers = (self._bands @ correlation.T).real
        logs = np.multiply.outer(-self._depths.astype(np.float32), band_powers.astype(np.float32))
        logs -= self._log_masses.astype(np.float32)[..., None]
        ratios = np.exp(logs.clip(-80, 80, out=logs), out=logs).mean(axis=2)
        ratios = ratios * self._shares[..., None]
        weights = 1 / (_PLAIN + (1 - _PLAIN) * ratios.sum(axis=(0, 1)))
        self._origins = ratios * weights
        return taps, weights

    def learn(self, contributions: Reals) -> None:
        """Takes each value of the last `draw` times its weight."""
        self._credit += self._origins @ contributions
        if total := self._credit.sum():
            self._shares = (1 - _EXPLORING) * self._credit / total + _EXPLORING * self._even
