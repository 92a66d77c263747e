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


def block_model(scheme: Scheme, user: int) -> _kernels.BlockModel:
    """All that an equalizer needs to know of the scheme."""
    noise = despread_noise(scheme, user)
    precision = 1 / noise if noise.ndim == 1 else np.linalg.inv(noise)
    return _kernels.BlockModel(scheme.block_len, scheme.guard, scheme.cyclic, precision)
