# SPDX-License-Identifier: GPL-3.0-or-later
"""The fused C++ receiver, made from a scheme."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ... import _checks
from ..._native import _blocks
from ...schemes.kernels import block_model, despreader_kernel
from ...schemes.scheme import Scheme, check_scheme
from ..runtime.base import NativeBlock, check_same_sizes
from .equalizer import EqualizerSetters, equalizer_settings


class receiver_cc(NativeBlock, EqualizerSetters, _blocks.Receiver):
    """Despreads and equalizes all users, with an output for each: `Receiver` as a block.

    A tag or message named "channel" updates the user that it names, or else all. A last
    partial block is dropped with a warning.

    Args:
        taps_by_user: By default every channel is the identity.
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str = "mmse",
        taps_by_user: Sequence[ArrayLike] | ArrayLike | None = None,
        noise_var: float = 0.0,
        *,
        constellation: Any = "qpsk",
    ) -> None:
        self._scheme = check_scheme(scheme)
        settings = [
            equalizer_settings(scheme, kind, taps, noise_var, user, constellation)
            for user, taps in enumerate(self._check_taps(taps_by_user))
        ]
        super().__init__(despreader_kernel(scheme, range(scheme.users)), settings)

    def taps(self) -> list[list[complex]]:
        """[user][tap]"""
        return [each.taps for each in self._settings()]

    def noise_var(self) -> list[float]:
        """For each user."""
        return [each.noise_var for each in self._settings()]

    def symbol_noise_var(self) -> list[list[float]]:
        """Noise plus residual interference, [user][symbol of a block]."""
        return self._symbol_noise_var()

    def set_taps(self, taps_by_user: Sequence[ArrayLike] | ArrayLike | None) -> None:
        self._set_taps(self._check_taps(taps_by_user))

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        users = range(check_same_sizes(self._scheme, scheme).users)
        self._set_scheme(
            despreader_kernel(scheme, users), [block_model(scheme, user) for user in users]
        )
        self._scheme = scheme

    def _check_taps(self, taps_by_user: object) -> list[_checks.Coefficients]:
        users = self._scheme.users
        given = [[1]] * users if taps_by_user is None else taps_by_user
        return _checks.taps_for_each_user(given, users)
