# SPDX-License-Identifier: GPL-3.0-or-later
"""A base station and its stations in one process, with radios that share nothing."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from .._checks import Samples
from ..link.link import Link
from ..link.packet import Packet
from ..link.transmitter import PacketTransmitter
from ..network.base_station import BaseStation
from ..network.ether import Backlog, Flaws, Path, drawn_flaws
from ..network.station import Station
from ..schemes.scheme import Scheme

STEP = 1 << 15
NOISE_DB = -50.0


class Cell:
    """Stations 0 and up, whose SNRs at full power are `snrs_db`.

    Each uplink has its own flaws. To save time, the stations share one downlink and its flaws,
    and the base station's receiver is the true time: so the uplinks' flaws are doubled.

    Attributes:
        flaws: Of each uplink.
        up: By user, the packets that the base station has handed out.
        down: Those that each station has.
        meddle: May change a stream. It gets the name, "up", "down" or a user, and the samples.
    """

    def __init__(
        self,
        scheme: Scheme,
        rate: float,
        snrs_db: Sequence[float],
        *,
        frequency: float = 2.45e9,
        latency: float = 0.1,
        downlink_snr_db: float = 22,
        seed: int = 0,
    ) -> None:
        rng, self.rate, self.seconds = np.random.default_rng(seed), rate, 0.0
        self.base = BaseStation(scheme, rate, seed=seed)
        self.stations = [
            Station(scheme, user, rate, seed=seed + user) for user in range(len(snrs_db))
        ]
        self.up: list[list[Packet]] = [[] for _ in snrs_db]
        self.down: list[list[Packet]] = [[] for _ in snrs_db]
        self.meddle: Callable[[str | int, Samples], Samples] = lambda _, samples: samples

        def flaws(direction: str, snr_db: float) -> Flaws:
            energy = PacketTransmitter(Link(scheme, direction=direction), [0]).symbol_energy
            drawn = drawn_flaws(rng, frequency, 5)
            return dataclasses.replace(
                drawn,
                carrier_ppm=2 * drawn.carrier_ppm,
                clock_ppm=2 * drawn.clock_ppm,
                drift=2 * drawn.drift,
                latency=latency * (1 if direction == "downlink" else rng.random()),
                gain_db=snr_db + NOISE_DB - 10 * np.log10(energy),
            )

        downlink = dataclasses.replace(flaws("downlink", downlink_snr_db), noise_db=NOISE_DB)
        self._downlink = Path(downlink, rate, sending=False, seed=seed)
        self._noise = Path(
            Flaws(frequency=0, noise_db=NOISE_DB), rate, sending=False, seed=seed + 1
        )
        self.flaws = [flaws("uplink", snr_db) for snr_db in snrs_db]
        self._uplinks = [(Path(own, rate, sending=True, seed=0), Backlog()) for own in self.flaws]
        self._heard = Backlog()

    def step(self) -> None:
        self._heard.put(self._downlink(self.base.transmit(STEP)))
        heard = self.meddle("down", self._heard.take(STEP))
        total = np.zeros(STEP, np.complex64)
        for user, (path, backlog) in enumerate(self._uplinks):
            self.down[user] += self.stations[user].receive(heard)
            # The backlog holds the latency, and the station's clock sets how fast it sends.
            while len(backlog) < STEP + self.flaws[user].latency * self.rate:
                backlog.put(path(self.meddle(user, self.stations[user].transmit(STEP))))
            total += backlog.take(STEP)
        for packet in self.base.receive(self.meddle("up", self._noise(total))):
            self.up[packet.user].append(packet)
        self.seconds += STEP / self.rate

    def run(self, seconds: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Whether `until` came true in that time. It is asked before every step."""
        end = self.seconds + seconds
        while not until():
            if self.seconds >= end:
                return False
            self.step()
        return True

    def all_locked(self) -> bool:
        return all(station.locked for station in self.stations)
