# SPDX-License-Identifier: GPL-3.0-or-later
"""The C++ equalizer, made from a scheme."""

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Coefficients
from ..._native import _blocks
from ...receivers.antennas import antenna_count, depth, taps_by_antenna
from ...receivers.equalizer import KINDS
from ...schemes.constellation import Constellation
from ...schemes.kernels import block_model
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..runtime.base import NativeBlock, check_same_sizes

if TYPE_CHECKING:
    from ..._native._blocks import _Equalizing
else:
    _Equalizing = object

ANY_USER = -1


def equalizer_settings(
    scheme: Scheme, kind: str, taps: ArrayLike, noise_var: float, user: int, constellation: Any
) -> _blocks.EqualizerSettings:
    first, *further = taps_by_antenna(taps)
    return _blocks.EqualizerSettings(
        block_model(scheme, max(user, 0)),
        _checks.one_of("equalizer", kind, KINDS),
        first,
        _checks.noise_variance(noise_var),
        user,
        Constellation(constellation).points,
        further,
    )


class EqualizerSetters(_Equalizing):
    """What `equalizer_cc` and `receiver_cc` share."""

    def set_kind(self, kind: str) -> None:
        self._set_kind(_checks.one_of("equalizer", kind, KINDS))

    def set_noise_var(self, noise_var: float) -> None:
        self._set_noise_var(_checks.noise_variance(noise_var))

    def set_constellation(self, constellation: Any) -> None:
        self._set_constellation(Constellation(constellation).points)


class equalizer_cc(NativeBlock, EqualizerSetters, _blocks.Equalizer):
    """Turns one user's despread samples into unbiased symbols: `Equalizer` as a block.

    A tag or message named "channel" replaces the taps and noise variance. A last partial
    block is dropped with a warning.

    Args:
        user: Whose noise covariance to use, and whose channel updates to follow. None
            takes user 0's covariance and anyone's updates.
        antennas: Inputs to combine, up to 4; by default the rows of `taps`. Taps and updates
            are then [antenna, tap], though one row given here serves all. Tags come from the
            first input, and the block ends when any input does.
    """

    def __init__(
        self,
        scheme: Scheme,
        kind: str = "mmse",
        taps: ArrayLike = (1,),
        noise_var: float = 0.0,
        *,
        constellation: Any = "qpsk",
        user: int | None = None,
        antennas: int | None = None,
    ) -> None:
        self._scheme = check_scheme(scheme)
        self._user = ANY_USER if user is None else check_user(scheme, user)
        self._antennas = len(taps_by_antenna(taps)) if antennas is None else antenna_count(antennas)
        super().__init__(
            equalizer_settings(scheme, kind, self._rows(taps), noise_var, self._user, constellation)
        )

    def _rows(self, taps: ArrayLike) -> list[Coefficients]:
        rows = taps_by_antenna(taps) * (self._antennas if depth(taps) < 2 else 1)
        if len(rows) != self._antennas:
            raise ValueError(
                f"there are taps for {len(rows)} antennas; the block has {self._antennas}"
            )
        return rows

    def taps(self) -> list[Any]:
        """[tap], or [antenna][tap] if there are several."""
        own = self._settings()[0]
        return [own.taps, *own.further_taps] if own.further_taps else own.taps

    def noise_var(self) -> float:
        return self._settings()[0].noise_var

    def symbol_noise_var(self) -> list[float]:
        """Noise plus residual interference in each symbol of a block, for the current channel."""
        return self._symbol_noise_var()[0]

    def set_taps(self, taps: ArrayLike) -> None:
        self._set_taps(self._rows(taps))

    def set_scheme(self, scheme: Scheme) -> None:
        """From the next block on. The sizes must stay the same."""
        check_same_sizes(self._scheme, scheme)
        self._set_model(block_model(scheme, max(self._user, 0)), self._user)
        self._scheme = scheme

    def set_user(self, user: int | None) -> None:
        self._user = ANY_USER if user is None else check_user(self._scheme, user)
        self.set_scheme(self._scheme)
