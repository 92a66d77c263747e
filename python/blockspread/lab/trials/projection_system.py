# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver in a sweep."""

import contextlib
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import Coefficients, Samples
from ...receivers.blind.subspace import EstimationError
from ...receivers.multiuser.metrics import METRICS
from ...receivers.multiuser.projection import ProjectionReceiver
from ...receivers.multiuser.projection_tracker import ProjectionTracker
from ...receivers.multiuser.signatures import Signatures
from ...schemes.convolutional import Bits, ConvolutionalCode
from ...schemes.sequences import acquisition_prefix
from ..engine.trial import Draws
from . import air
from .codes import named_codes
from .scene import Scenes
from .system import SystemTrial

_CODE = ConvolutionalCode()


@dataclass(frozen=True, kw_only=True)
class ProjectionSystem(SystemTrial):
    """Decoded bits of BPSK with the code (5,7). A draw has new delays, and one wanted user.

    On an uplink the users start anywhere within a symbol, and on a downlink together.

    Attributes:
        estimator: "known" taps, or "pilots": a `ProjectionTracker`, which is told nothing.
        pilot_blocks: Symbols of its prefix.
    """

    metric: str = "algebraic"
    modulation: str = "bpsk"
    codes: Any = "long"
    pilot_blocks: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._one_of(
            "projection",
            measure=("ber",),
            modulation=("bpsk",),
            estimator=("known", "pilots"),
            metric=tuple(METRICS),
        )
        if self.estimator == "pilots":
            self._require("a projection receiver that tracks", rx_antennas=1)
            self._tracker(self._codes(0), 0)
        else:
            self._require(
                "a projection receiver that is told the channels", offset_hz=0, pilot_blocks=None
            )
            Signatures.checked(self._codes(0))
        if self.metric == "joint" and self.users < 2:
            raise ValueError("users is 1; the metric 'joint' decodes two")

    def run(self, rng: np.random.Generator) -> Draws:
        bits = self.blocks or 250
        count = math.ceil(2e5 / (bits * self.users**2)) if self.estimator == "known" else 1
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* catastrophic|user . is decoded")
            return Draws(
                np.array([self._errors(rng, bits) for _ in range(min(count, 20))], float), bits
            )

    def _codes(self, seed: int) -> Coefficients:
        codes = named_codes(
            self.codes, self.users, self.code_len, max(15, 2 * self.users), 64, seed
        )
        return codes.reshape(self.users, -1, codes.shape[-1])

    def _prefix_len(self) -> int:
        return 0 if self.estimator == "known" else self.pilot_blocks or 128

    def _tracker(self, codes: Coefficients, user: int) -> ProjectionTracker:
        return ProjectionTracker(
            codes,
            [user],
            self.metric,
            sample_rate=self.channel.chip_rate,
            samples_per_chip=1,
            max_offset_hz=self.offset_hz,
            echo_len=self.guard,
            prefix_len=self._prefix_len(),
            max_delay=codes.shape[2],
        )

    def _errors(self, rng: np.random.Generator, count: int) -> int:
        signatures = Signatures.checked(self._codes(int(rng.integers(2**32))))
        scenes, size = Scenes(self, self.users), signatures.chips
        bits = rng.integers(2, size=(self.users, count))
        delays = rng.integers(1 if self.channel.shared else size, size=self.users)
        length = size * (self._prefix_len() + 2 * (count + _CODE.memory)) + int(delays.max())
        scene = scenes(rng, length + len(scenes.powers))
        wanted, antennas = int(rng.choice(scene.wanted)), scene.at_antennas()
        noise_var = self._noise_var(0.5)
        heard = [air.noise(rng, length + len(scenes.powers) - 1, noise_var) for _ in antennas]
        for user, delay in enumerate(delays):
            symbols = np.r_[acquisition_prefix(user, self._prefix_len()), _CODE.encode(bits[user])]
            chips = np.pad(signatures.spread(symbols, user), (delay, delays.max() - delay))
            for antenna, row in zip(antennas, heard, strict=True):
                air.add_arrival(antenna, user, chips.astype(np.complex64), row)
        taps = self._known_taps(scenes, scene, length)
        received = np.array(heard)[:, scenes.window(self.guard).start :][
            :, : length + taps.shape[2] - 1
        ]

        decoded = np.zeros(0, np.uint8)
        if self.estimator == "known":
            decoded = self._told(signatures.codes, delays, taps, wanted, received)
        else:
            with contextlib.suppress(EstimationError):
                (decoded,) = self._tracker(signatures.codes, wanted).decode(received[0])
        return int(np.count_nonzero(np.pad(decoded, (0, count))[:count] != bits[wanted]))

    def _told(
        self, codes: Coefficients, delays: Any, taps: Coefficients, user: int, received: Samples
    ) -> Bits:
        """The antennas' samples take turns, as if each chip had so many."""
        antennas = len(received)
        spaced = np.kron(codes, np.eye(antennas)[0])
        users = [user, (user + 1) % self.users][: 1 + (self.metric == "joint")]
        channels = taps.swapaxes(1, 2).reshape(self.users, -1)
        try:
            receiver = ProjectionReceiver(
                spaced, antennas * delays, users, self.metric, taps_by_user=channels
            )
        except ValueError:  # the others span this user
            return np.zeros(0, np.uint8)
        return np.asarray(receiver.decode(received.T.ravel())[0])
