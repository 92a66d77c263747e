# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time coded CDMA in a sweep."""

import contextlib
import math
import warnings
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Coefficients, Samples
from ..._native import _lab
from ...receivers.blind.subspace import EstimationError
from ...receivers.space_time.cdma import SpaceTimeCdma
from ...receivers.space_time.detector import KINDS, MEASURING
from ...receivers.space_time.stream import ReceiverSettings
from ...receivers.space_time.subspace import CONSTRAINTS
from ...receivers.space_time.sync import SpaceTimeSync
from ...schemes.constellation import Constellation
from ..engine.trial import Draws
from . import air
from .codes import named_codes
from .scene import Scenes
from .settings import LinkSettings
from .system import SystemTrial


@dataclass(frozen=True, kw_only=True)
class SpaceTimeSystem(SystemTrial):
    """Uncoded symbols of a downlink. Its antennas share the power, and fade independently.

    Attributes:
        equalizer: A kind of `SpaceTimeDetector`.
        estimator: "known"; "subspace", which is wholly blind, and so differential; or
            "subspace-ideal", which takes each antenna's factor from the true channel.
        known_codes: "all", or the receiver has its "own" alone, and only user 0 counts.
        constraint: As for `SpaceTimeCdma.blind_channel`.
        measure: Also "tap-mse", which is that of Sun and Li (2007): the mean squared error of the
            other taps, once an estimate is scaled to the true first tap.
    """

    tx_antennas: int = 2
    known_codes: str = "all"
    constraint: str = "response"
    differential: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._one_of(
            "space-time",
            estimator=("known", "subspace", "subspace-ideal"),
            known_codes=("all", "own"),
            measure=("ber", "ser", "mse", "nmse", "tap-mse"),
            constraint=CONSTRAINTS,
            equalizer=KINDS,
        )
        self._require("space-time, whose users share one transmitter,", near_far_db=0)
        if self.estimator != "subspace":
            self._require("space-time that is not wholly blind", offset_hz=0)
        if self.estimator != "subspace-ideal":
            self._require("any estimator but 'subspace-ideal'", constraint="response")
        if self.measure in ("nmse", "tap-mse"):
            self._require("the error of a space-time estimate", estimator="subspace-ideal")
        if self.measure == "tap-mse" and self.rx_antennas * (self.guard + 1) < 2:
            raise ValueError("guard is 0; 'tap-mse' needs a tap besides the first")
        self._check(_checks.whole_number, "tx_antennas", 1, 2)
        # Whatever cannot work fails now, and not in a worker.
        known, shape = self._systems(0)[1], (self.tx_antennas, self.rx_antennas, 2 * self.guard + 2)
        taps = np.random.default_rng(0).standard_normal(shape).view(np.complex128)
        ReceiverSettings(known, self.rx_antennas, self.equalizer, taps, 1, self._symbols())
        if self.estimator != "known":
            ReceiverSettings(known, self.rx_antennas, self.equalizer, None, 1, self._symbols())
        if self.offset_hz:
            self._sync(known)

    def run(self, rng: np.random.Generator) -> Draws:
        users = self.users if self.known_codes == "all" and self.user is None else 1
        count = users * self._symbols()
        sizes = {"ber": count * Constellation(self.modulation).bits_per_symbol, "ser": count}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the chips hold more")
            return Draws(
                np.array([self._draw(rng, users) for _ in range(2)]), sizes.get(self.measure)
            )

    def _symbols(self) -> int:
        measures = self.estimator != "known" or self.equalizer in MEASURING
        return 2 * math.ceil((self.blocks or (1024 if measures else 128)) / 2)

    def _systems(self, seed: int) -> tuple[SpaceTimeCdma, SpaceTimeCdma]:
        """The transmitter's, and the receiver's. The wanted user comes first."""
        streams = self.tx_antennas * self.users
        codes = named_codes(self.codes, streams, self.code_len, max(32, 4 * self.users), 1, seed)
        if codes.ndim > 2:
            raise ValueError(
                "codes is 'long'; a blind estimate needs codes that repeat every symbol"
            )
        codes = np.roll(codes.reshape(self.tx_antennas, self.users, -1), -(self.user or 0), axis=1)
        differential = self.differential or self.estimator == "subspace"
        options: dict[str, Any] = {"constellation": self.modulation, "differential": differential}
        system = SpaceTimeCdma(codes, self.guard + 1, **options)
        if self.known_codes == "all":
            return system, system
        return system, SpaceTimeCdma(
            codes[:, :1], self.guard + 1, unknown_users=self.users - 1, **options
        )

    def _sync(self, system: SpaceTimeCdma) -> SpaceTimeSync:
        return SpaceTimeSync(
            system,
            self.rx_antennas,
            sample_rate=self.channel.chip_rate,
            samples_per_chip=1,
            max_offset_hz=self.offset_hz,
            window=self._symbols(),
        )

    def _send(self, rng: np.random.Generator, chips: Samples) -> tuple[Coefficients, Samples]:
        """taps[antenna, rx, tap] and received[rx, chip]. Each antenna has some user's channel."""
        link = {each.name: getattr(self, each.name) for each in fields(LinkSettings)}
        link |= {"users": max(self.users, 2), "channel": replace(self.channel, shared=False)}
        scenes = Scenes(LinkSettings(**link), link["users"])
        length = chips.shape[1] + len(scenes.powers) - 1
        scene = scenes(rng, length)
        senders = (rng.choice(scene.wanted) + np.arange(len(chips))) % link["users"]
        if scene.offsets is not None:
            scene.offsets[:] = scene.offsets[0]
        scale, heard = 1 / math.sqrt(len(chips)), []
        for antenna in scene.at_antennas():
            heard.append(air.noise(rng, length, self._noise_var()))
            for sender, row in zip(senders, chips * np.float32(scale), strict=True):
                air.add_arrival(antenna, sender, row, heard[-1])
        received = np.array(heard)[:, scenes.window(self.guard).start :]
        taps = self._known_taps(scenes, scene, length)[senders] * scale
        return taps, received[:, : chips.shape[1] + self.guard]

    def _draw(self, rng: np.random.Generator, users: int) -> float:
        constellation, count = Constellation(self.modulation), self._symbols()
        system, known = self._systems(int(rng.integers(2**32)))
        labels, symbols = air.random_symbols(rng, constellation, self.users, count)
        truth, received = self._send(rng, system.spread(symbols))
        truth = np.pad(truth, [(0, 0), (0, 0), (0, self.guard + 1 - truth.shape[2])])
        taps, detected = truth, np.zeros_like(symbols[:users])
        with contextlib.suppress(EstimationError):
            if self.estimator == "subspace-ideal":
                taps = np.zeros_like(truth)
                taps = known.blind_channel(received, constraint=self.constraint)
                taps *= np.sum(taps.conj() * truth, (1, 2), keepdims=True)
            if self.measure not in ("nmse", "tap-mse"):
                given = None if self.estimator == "subspace" else taps
                chips = self._sync(known)(received) if self.offset_hz else received
                noise_var, window = self._noise_var(), min(count + 2, 1 << 16)
                detected = known.receive(
                    chips, self.equalizer, taps=given, noise_var=noise_var, window=window
                )[:users]

        if self.measure in ("nmse", "tap-mse"):
            return (nmse if self.measure == "nmse" else first_tap_mse)(taps, truth)
        if self.measure == "mse":
            return float(np.mean(np.abs(detected - symbols[:users]) ** 2))
        wrong_bits, wrong_symbols = _lab.count_errors(
            constellation.points, detected, labels[:users]
        )
        return float(wrong_bits if self.measure == "ber" else wrong_symbols)


def nmse(estimate: Coefficients, taps: Coefficients) -> float:
    """The mean over the antennas of taps[antenna, rx, tap]."""
    return float(
        np.mean(np.sum(abs(estimate - taps) ** 2, (1, 2)) / np.sum(abs(taps) ** 2, (1, 2)))
    )


def first_tap_mse(estimate: Coefficients, taps: Coefficients) -> float:
    """Sun and Li (2007), Section 6.1. A first tap that fades makes it as large as it likes."""
    found, true = (each.reshape(len(taps), -1) for each in (estimate, taps))
    factors = np.divide(
        true[:, 0], found[:, 0], out=np.zeros_like(true[:, 0]), where=found[:, 0] != 0
    )
    return float(np.mean(np.abs(found * factors[:, None] - true)[:, 1:] ** 2))
