# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet errors with perfect timing, for any scheme: also those that the link cannot carry."""

import math
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from ... import _checks
from ..._checks import Samples
from ..._native import _projection
from ...schemes.constellation import Constellation
from ...schemes.convolutional import Bits, ConvolutionalCode
from ...schemes.sequences import Reals
from ..engine.trial import Draws
from .reception import EQUALIZERS
from .settings import LinkSettings
from .simulation import Simulation
from .symbols import SymbolTrial, simulation_of

_CODE = ConvolutionalCode((0o133, 0o171))
_CHECKSUM_BITS = 32
_BITS_IN_BATCH = 50_000


@dataclass(frozen=True, kw_only=True)
class TimedPacketTrial(LinkSettings):
    """A draw is pilots and then a packet for each user, at chip rate, with no preamble or header.

    As on the link, a packet has a checksum, the rate-1/2 code of constraint length 7 and an
    interleaver, and its soft decisions weigh each symbol by its noise.
    """

    payload_len: int = 100
    coded: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(_checks.whole_number, "payload_len", 1, 10_000)
        _checks.one_of("equalizer", self.equalizer, EQUALIZERS)  # soft decisions need its noise
        _simulation(self)

    def run(self, rng: np.random.Generator) -> Draws:
        simulation = _simulation(self)
        count = math.ceil(_BITS_IN_BATCH / (self._bits() * self.users))
        return Draws(
            np.array([self._lost(simulation, rng) for _ in range(count)], float),
            simulation.scenes.wanted,
        )

    def theory(self) -> float | None:
        return None

    def _bits(self) -> int:
        """That are sent."""
        bits = 8 * self.payload_len + _CHECKSUM_BITS
        return 2 * (bits + _CODE.memory) if self.coded else bits

    def _lost(self, simulation: Simulation, rng: np.random.Generator) -> int:
        labels, symbols, _, designs = simulation.outcome(rng)
        noise = np.tile(np.vstack([each.symbol_noise_var() for each in designs]), simulation.blocks)
        agreement = _agreement(simulation.constellation, labels, symbols, noise)
        places = rng.permutation(agreement.shape[1])[: self._bits()]
        if not self.coded:
            return int(np.count_nonzero((agreement[:, places] <= 0).any(axis=1)))
        # A scrambler turns any code word into the random bits that were sent.
        data = rng.integers(2, size=self._bits() // 2 - _CODE.memory)
        word, path = _CODE.encode(data), _projection.CodePath(_CODE.generators, True, True)
        gram = np.ones((len(word), 1))
        decoded = (
            _projection.Matched(row * word, gram).decode(1, path) for row in agreement[:, places]
        )
        return sum(bool((bits[: len(data)] != data).any()) for bits in decoded)


def _agreement(constellation: Constellation, labels: Bits, symbols: Samples, noise: Reals) -> Reals:
    """[user, bit]: the log-likelihood ratio in favour of each bit that was sent, by max-log."""
    points = np.arange(len(constellation.points))[:, None, None]
    distances = np.abs(symbols - constellation.points[points]) ** 2 / np.maximum(noise, 1e-12)
    ratios = []
    for bit in range(constellation.bits_per_symbol):
        is_other = (points ^ labels) >> bit & 1
        other, same = (np.where(is_other == side, distances, np.inf).min(axis=0) for side in (1, 0))
        ratios.append(other - same)
    return np.hstack(ratios)


@lru_cache(maxsize=32)
def _simulation(trial: TimedPacketTrial) -> Simulation:
    settings = {each.name: getattr(trial, each.name) for each in fields(LinkSettings)}
    settings |= {
        "snr_db": -10 * math.log10(trial._noise_var(0.5 if trial.coded else 1)),
        "ebn0_db": None,
    }
    per_block = trial._scheme().block_len * Constellation(trial.modulation).bits_per_symbol
    blocks = math.ceil(trial._bits() / per_block)
    return simulation_of(SymbolTrial(**settings, estimator="pilots", blocks=blocks))
