# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors of uncoded symbols, for any scheme, equalizer and estimator."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..engine.trial import Draws
from . import shortcut
from .costs import draws_in_batch
from .settings import SymbolSettings
from .simulation import Simulation
from .symbol_theory import expected


@dataclass(frozen=True, kw_only=True)
class SymbolTrial(SymbolSettings):
    """Sends bursts of blocks at chip rate, with perfect timing. A draw is one burst of all users.

    >>> round(SymbolTrial(modulation="bpsk", ebn0_db=4).theory(), 4)
    0.0125
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        simulation_of(self)

    def run(self, rng: np.random.Generator) -> Draws:
        simulation = simulation_of(self)
        draws = draws_in_batch(simulation)
        if shortcut.applies(simulation):
            totals = shortcut.errors(simulation, rng, draws)
        else:
            totals = np.array([simulation.draw(rng) for _ in range(draws)])
        symbols = simulation.scenes.wanted * simulation.symbols
        sizes = {"ber": symbols * simulation.constellation.bits_per_symbol, "ser": symbols}
        return Draws(totals, sizes.get(self.measure))

    def theory(self) -> float | None:
        """What `run` should find; None where there is no formula."""
        return expected(simulation_of(self))


@lru_cache(maxsize=32)
def simulation_of(trial: SymbolTrial) -> Simulation:
    return Simulation(trial)
