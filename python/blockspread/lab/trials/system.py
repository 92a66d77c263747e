# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two systems that are not schemes share, to be swept over the same channels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Coefficients
from .scene import Scene, Scenes
from .settings import LinkSettings, frozen


@dataclass(frozen=True, kw_only=True)
class SystemTrial(LinkSettings):
    """Of `LinkSettings`, `scheme`, `block_len` and `options` mean nothing here.

    Attributes:
        codes: A name for `named_codes`, or an array.
        blocks: Symbols in a draw; for the projection receiver, bits.
    """

    codes: Any = "random"
    code_len: int | None = None
    estimator: str = "known"
    blocks: int | None = None
    measure: str = "ber"

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["codes"] = frozen("codes", self.codes)
        self._check(_checks.whole_number, "blocks", 2, 1 << 16, optional=True)

    def theory(self) -> float | None:
        return None

    def _one_of(self, system: str, **allowed: tuple[str, ...]) -> None:
        for name, names in allowed.items():
            _checks.one_of(f"with {system}, {name}", getattr(self, name), names)

    def _known_taps(self, scenes: Scenes, scene: Scene, chips: int) -> Coefficients:
        """[sender, rx, tap]: the mean of those inside the guard."""
        rows = [
            each.mean_taps(0, chips)[:, scenes.window(self.guard)] for each in scene.at_antennas()
        ]
        return np.stack(rows, axis=1)
