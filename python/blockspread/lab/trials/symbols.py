# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors of uncoded symbols, for any scheme, equalizer and estimator."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ... import _checks
from ..engine.trial import Draws
from .costs import draws_in_batch
from .estimation import ESTIMATORS
from .settings import LinkSettings, frozen
from .simulation import MAX_CHIPS, Simulation
from .symbol_theory import expected

MEASURES = ("ber", "ser", "mse", "nmse")
DESPREADERS = ("plain", "offset")


@dataclass(frozen=True, kw_only=True)
class SymbolTrial(LinkSettings):
    """Sends bursts of blocks at chip rate, with perfect timing. A draw is one burst of all users.

    It has the settings of `LinkSettings`, and those below.

    >>> round(SymbolTrial(modulation="bpsk", ebn0_db=4).theory(), 4)
    0.0125

    Attributes:
        equalizer: A kind of `Equalizer` or of `Detector`.
        estimator: "known" channels; "pilots"; "subspace", which is blind but for the phase;
            "subspace-ideal", which takes its complex factor from the true channel, as the
            papers do; or "finite-alphabet".
        blocks: Of data in a draw. One estimate serves them all, and a blind one comes from them.
        pilot_blocks: Ahead of the data.
        precoder: "ifft" or a matrix, as for `Precoder`. "finite-alphabet" implies the first.
        active: How many of the users send; by default all. Each draw picks them at random.
        despreader: Each user's receiver knows its own carrier offset. The "offset" despreader
            knows the others' too, and the "plain" one lets them leak.
        measure: "ber" or "ser"; "mse", the mean squared error of the equalized symbols; or
            "nmse", that of the estimated taps over their power.
    """

    estimator: str = "known"
    blocks: int | None = None
    pilot_blocks: int | None = None
    precoder: Any = None
    active: int | None = None
    despreader: str = "plain"
    measure: str = "ber"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.one_of("estimator", self.estimator, ESTIMATORS)
        _checks.one_of("despreader", self.despreader, DESPREADERS)
        _checks.one_of("measure", self.measure, MEASURES)
        self._check(_checks.whole_number, "blocks", 1, MAX_CHIPS, optional=True)
        self._check(_checks.whole_number, "pilot_blocks", 0, MAX_CHIPS, optional=True)
        self._check(_checks.whole_number, "active", 1, self.users, optional=True)
        vars(self)["precoder"] = frozen("precoder", self.precoder)
        if self.measure == "nmse" and self.estimator == "known":
            raise ValueError("measure is 'nmse', the error of an estimate; choose an estimator")
        simulation_of(self)

    def run(self, rng: np.random.Generator) -> Draws:
        simulation = simulation_of(self)
        totals = np.array([simulation.draw(rng) for _ in range(draws_in_batch(simulation))])
        symbols = simulation.scenes.wanted * simulation.blocks * simulation.scheme.block_len
        sizes = {"ber": symbols * simulation.constellation.bits_per_symbol, "ser": symbols}
        return Draws(totals, sizes.get(self.measure))

    def theory(self) -> float | None:
        """What `run` should find; None where there is no formula."""
        return expected(simulation_of(self))


@lru_cache(maxsize=32)
def simulation_of(trial: SymbolTrial) -> Simulation:
    return Simulation(trial)
