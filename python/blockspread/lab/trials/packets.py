# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet errors of the whole link."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import _checks
from ...channels.radio import RadioModel
from ...link.link import Link
from ...link.receiver import PacketReceiver
from ...link.transmitter import PacketTransmitter
from ..engine.identity import OMIT_DEFAULT
from ..engine.trial import Draws
from . import air
from .faults import check_faults, heard, sent
from .own import Own
from .scene import Scenes
from .settings import LinkSettings

_SAMPLES_PER_CHIP = 2
_SILENCE = 512
"""The most samples before a frame, and those after it."""
_BATCH_SAMPLES = 1 << 19


@dataclass(frozen=True, kw_only=True)
class PacketTrial(LinkSettings):
    """Sends frames from `PacketTransmitter` to `PacketReceiver`, which is told nothing.

    A draw is one frame with a packet for each user, which starts at a random time. A packet
    is an error unless it arrives intact. It has the settings of `LinkSettings`, and those below.

    Attributes:
        direction: In a "downlink" all packets pass through one channel, that of a random user.
            In an "uplink" each has its own, and `near_far_db` applies.
        payload_len: Bytes in a packet.
        coded: Whether they have the rate-1/2 code, which `ebn0_db` counts.
        clock_offset_ppm: In each draw, the receiver's clock is off by up to this much either way.
        faults: Keywords of `RadioModel` from `faults.FAULTS`; kept as sorted pairs.
    """

    direction: str = "downlink"
    payload_len: int = 100
    coded: bool = True
    clock_offset_ppm: float = 0.0
    faults: Any = field(default=(), metadata=OMIT_DEFAULT)

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["coded"] = bool(_checks.whole_number("coded", self.coded, 0, 1))
        if isinstance(self.equalizer, Own):
            raise ValueError(
                f"equalizer is {self.equalizer.label}, and the packet receiver takes only its own "
                "kinds; measure 'ber', 'ser' or 'mse', or put it in a flowgraph"
            )
        link = self._link()
        most = link.max_payload(modulation=self.modulation, coded=self.coded)
        self._check(_checks.whole_number, "payload_len", 1, most)
        self._check(_checks.real_number, "clock_offset_ppm", 0, 1e4)
        vars(self)["faults"] = check_faults(self.faults, link.sample_rate)
        if self.near_far_db and link.direction != "uplink":
            raise ValueError(
                f"near_far_db is {self.near_far_db:g}, but a downlink's users are equally strong; "
                "use the direction 'uplink'"
            )
        frames = _Frames(self)  # whatever cannot work fails now, and not in a worker
        frames.scenes.fading_times(frames.samples)

    def run(self, rng: np.random.Generator) -> Draws:
        frames = _Frames(self)
        count = math.ceil(_BATCH_SAMPLES / (frames.samples * math.sqrt(len(frames.radios))))
        return Draws(
            np.array([frames.lost(rng) for _ in range(count)], float), frames.scenes.wanted
        )

    def theory(self) -> float | None:
        """None: no formula covers synchronisation, estimation and decoding together."""
        return None

    def _link(self) -> Link:
        rate = self.channel.chip_rate * _SAMPLES_PER_CHIP
        return Link(self._scheme(), direction=self.direction, sample_rate=rate)


class _Frames:
    """Both ends of the link. They are made for each batch, as they count what passes."""

    def __init__(self, trial: PacketTrial) -> None:
        self._trial, self._link = trial, trial._link()
        link, everyone = self._link, list(range(trial.users))
        self.scenes = Scenes(trial, trial.users, _SAMPLES_PER_CHIP)
        self.radios = [
            PacketTransmitter(link, users, modulation=trial.modulation, coded=trial.coded)
            for users in (
                [[user] for user in everyone] if link.direction == "uplink" else [everyone]
            )
        ]
        self._receiver = PacketReceiver(link, equalizer=trial.equalizer, antennas=trial.rx_antennas)
        self._noise_var = self.radios[0].symbol_energy * trial._noise_var(0.5 if trial.coded else 1)
        frame = link.frame_len(trial.payload_len, modulation=trial.modulation, coded=trial.coded)
        self.samples = frame + len(self.scenes.powers) + _SILENCE

    def lost(self, rng: np.random.Generator) -> int:
        trial, scene = self._trial, self.scenes(rng, self.samples)
        payloads = [rng.bytes(trial.payload_len) for _ in range(trial.users)]
        antennas, rate = scene.at_antennas(), self._link.sample_rate
        arriving = np.zeros((len(antennas), self.samples), np.complex64)
        for radio in self.radios:
            is_uplink = self._link.direction == "uplink"
            sender = radio.users[0] if is_uplink else int(rng.choice(scene.wanted))
            frame = sent(radio([payloads[user] for user in radio.users]), trial.faults, rate, rng)
            for antenna, row in zip(antennas, arriving, strict=True):
                air.add_arrival(antenna, sender, frame, row)
        delay, ppm = rng.uniform(0, _SILENCE), rng.uniform(-1, 1) * trial.clock_offset_ppm
        samples = np.array(
            [
                RadioModel(rate, delay=delay, clock_offset_ppm=ppm)(row, last=True)
                for row in arriving
            ]
        )
        samples += air.noise(rng, samples.size, self._noise_var).reshape(samples.shape)
        samples = heard(samples, trial.faults, rate, rng, len(self.radios))
        packets = (
            self._receiver(samples if len(antennas) > 1 else samples[0]) + self._receiver.flush()
        )
        arrived = {(packet.user, packet.payload) for packet in packets}
        return sum((user, payloads[user]) not in arrived for user in scene.wanted)
