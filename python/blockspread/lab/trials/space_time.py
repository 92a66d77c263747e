# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time coded CDMA as Sun and Li (2007) set it up. A draw is new codes and channels."""

from dataclasses import dataclass, field

import numpy as np

from ..._checks import Coefficients, Samples
from ...channels.mimo import mimo_channel
from ...receivers.blind.subspace import EstimationError
from ...receivers.space_time.cdma import SpaceTimeCdma
from ...receivers.space_time.detector import SpaceTimeDetector
from ...schemes.constellation import Constellation
from ..engine.identity import OMIT_DEFAULT
from ..engine.trial import Draws
from .space_time_system import nmse

CODE_LEN = 32
TAPS = 30
_QPSK = Constellation("qpsk")


@dataclass(frozen=True)
class Downlink:
    """QPSK on random codes, through equally strong Rayleigh taps of unit mean energy in all."""

    users: int
    receivers: int
    snr_db: float
    """1 / noise_var. Each antenna sends a symbol with unit energy."""
    symbols: int
    antennas: int = 2

    @property
    def noise_var(self) -> float:
        return float(10 ** (-self.snr_db / 10))

    def draw(self, rng: np.random.Generator) -> tuple[SpaceTimeCdma, Coefficients]:
        """The codes, and taps[antenna, rx, tap]."""
        system = SpaceTimeCdma.with_random_codes(
            self.users, CODE_LEN, TAPS, antennas=self.antennas, seed=int(rng.integers(2**32))
        )
        parts = rng.standard_normal((self.antennas, self.receivers, 2 * TAPS)) / np.sqrt(2 * TAPS)
        return system, parts.view(np.complex128)

    def send(
        self, system: SpaceTimeCdma, taps: Coefficients, rng: np.random.Generator
    ) -> tuple[Samples, Samples]:
        """symbols[user, symbol] and received[rx, chip]."""
        sent = rng.choice(_QPSK.points, (self.users, self.symbols))
        chips = system.spread(sent)
        return sent, mimo_channel(chips, taps, self.noise_var, seed=int(rng.integers(2**32)))


@dataclass(frozen=True)
class SpaceTimeNmse:
    """The blind estimate's NMSE with each antenna's best factor: 1 if it gives no estimate."""

    link: Downlink
    all_codes: bool
    """Otherwise it knows user 0's alone."""
    constraint: str = field(default="response", metadata=OMIT_DEFAULT)
    """As for `SpaceTimeCdma.blind_channel`."""

    def run(self, rng: np.random.Generator) -> Draws:
        system, taps = self.link.draw(rng)
        received = self.link.send(system, taps, rng)[1]
        known = system if self.all_codes else _user_0(system)
        estimate = _fitted(known, received, taps, self.constraint)
        return Draws(np.array([nmse(estimate, taps)]), None)


@dataclass(frozen=True)
class SpaceTimeBound:
    """The Cramer-Rao bound of that NMSE."""

    link: Downlink

    def run(self, rng: np.random.Generator) -> Draws:
        system, taps = self.link.draw(rng)
        bounds = system.cramer_rao_bound(taps, self.link.noise_var, self.link.symbols)
        return Draws(bounds.mean(keepdims=True), None)


@dataclass(frozen=True)
class SpaceTimeErrors:
    """Symbol errors of user 0. Without an estimate it can only guess."""

    link: Downlink
    detector: str
    blind: bool = True
    """Whether the channel is estimated from user 0's codes, with the best factors, or given."""

    def run(self, rng: np.random.Generator) -> Draws:
        system, taps = self.link.draw(rng)
        sent, received = self.link.send(system, taps, rng)
        if self.blind:
            taps = _fitted(_user_0(system), received, taps)
        detected = np.zeros_like(sent)
        if taps.any():
            detected = SpaceTimeDetector(
                system, self.detector, taps, self.link.noise_var, training=received
            )(received)
        wrong = _QPSK.decide(detected[0]) != _QPSK.decide(sent[0])
        return Draws(wrong.sum(keepdims=True, dtype=np.float64), self.link.symbols)


def _user_0(system: SpaceTimeCdma) -> SpaceTimeCdma:
    return SpaceTimeCdma(system.codes[:, :1], TAPS, unknown_users=system.users - 1)


def _fitted(
    system: SpaceTimeCdma, received: Samples, taps: Coefficients, constraint: str = "response"
) -> Coefficients:
    """The blind estimate, with its factors from the true taps. Zeros if there is none."""
    try:
        estimate = system.blind_channel(received, constraint=constraint)
    except EstimationError:
        return np.zeros_like(taps)
    return np.asarray(estimate * np.sum(estimate.conj() * taps, (1, 2), keepdims=True))
