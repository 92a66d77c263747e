# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of the schemes that leave a matrix to invert, and not a convolution."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .. import _checks
from .._checks import Coefficients, Samples
from .scheme import Scheme

MAX_MODEL_ENTRIES = 1 << 24
"""In one array of a design: 256 MB."""


@dataclass(frozen=True)
class LinearModel:
    """A block as independent groups of observations, each of which depends on a few symbols:

        observed[group] = responses[group] @ symbols[group] + noise

    Attributes:
        responses: [group, observation, symbol].
        noise: For unit noise per chip: one variance, or [group, observation, observation].
        neighbours: [group, observation, symbol], the responses to symbols of other groups.
        clear: The observations that those do not reach.
    """

    responses: Coefficients
    noise: float | Coefficients = 1.0
    neighbours: Coefficients | None = None
    clear: tuple[int, int | None] = (0, None)


class MatrixScheme(Scheme):
    """Is spread like any scheme, but received by `Detector`: it has no despreader."""

    _shared: bool
    """Whether each group holds symbols of all users. If not, the groups go user by user."""

    _lookahead = 0
    """Chips of the next block that `_observe` needs."""

    _why_no_despreader: str

    @abstractmethod
    def _observe(self, chips: Samples) -> Samples:
        """[group, block, observation] from whole blocks and the lookahead. It knows no channel.

        If all groups of a block have the same model, they may count as blocks of one group.
        """

    @abstractmethod
    def _model(self, taps: Coefficients) -> LinearModel:
        """For taps[user, tap], L+1 each."""

    def despreading_matrix(self, user: int) -> NoReturn:
        raise ValueError(
            f"{type(self).__name__} has no despreader or single-user equalizer: "
            f"{self._why_no_despreader}. Receive it with Detector or detector_cc"
        )


class MatrixView:
    """A `MatrixScheme` as `Detector` sees it. `DespreadView` is the same for other schemes."""

    def __init__(self, scheme: MatrixScheme) -> None:
        self.observe, self.model = scheme._observe, scheme._model


def users_interfere(scheme: Scheme) -> bool:
    return isinstance(scheme, MatrixScheme) and scheme._shared


def lookahead(scheme: Scheme) -> int:
    """Chips of the next block that a detector needs."""
    return scheme._lookahead if isinstance(scheme, MatrixScheme) else 0


def check_model_size(entries: int) -> None:
    if entries > MAX_MODEL_ENTRIES:
        raise ValueError(
            f"these sizes need matrices of {entries} entries, and the limit is "
            f"{MAX_MODEL_ENTRIES}; use fewer users or a shorter block_len"
        )


def taps_array(scheme: Scheme, taps_by_user: object) -> Coefficients:
    """[user, tap], checked, with zeros up to L+1 taps."""
    rows = _checks.taps_for_each_user(taps_by_user, scheme.users)
    return np.array([fit_taps(scheme, row, f"user {user}") for user, row in enumerate(rows)])


def fit_taps(scheme: Scheme, taps: Coefficients, whose: str) -> Coefficients:
    taps, room = np.trim_zeros(taps, "b"), scheme.guard + 1
    if len(taps) > room:
        raise ValueError(
            f"{whose} has {len(taps)} taps; guard={scheme.guard} allows at most {room}"
        )
    if len(taps):  # one of several antennas may hear nothing
        _checks.real_number(f"the largest tap of {whose}", float(np.abs(taps).max()), 1e-30, 1e30)
    return np.pad(taps, (0, room - len(taps)))


def array_of_either(name: str, value: Any, *layouts: Sequence[str]) -> Coefficients:
    """`_checks.complex_array`, in whichever layout has as many axes as the value."""
    depth, entry = 0, value
    while np.iterable(entry) and not isinstance(entry, str) and depth < 4:
        depth, entry = depth + 1, next(iter(entry), None)
    return _checks.complex_array(name, value, min(layouts, key=lambda axes: abs(len(axes) - depth)))
