# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls a user's own equalizer as docs/guide/adding-a-scheme.md says, and checks its result."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._checks import Samples
from ...schemes.scheme import Scheme
from .own import Own


class OwnEqualizer:
    """The user's equalizer for one channel, with the members of a kernel."""

    def __init__(self, label: str, equalize: Any, block_len: int) -> None:
        if not callable(equalize):
            raise TypeError(
                f"the equalizer {label} returned {equalize!r:.60}; it must return something to "
                "call with the despread samples"
            )
        self._label, self._equalize, self._block_len = label, equalize, block_len

    def __call__(self, samples: Samples) -> Samples:
        """Takes [block, sample]."""
        symbols = np.asarray(self._equalize(samples.flatten()), np.complex64)
        if symbols.shape != (shape := (len(samples) * self._block_len,)):
            raise ValueError(
                f"the equalizer {self._label} turned {samples.size} samples into an array of shape "
                f"{symbols.shape}; it must be {shape}, with block_len symbols for each block"
            )
        return symbols

    def symbol_noise_var(self) -> list[float]:
        """Unknown, which is why there is no theory."""
        return [np.nan] * self._block_len


def own_designer(
    own: Own, scheme: Scheme, points: Samples
) -> Callable[[int, list[complex], float], OwnEqualizer]:
    """What it returns takes a user, its taps and the noise variance."""

    def call(function: Any, user: int, taps: list[complex], noise_var: float) -> Any:
        channel = {"taps": np.array(taps), "noise_var": noise_var}
        offered = {"user": user, "constellation": points.copy()}
        asked = {name: offered[name] for name in offered.keys() & names}
        if channel.keys() <= names:  # by name, as other arguments may stand between them
            return function(scheme, **channel, **asked)
        return function(scheme, *channel.values(), **asked)

    try:
        signature = inspect.signature(own.value)
        names = set(signature.parameters)
        call(signature.bind, 0, [], 0)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"the equalizer {own.label} must be a class or a function that takes "
            f"(scheme, taps, noise_var): {error}"
        ) from None
    return lambda *channel: OwnEqualizer(own.label, call(own.value, *channel), scheme.block_len)
