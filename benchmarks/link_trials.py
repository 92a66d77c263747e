# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's trials at 4 MS/s. The tests run short ones, and link_errors.py long ones."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio import blockspread as bs
from gnuradio.blockspread.channels import fading

Rng = np.random.Generator
Samples = NDArray[np.complex64]

RATE = 4e6


def multipath(rng: Rng, paths: int = 7) -> NDArray[np.complex128]:
    """Rayleigh paths a sample apart, each 2 dB below the last, with unit gain in the band."""
    taps = fading.complex_normal(rng, paths) * 10 ** (-0.1 * np.arange(paths))
    lags = np.subtract.outer(range(paths), range(paths)) / 2  # in chips
    pulse = fading._raised_cosine(lags, rolloff=0.35)
    return np.asarray(taps / np.sqrt((taps.conj() @ pulse @ taps).real))


def hackrf_pair(rng: Rng) -> dict[str, Any]:
    """Impairments at their limits, with an unknown start and a DC spike 6 dB below the signal."""
    return {
        "taps": multipath(rng),
        "delay": rng.uniform(0, 5000),
        "carrier_offset_hz": rng.choice([-100e3, 100e3]),
        "clock_offset_ppm": rng.choice([-40, 40]),
        "dc": 0.125 * np.exp(2j * np.pi * rng.random()),
        "bits": 8,
    }


def downlink(rng: Rng, frames: int, longest: int, snr_db: float = 20) -> Counter[str]:
    """16 users send through one pair of radios, back to back and with gaps.

    In the first frame a user sends `longest` bytes. The gain after the 8-bit converter is
    anything over 60 dB.
    """
    link = bs.Link()
    transmitter, receiver = bs.PacketTransmitter(link), bs.PacketReceiver(link)
    noise_var = transmitter.symbol_energy / 10 ** (snr_db / 10)
    radios = bs.RadioModel(
        RATE, seed=rng.integers(1 << 30), noise_var=noise_var, **hackrf_pair(rng)
    )
    gain = np.float32(10 ** rng.uniform(-3, 0))
    sent: Counter[tuple[int, bytes]] = Counter()
    packets = []
    for frame in range(frames):
        payloads = [rng.bytes(rng.integers(200)) for _ in range(16)]
        if frame == 0:
            payloads[rng.integers(16)] = rng.bytes(longest)
        sent.update(enumerate(payloads))
        gap = rng.integers(2) * rng.integers(20000)
        packets += receiver(gain * radios(np.pad(transmitter(payloads), (0, gap))))
    packets += receiver(gain * radios([], last=True)) + receiver.flush()
    got = Counter((packet.user, packet.payload) for packet in packets)
    return Counter(sent=sent.total(), lost=(sent - got).total(), wrong=(got - sent).total())


def uplink_frames(
    rng: Rng, link: bs.Link, frames: int, *, weakest_db: float = 15, coded: bool = True
) -> Iterator[tuple[list[bytes], Samples]]:
    """Each of 8 users has its own multipath, delay and offset within 0.1 cycle a block.

    Their powers rise evenly over 20 dB, from user 0 up.
    """
    transmitters = [bs.PacketTransmitter(link, [user], coded=coded) for user in range(8)]
    block_rate = RATE / (link.scheme.chips_per_block * link.samples_per_chip)
    noise_var = transmitters[0].symbol_energy / 10 ** (weakest_db / 10)
    for _ in range(frames):
        payloads = [rng.bytes(rng.integers(50, 150)) for _ in transmitters]
        start = rng.uniform(0, 3000)
        samples = np.zeros(link.frame_len(150, coded=coded) + 3100, np.complex64)
        for user, transmitter in enumerate(transmitters):
            arrived = bs.RadioModel(
                RATE,
                taps=multipath(rng, 3),
                delay=start + rng.uniform(0, 10),
                carrier_offset_hz=rng.uniform(-0.1, 0.1) * block_rate,
                gain_db=20 * user / 7,
            )(transmitter([payloads[user]]), last=True)
            samples[: len(arrived)] += arrived
        noise = bs.RadioModel(RATE, seed=rng.integers(1 << 30), noise_var=noise_var)
        yield payloads, noise(samples)


class Stages:
    """`PacketReceiver`, put together from the stages as a flowgraph would be.

    Args:
        turns_codes: If not, each user's carrier is removed, but its code is taken as unturned.
    """

    def __init__(self, link: bs.Link, *, antennas: int = 1, turns_codes: bool = True) -> None:
        self._scheme, self._turns_codes = link.scheme, turns_codes
        self._sync, self._despread = (
            bs.FrameSync(link, antennas=antennas),
            bs.Despreader(link.scheme),
        )
        self._front = bs.FrontEnd(link, antennas=antennas)
        self._deframers = [bs.Deframer(link, user) for user in range(link.scheme.users)]

    def __call__(self, samples: Samples) -> list[bs.Packet]:
        return [packet for each in self._sync(self._front(samples)) for packet in self._read(*each)]

    def flush(self) -> list[bs.Packet]:
        frames = self._sync(self._front.flush()) + self._sync.flush()
        return [packet for each in frames for packet in self._read(*each)]

    def _read(self, chips: Samples, frame: Any, carriers: Any, channels: Any) -> list[bs.Packet]:
        scheme, packets = self._scheme, []
        rows = [self._despread_all(each, carriers) for each in np.atleast_2d(chips)]
        samples = rows[0] if chips.ndim == 1 else np.stack(rows, axis=1)
        for user, changes in channels.items():
            symbols, noise = [], []
            ends = [change.block for change in changes[1:]] + [frame["blocks"]]
            for (first, taps, noise_var), end in zip(changes, ends, strict=True):
                equalize = bs.Equalizer(scheme, "mmse", taps, noise_var, user=user)
                size = scheme.samples_per_block
                symbols.append(equalize(samples[user][..., first * size : end * size]))
                noise += [equalize.symbol_noise_var] * (end - first)
            packets.append(self._deframers[user](np.concatenate(symbols), frame, noise))
        return [packet for packet in packets if packet]

    def _despread_all(self, chips: Samples, carriers: Any) -> Samples:
        if self._turns_codes:
            return np.asarray(self._despread(chips, carriers))
        middle, scheme = self._scheme.chips_per_block / 2, self._scheme
        gains = np.vstack([gains * np.exp(1j * middle * offsets) for _, offsets, gains in carriers])
        samples = self._despread(chips).reshape(scheme.users, -1, scheme.samples_per_block)
        turns = np.where(gains == 0, 1, gains).T[:, : samples.shape[1], None]
        return np.asarray((samples / turns).reshape(scheme.users, -1))


def uplink(rng: Rng, link: bs.Link, frames: int, **options: Any) -> dict[str, list[int]]:
    """The packets that each user loses, with each despreader."""
    receivers = {"offset-aware": bs.PacketReceiver(link), "plain": Stages(link, turns_codes=False)}
    lost = {name: [0] * 8 for name in receivers}
    for payloads, samples in uplink_frames(rng, link, frames, **options):
        for name, receiver in receivers.items():
            got = {(packet.user, packet.payload) for packet in receiver(samples)}
            for user, payload in enumerate(payloads):
                lost[name][user] += (user, payload) not in got
    return lost


def clutter(rng: Rng, count: int, recording: Samples | None = None) -> Iterator[Samples]:
    """At least `count` samples of noise, tones, DC, bursts and the recording, at any level."""
    size = 1 << 17
    time = np.arange(size)

    def noise() -> Samples:
        return rng.standard_normal(2 * size, np.float32).view(np.complex64)

    def tone() -> Samples:
        return np.asarray(np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) * time), np.complex64)

    kinds: list[Callable[[], Any]] = [
        noise,
        tone,
        lambda: tone() + tone() + noise() / 10,
        lambda: noise() / 100 + 1,
        lambda: noise() * (time // rng.integers(100, 5000) % 2),
        lambda: np.resize(noise()[: 1 << rng.integers(4, 9)], size),
    ]
    if recording is not None:
        kinds.append(lambda: np.resize(np.roll(recording, rng.integers(len(recording))), size))
    for kind in itertools.islice(itertools.cycle(kinds), math.ceil(count / size)):
        yield kind() * np.float32(10 ** rng.uniform(-3, 0))
