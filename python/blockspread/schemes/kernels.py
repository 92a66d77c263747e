# SPDX-License-Identifier: GPL-3.0-or-later
"""What the rest of the module needs of a scheme: its kernels and its noise."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples
from .._native import _kernels
from .scheme import Scheme


def spread_into(scheme: Scheme, blocks: Samples, user: int, chips: Samples) -> None:
    """Fills chips[block, chip] from blocks[block, symbol]."""
    scheme._spread(blocks, user, chips)


def despreader_kernel(scheme: Scheme, users: Sequence[int]) -> _kernels.Despreader:
    """The fastest despreader that the scheme allows, with an output for each of `users`."""
    return scheme._despreader(users)


def despread_noise(scheme: Scheme, user: int) -> NDArray[Any]:
    """`Scheme.noise_covariance`; just its diagonal if that is all there is."""
    return scheme._noise(user)


def white_noise_gain(scheme: Scheme) -> float | None:
    """c, if white chips give every despread sample of every user independent noise of c times
    their variance. None if not, or if the scheme does not declare its copies.

    With D the despreader of all users, that is D D^H = c I, which one random vector tests.
    """
    runs, rng = scheme._as_described.declared_runs, np.random.default_rng(0)
    if not runs:
        return None
    samples = np.exp(2j * np.pi * rng.random((scheme.users, scheme.samples_per_block)))
    chips = np.zeros(scheme.chips_per_block, np.complex128)
    for run in runs:
        own = samples[:, run.first_sample :][:, : run.width]
        np.add.at(chips, run.chips(run.weights.shape[1]), run.weights.conj().T @ own)
    found = despreader_kernel(scheme, range(scheme.users))(chips.astype(np.complex64))
    gain = float(np.sum(np.abs(runs[0].weights[0]) ** 2))
    return gain if np.abs(found / gain - samples).max() < 1e-5 else None


def block_model(scheme: Scheme, user: int) -> _kernels.BlockModel:
    """All that an equalizer needs to know of the scheme."""
    noise = despread_noise(scheme, user)
    precision = 1 / noise if noise.ndim == 1 else np.linalg.inv(noise)
    return _kernels.BlockModel(scheme.block_len, scheme.guard, scheme.cyclic, precision)
