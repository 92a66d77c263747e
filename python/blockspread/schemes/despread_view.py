# SPDX-License-Identifier: GPL-3.0-or-later
"""A block-spreading scheme and its users' precoders, as `Detector` sees a `MatrixScheme`."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from .. import _checks
from .._checks import Coefficients, Samples
from .kernels import despreader_kernel
from .matrix_scheme import LinearModel, check_model_size
from .precoder import Precoder, check_precoder
from .scheme import Scheme


class DespreadView:
    """Each user is a group, and its despread samples are the observations."""

    def __init__(self, scheme: Scheme, precoder: Precoder | Sequence[Precoder] | None) -> None:
        check_model_size(scheme.users * scheme.samples_per_block**2)
        self._scheme = scheme
        self._despreader = despreader_kernel(scheme, range(scheme.users))
        if precoder is None:
            self._precoders = [np.eye(scheme.block_len, dtype=np.complex128)] * scheme.users
            return
        listed = precoder if isinstance(precoder, Sequence) else [precoder] * scheme.users
        self._precoders = [
            check_precoder(each, scheme.block_len).matrix
            for each in _checks.one_for_each_user("precoder", listed, scheme.users)
        ]

    def observe(self, chips: Samples) -> Samples:
        scheme = self._scheme
        return self._despreader(chips).reshape(scheme.users, -1, scheme.samples_per_block)

    def model(self, taps: Coefficients) -> LinearModel:
        scheme = self._scheme
        responses = [
            channel_matrix(scheme, own) @ precoder
            for own, precoder in zip(taps, self._precoders, strict=True)
        ]
        noise = [scheme.noise_covariance(user) for user in range(scheme.users)]
        return LinearModel(np.array(responses), np.array(noise))


def channel_matrix(scheme: Scheme, taps: Coefficients) -> Coefficients:
    """[sample, symbol]: what `despread` yields for each symbol of a block."""
    column = np.pad(taps, (0, scheme.samples_per_block - len(taps)))
    return np.asarray(scipy.linalg.circulant(column)[:, : scheme.block_len])
