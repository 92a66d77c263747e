# SPDX-License-Identifier: GPL-3.0-or-later
"""Despreader and equalizers for all users, in one pass."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Samples
from .._native import _kernels
from ..schemes.constellation import Constellation
from ..schemes.kernels import despreader_kernel
from ..schemes.scheme import Scheme, check_scheme
from .antennas import antenna_samples, each_users_taps
from .equalizer import Equalizer


class Receiver:
    """Turns received chips into every user's unbiased symbols.

    The arguments are those of `Equalizer`, with a list of taps for each user. To combine
    up to four receive antennas, give taps_by_user[antenna, user, tap].

    Attributes:
        antennas: How many the taps are for.
        symbol_noise_var: Noise plus residual interference, [user, symbol of a block].
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str,
        taps_by_user: Sequence[ArrayLike] | ArrayLike,
        noise_var: float = 0.0,
        *,
        constellation: Any = "qpsk",
    ) -> None:
        self._scheme = check_scheme(scheme)
        self._despreader = despreader_kernel(scheme, range(scheme.users))
        points = Constellation(constellation).points
        equalizers = []
        for user, taps in enumerate(each_users_taps(taps_by_user, scheme.users)):
            try:
                equalizers.append(
                    Equalizer(scheme, kind, taps, noise_var, constellation=points, user=user)
                )
            except ValueError as error:
                raise ValueError(f"user {user}: {error}") from None
        self.antennas = equalizers[0].antennas
        self._equalizers = [each._kernel for each in equalizers]
        self.symbol_noise_var = np.array([each.symbol_noise_var for each in equalizers])

    def __call__(self, received: ArrayLike) -> Samples:
        """Takes received[time] or received[antenna, time], and returns symbols[user, time].

        A last partial block is treated as by `Scheme.despread`.
        """
        scheme = self._scheme
        chips = antenna_samples("received", received, self.antennas)
        _checks.whole_blocks("received", chips[0], scheme.chips_per_block, scheme.guard)
        return _kernels.receive(self._despreader, self._equalizers, chips)
