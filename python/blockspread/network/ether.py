# SPDX-License-Identifier: GPL-3.0-or-later
"""The air between radios that share nothing, on arrays."""

from dataclasses import dataclass

import numpy as np

from .._checks import Samples
from ..channels.fading import complex_normal
from ..channels.radio import RadioModel

MAX_PATHS = 16


@dataclass(frozen=True, kw_only=True)
class Flaws:
    """Of one transmitter or one receiver, and of its path to where all signals meet.

    Attributes:
        carrier_ppm: How far its oscillator lies above `frequency`.
        clock_ppm: How much too fast it samples.
        drift: Of its oscillator, in Hz a second.
        latency: In seconds.
        taps: A sample apart.
        noise_db: A receiver's, where 0 dB is an amplitude of 1.
    """

    frequency: float
    carrier_ppm: float = 0.0
    clock_ppm: float = 0.0
    drift: float = 0.0
    latency: float = 0.0
    taps: tuple[complex, ...] = (1,)
    gain_db: float = 0.0
    noise_db: float | None = None


def drawn_flaws(rng: np.random.Generator, frequency: float, paths: int) -> Flaws:
    """Those of a cheap radio, with multipath that keeps the power of a link's signal."""
    taps = complex_normal(rng, paths) * 0.7 ** np.arange(paths)
    gains = np.abs(np.fft.fftshift(np.fft.fft(taps, 64))[16:48]) ** 2
    return Flaws(
        frequency=frequency,
        carrier_ppm=rng.uniform(-20, 20),
        clock_ppm=rng.uniform(-20, 20),
        drift=rng.uniform(-50, 50),
        latency=rng.uniform(0, 0.05),
        taps=tuple(taps / np.sqrt(gains.mean())),
    )


class Path:
    """Takes a transmitter's samples to true time and frequency, or those to a receiver's."""

    def __init__(self, flaws: Flaws, rate: float, *, sending: bool, seed: int) -> None:
        self._sign, self._rate, self._count = 1 if sending else -1, rate, 0
        self._offset, self._drift = flaws.carrier_ppm * flaws.frequency / 1e6, flaws.drift
        self._silence = np.zeros(round(flaws.latency * rate), np.complex64)
        self._model = RadioModel(
            rate,
            seed=seed,
            taps=np.array(flaws.taps) * 10 ** (flaws.gain_db / 20),
            clock_offset_ppm=-self._sign * flaws.clock_ppm,
            carrier_offset_hz=self._sign * self._offset,
            noise_var=0 if flaws.noise_db is None else 10 ** (flaws.noise_db / 10),
        )

    def __call__(self, samples: Samples) -> Samples:
        """The next outputs, which need not be as many as the inputs."""
        if len(self._silence):
            samples, self._silence = np.concatenate([self._silence, samples]), self._silence[:0]
        if self._drift:
            # It turns back after a minute, as a warming crystal does not drift for ever.
            seconds = 60 - abs(self._count / self._rate % 120 - 60)
            self._model.change(
                carrier_offset_hz=self._sign * (self._offset + self._drift * seconds)
            )
        self._count += len(samples)
        return self._model(samples)


class Backlog:
    """One stream's samples, between the pieces that come and those that are taken."""

    def __init__(self) -> None:
        self._samples: Samples = np.zeros(0, np.complex64)

    def __len__(self) -> int:
        return len(self._samples)

    def put(self, samples: Samples) -> None:
        self._samples = np.concatenate([self._samples, samples])

    def take(self, count: int) -> Samples:
        """With silence for what is lacking."""
        taken, self._samples = self._samples[:count], self._samples[count:]
        return np.pad(taken, (0, count - len(taken))) if len(taken) < count else taken
