# SPDX-License-Identifier: GPL-3.0-or-later
"""What chance decides in a draw, apart from data and noise: who sends, and over what."""

import math
from typing import NamedTuple

import numpy as np

from ..._checks import Coefficients
from ..._native import _lab
from ...channels.fading import FADING_GRID, SAMPLE_ROLLOFF, SCATTERERS, Fading
from ...channels.resampler import Reals
from .settings import LinkSettings

_CHIP_ROLLOFF = 0.35
"""That of the packet link's pulse."""
_MOST_TAPS = 1 << 24
"""Of all users and times in a scene: 256 MB."""


class Scene(NamedTuple):
    """One draw. All but `senders` are indexed by the place in `senders`."""

    senders: tuple[int, ...]
    wanted: tuple[int, ...]
    """Those whose errors count: one, or all."""
    taps: Coefficients
    """[sender, time, tap], with each sender's power in them. One time if they hold still."""
    step: int
    """Samples between those times."""
    offsets: Reals | None
    """In radians a sample."""
    further: tuple[Coefficients, ...] = ()
    """The taps of each receive antenna after the first."""

    def at_antennas(self) -> list["Scene"]:
        """What each receive antenna sees."""
        if not self.further:
            return [self]
        return [self._replace(taps=taps, further=()) for taps in (self.taps, *self.further)]

    def mean_taps(self, start: int, end: int) -> Coefficients:
        """[sender, tap], over those samples."""
        if self.taps.shape[1] == 1:
            return self.taps[:, 0]
        # The integral of each time's triangle, which is how the taps are interpolated.
        reach = np.clip(
            np.array([[start - 0.5], [end - 0.5]]) / self.step - np.arange(self.taps.shape[1]),
            -1,
            1,
        )
        before, after = reach - reach * np.abs(reach) / 2
        return np.asarray((after - before) * self.step / (end - start) @ self.taps)


class Scenes:
    """Draws scenes.

    Args:
        active: How many of the users send. Each draw picks them.

    Attributes:
        fading: None if the taps are fixed.
        powers: [tap], the mean over users and draws.
        wanted: How many users' errors count in a draw.
    """

    def __init__(self, settings: LinkSettings, active: int, samples_per_chip: int = 1) -> None:
        self._settings, self._active, channel = settings, active, settings.channel
        self._rate = channel.chip_rate * samples_per_chip
        self._everyone = tuple(range(settings.users))
        self.wanted = 1 if settings.near_far_db or settings.user is not None else active
        self.fading = None
        if channel.fades:
            at_chips = samples_per_chip == 1
            rolloff = _CHIP_ROLLOFF if at_chips else SAMPLE_ROLLOFF
            self.fading = Fading(channel.profile(), self._rate, rolloff, unit_power=at_chips)
            self.powers: Reals = self.fading.powers
        else:
            taps = channel.fixed_taps(settings.users)
            order = (taps.shape[1] - 1) * samples_per_chip
            self._fixed = np.zeros((len(taps), 1, order + 1), np.complex128)
            self._fixed[:, 0, ::samples_per_chip] = taps
            self.powers = np.mean(np.abs(self._fixed[:, 0]) ** 2, axis=0)

    def __call__(self, rng: np.random.Generator, samples: int) -> Scene:
        """A scene that lasts for so many samples."""
        settings, senders = self._settings, self._senders(rng)
        radios = 1 if settings.channel.shared else len(senders)
        step, cycles = self.fading_times(samples)
        antennas, copies = range(settings.rx_antennas), len(senders) // radios
        if self.fading:
            taps = [self.fading.draw(rng, radios, cycles).repeat(copies, axis=0) for _ in antennas]
        else:
            fixed = self._fixed if senders is self._everyone else self._fixed[list(senders)]
            taps = [fixed for _ in antennas]

        offsets = None
        if settings.offset_hz:
            most = 2 * np.pi * settings.offset_hz / self._rate
            offsets = rng.uniform(-most, most, radios).repeat(copies)
        scene = Scene(
            senders, self._everyone[: len(senders)], taps[0], step, offsets, tuple(taps[1:])
        )
        if settings.user is not None:
            return self.favouring(scene, senders.index(settings.user))
        if settings.near_far_db:
            return self.favouring(scene, int(rng.integers(len(senders))))
        return scene

    def window(self, guard: int) -> slice:
        """The L+1 taps that the receiver's timing puts inside the guard."""
        first = 0
        if self.fading:
            sums = np.convolve(self.powers, np.ones(guard + 1))[guard:]
            first = int(np.argmax(sums > sums.max() * (1 - 1e-9)))
        return slice(first, first + guard + 1)

    def fading_times(self, samples: int) -> tuple[int, Reals]:
        """The samples between the times at which taps are drawn, and those in Doppler cycles."""
        hz = self._settings.channel.doppler_hz
        if not hz:
            return samples, np.zeros(1)
        doppler = hz / self._rate
        step = math.ceil(min(1 / (FADING_GRID * doppler), samples) / _lab.LANE_GROUP)
        step *= _lab.LANE_GROUP
        times = math.ceil(samples / step) + 1
        if times * self._active * max(len(self.powers), SCATTERERS) > _MOST_TAPS:
            raise ValueError(
                f"doppler_hz is {hz:g}, so a draw lasts {samples * doppler:.0f} cycles of fading, "
                "which is more than fits in memory; use fewer blocks, bytes or users"
            )
        return step, np.arange(times) * (step * doppler)

    def favouring(self, scene: Scene, wanted: int) -> Scene:
        """A scene of equal powers, with one sender wanted and the others at the near-far ratio."""
        gains = np.full((len(scene.senders), 1, 1), 10 ** (self._settings.near_far_db / 20))
        gains[wanted] = 1
        further = tuple(taps * gains for taps in scene.further)
        return scene._replace(wanted=(wanted,), taps=scene.taps * gains, further=further)

    def _senders(self, rng: np.random.Generator) -> tuple[int, ...]:
        if self._active == len(self._everyone):
            return self._everyone
        ranks = rng.random(len(self._everyone))
        if self._settings.user is not None:
            ranks[self._settings.user] = -1
        return tuple(sorted(ranks.argsort()[: self._active].tolist()))
