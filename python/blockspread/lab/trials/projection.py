# SPDX-License-Identifier: GPL-3.0-or-later
"""Coded users at any delays, through the projection receiver."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...receivers.multiuser.projection import ProjectionReceiver
from ...receivers.multiuser.signatures import Signatures
from ...schemes.convolutional import Bits, ConvolutionalCode
from ...schemes.sequences import Reals, random_codes
from ..engine.identity import OMIT_DEFAULT
from ..engine.trial import Draws

_CODE = ConvolutionalCode()
_FRAME_BITS = 1000
_FRAMES = 10
_PERIOD = 200
"""Symbols after which random codes repeat: far more than the projection links."""


@dataclass(frozen=True)
class ProjectionTrial:
    """Bit errors of a user, with the code (5,7) in real noise. A draw is a frame of 1,000 bits."""

    codes: int | tuple[tuple[float, ...], ...]
    """Short codes [user][chip]; or the chips a symbol of random codes, new in each frame."""
    delays: tuple[int, ...]
    """In chips, for each user."""
    ebn0_db: float
    """The tail's energy, 0.01 dB, is not counted."""
    metric: str = "rls"
    near_far_db: float = 0
    any_user: bool = field(default=False, metadata=OMIT_DEFAULT)
    """Whether each frame picks its user at random, for the mean over all. Otherwise user 0."""

    def run(self, rng: np.random.Generator) -> Draws:
        errors, receiver = np.zeros(_FRAMES), None
        for frame in range(_FRAMES):
            if receiver is None or isinstance(self.codes, int) or self.any_user:
                first = int(rng.integers(len(self.delays))) if self.any_user else 0
                signatures = np.roll(self._signatures(rng), -first, axis=0)
                delays = self.delays[first:] + self.delays[:first]
                receiver = _receiver(signatures, delays, self.metric)
            sent, chips = coded_users(signatures, delays, _FRAME_BITS, rng, self.near_far_db)
            # At rate 1/2 and unit symbols, Eb is 2 and the real noise's variance N0 / 2.
            chips += rng.standard_normal(len(chips)) * 10 ** (-self.ebn0_db / 20)
            errors[frame] = np.count_nonzero(receiver.decode(chips) != sent)
        return Draws(errors, _FRAME_BITS)

    def _signatures(self, rng: np.random.Generator) -> Reals:
        if isinstance(self.codes, int):
            return random_codes(len(self.delays), _PERIOD, self.codes, seed=_seed(rng))
        return np.array(self.codes[: len(self.delays)])


@dataclass(frozen=True)
class ProjectionLoss:
    """The dB that the projection takes from a symbol. A draw is new codes and delays."""

    users: int
    chips: int
    synchronous: bool

    def run(self, rng: np.random.Generator) -> Draws:
        losses = np.zeros(2)
        for draw in range(len(losses)):
            signatures = random_codes(self.users, _PERIOD, self.chips, seed=_seed(rng))
            delays = rng.integers(1 if self.synchronous else self.chips, size=self.users)
            losses[draw] = _receiver(signatures, delays.tolist(), "algebraic").loss_db()
        return Draws(losses, None)


def coded_users(
    signatures: NDArray[np.float64],
    delays: Sequence[int],
    bits: int,
    rng: np.random.Generator,
    near_far_db: float = 0,
) -> tuple[Bits, Reals]:
    """User 0's random bits, and everyone's chips, with the others `near_far_db` stronger."""
    codes = Signatures.checked(signatures)
    sent = rng.integers(2, size=(len(delays), bits), dtype=np.uint8)
    symbols = np.array([_CODE.encode(own) for own in sent])
    symbols[1:] *= 10 ** (near_far_db / 20)
    length = symbols.shape[1] * codes.chips
    chips = np.zeros(length + max(delays))
    for user, delay in enumerate(delays):
        chips[delay : delay + length] += codes.spread(symbols[user], user)
    return sent[0], chips


def _receiver(signatures: Reals, delays: Sequence[int], metric: str) -> ProjectionReceiver:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* catastrophic")  # which is there to be measured
        return ProjectionReceiver(signatures, delays, 0, metric)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**32))
