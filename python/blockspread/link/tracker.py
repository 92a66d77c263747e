# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the clock, the carriers and the channels through one frame."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from .. import _link
from .._checks import Coefficients, Samples
from .front_end import FrontEnd
from .preamble import Sync
from .pulse import HALF_SPAN
from .window import Window

Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]

# What is expected of radios, as standard deviations. Walks are over 1,024 chips.
_CLOCK_OFFSET = 60e-6
_DELAY_WALK = 1e-3  # chips
_PHASE_WALK = 0.03  # radians
_FREQUENCY_WALK = 2e-6  # radians a chip

_MAX_CLOCK_OFFSET = 1e-3
_MIN_NOISE = 1e-7  # of the strongest channel's energy


def energies(taps: Coefficients | Samples) -> Reals:
    return np.asarray((taps.real**2 + taps.imag**2).sum(axis=-1), np.float64)


class Tracker(ABC):
    """Time is in blocks, and block b has its middle at time b.

    A downlink has one channel and one carrier; an uplink has one of each for every user.

    Attributes:
        taps: [channel, tap], with the carrier removed.
        noise_var: [channel].
        present: [channel], whether its pilots are on the air.
        carriers: [channel], the phase that is left after the preamble's frequency.
        delay: Of the chips, against the preamble's timing.
    """

    taps: Coefficients
    noise_var: Reals
    present: Flags
    carriers: list[_link.Drift]
    _taps_error: Reals

    def __init__(self, front: FrontEnd, window: Window, sync: Sync) -> None:
        self._front, self._window, self._sync = front, window, sync
        self._scheme, self._layout = front.link.scheme, front.link._layout
        self._size, self._rate = self._scheme.chips_per_block, front.link.samples_per_chip
        self._opening_time = (self._layout.header_start - 1) / 2
        self.delay = self._delay_from(0.0, 0.0)

    @abstractmethod
    def open(self) -> bool:
        """Reads the opening pilots. False if there are none: the preamble was none."""

    @abstractmethod
    def despread(self, block: int, count: int) -> Samples:
        """[user, block, sample], by the latest clock and carriers."""

    @abstractmethod
    def channel(self, user: int) -> int: ...

    @abstractmethod
    def senders(self, header: Samples) -> Flags:
        """[user], given the despread header."""

    def position(self, chip: float) -> float:
        """The sample at which a chip peaks."""
        delay = self.delay.at(chip / self._size - 0.5)
        return self._sync.origin + self._rate * (chip + delay)

    def needs(self, blocks: int) -> int:
        """The index of the first sample that so many blocks do not depend on."""
        return math.ceil(self.position(blocks * self._size) + self._rate * (HALF_SPAN + 1))

    def frequency(self, channel: int) -> float:
        """Cycles a sample."""
        residual = self.carriers[channel].slope / (self._size * self._rate)
        return (self._sync.frequency + residual) / (2 * math.pi)

    def clock_offset(self) -> float:
        """By how much the receiver's sample clock is the faster."""
        return min(max(self.delay.slope / self._size, -_MAX_CLOCK_OFFSET), _MAX_CLOCK_OFFSET)

    def update(self, block: int, pattern: int) -> Flags:
        """Learns from a group of pilots. Returns which channels it heard."""
        estimator, group = self._front.estimators[pattern], self._layout.group
        time = block + (group - 1) / 2
        taps, noise_var = estimator(self.despread(block, group))
        heard = self.present & self._is_heard(taps, noise_var * estimator.error, 0.5)
        if not heard.any():
            return heard

        self.delay.advance(time)
        before = self.delay.at(time)
        self.delay.correct(*self._lateness(taps, noise_var * estimator.error, heard))
        if abs(self.delay.at(time) - before) > 0.01:
            taps, noise_var = estimator(self.despread(block, group))

        error = self._floored(taps, noise_var) * estimator.error
        match = (taps * self.taps.conj()).sum(axis=1)
        angles = np.angle(match)
        trust = 2 * taps.shape[1] * np.abs(match) / (error + self._taps_error)
        for channel in np.flatnonzero(heard):
            carrier = self.carriers[channel]
            carrier.advance(time)
            carrier.correct(angles[channel], trust[channel])

        # A Kalman filter, which takes any change beyond what noise explains for fading.
        change = taps * np.exp(-1j * angles)[:, None] - self.taps
        doubt = np.maximum(self._taps_error, energies(change) - 1.5 * error)
        gain = heard * doubt / (doubt + error)
        self.taps = self.taps + gain[:, None] * change
        self._taps_error = np.where(heard, gain * error, self._taps_error)
        self.noise_var += heard * 0.3 * (error / estimator.error - self.noise_var)
        return heard

    def _chips(self, chip: int, count: int, phase: float = 0.0, offset: float = 0.0) -> Samples:
        """With a further `phase` at the first, and `offset` in radians a chip, removed."""
        first, sync, window = self.position(chip), self._sync, self._window
        step = self._rate * (1 + self.clock_offset())
        phase += sync.frequency * (first - sync.origin)
        frequency = sync.frequency + offset / step
        first -= window.start
        return self._front.filter(window.samples, count, first, step, phase, frequency, sync.dc)

    def _settle(self, taps: Coefficients, noise_var: Reals, slopes: Reals, doubts: Reals) -> bool:
        """Starts from taps[group, channel, tap] and noise_var[group, channel] of the opening."""
        self.taps = taps.mean(axis=0, dtype=np.complex128)
        self.noise_var = self._floored(self.taps, noise_var.mean(axis=0))
        self._taps_error = self.noise_var * self._front.estimators[0].error / len(taps)
        self.present = self._is_heard(self.taps, self._taps_error, 1.0)
        blocks = self._size / 1024
        walks = _PHASE_WALK**2 * blocks, (_FREQUENCY_WALK * self._size) ** 2 * blocks
        self.carriers = [
            _link.Drift(self._opening_time, 0, slope, 0, doubt, *walks)
            for slope, doubt in zip(slopes, doubts, strict=True)
        ]
        return bool(self.present.any())

    def _delay_from(self, value: float, slope: float) -> _link.Drift:
        doubt, walk = (_CLOCK_OFFSET * self._size) ** 2, _DELAY_WALK**2 * self._size / 1024
        return _link.Drift(self._opening_time, value, slope, 0, doubt, walk, 1e-6 * doubt)

    def _lateness(self, taps: Samples, error: Reals, heard: Flags) -> tuple[float, float]:
        """By how many chips the taps lag the known ones, and the information in that."""
        spectrum, frequencies = self._front.spectrum, self._front.frequencies
        cross = (taps[heard] @ spectrum) * (self.taps[heard] @ spectrum).conj()
        power = np.abs(cross)
        # About each channel's own centre, where a delay and a phase cannot be confused.
        arms = frequencies - (power @ frequencies / power.sum(axis=1))[:, None]
        angles = np.angle(cross * cross.sum(axis=1, keepdims=True).conj())
        noise = (error + self._taps_error)[heard] + 1e-4 * energies(taps[heard])
        weights = power * arms / noise[:, None]
        curvature = float((weights * arms).sum())
        return -float((weights * angles).sum()) / curvature, 0.7 * curvature

    @staticmethod
    def _is_heard(taps: Coefficients | Samples, error: Reals, strictness: float) -> Flags:
        """Whether the taps are larger than noise, which yields `error` on average, makes them."""
        count = taps.shape[-1]
        return energies(taps) > error * (1 + strictness * (4 * math.sqrt(count) + 16) / count)

    @staticmethod
    def _floored(taps: Coefficients | Samples, noise_var: Reals) -> Reals:
        return np.maximum(noise_var, _MIN_NOISE * energies(taps).max() + 1e-36)

    def _best_shift(self, taps: Coefficients, noise_var: Reals) -> int:
        """The one of `_shifts` whose fit leaves the least unexplained, or nearly so.

        Both arguments start [group, shift, channel].
        """
        negligible = 3e-4 * energies(taps).max(axis=(0, 1)) + 1e-36
        costs = np.log(noise_var.mean(axis=0) + negligible).mean(axis=1)
        return int(self._shifts[np.argmin(costs + 0.1 * (self._shifts / len(costs)) ** 2)])

    @property
    def _shifts(self) -> NDArray[np.int_]:
        """Chips by which the channel may have to move, to lie inside the guard."""
        reach = (self._scheme.guard + 1) // 2
        return np.arange(-reach, reach + 1, math.ceil(reach / 8) or 1)

    def _shifted_openings(self) -> Samples:
        """The opening's chips for each of `_shifts`, one after the other."""
        shifts, count = self._shifts, self._layout.header_start * self._size
        chips = self._chips(int(shifts[0]), count + int(shifts[-1] - shifts[0]))
        return np.concatenate([chips[first:][:count] for first in shifts - shifts[0]])

    def _fit_opening(self, samples: Samples) -> tuple[Coefficients, Reals]:
        """Taps [group, ..., channel, tap] and noise variances, from [..., user, block, sample]."""
        group = self._layout.group
        fits = [
            estimator(samples[..., number * group : (number + 1) * group, :])
            for number, estimator in enumerate(self._front.estimators[: self._layout.opening])
        ]
        return np.array([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])


class DownlinkTracker(Tracker):
    def open(self) -> bool:
        scheme, shifts = self._scheme, self._shifts
        samples = self._front.despreader(self._shifted_openings())
        samples = samples.reshape(scheme.users, len(shifts), -1, scheme.samples_per_block)
        taps, noise_var = self._fit_opening(samples.swapaxes(0, 1))
        shift = self._best_shift(taps, noise_var)
        self.delay = self._delay_from(shift, 0.0)
        taps, noise_var = taps[:, shifts == shift][:, 0], noise_var[:, shifts == shift][:, 0]

        # Four times the Cramer-Rao bound on the preamble's frequency.
        chip_power = energies(taps).mean() * scheme.bandwidth_efficiency + 1e-36
        bound = 6 * noise_var.mean() / chip_power / self._layout.preamble_chips**3
        doubt = (4 * bound + 1e-5**2) * self._size**2
        return self._settle(taps, noise_var, np.zeros(1), np.array([doubt]))

    def despread(self, block: int, count: int) -> Samples:
        carrier, size = self.carriers[0], self._size
        chips = self._chips(
            block * size, count * size, carrier.at(block - 0.5), carrier.slope / size
        )
        return self._front.despreader(chips).reshape(self._scheme.users, count, -1)

    def channel(self, user: int) -> int:
        return 0

    def senders(self, header: Samples) -> Flags:
        excess = energies(header).mean(axis=1) - self.noise_var * self._front.block_noise
        return np.asarray(excess > 0.4 * self._scheme.block_len * energies(self.taps))


class UplinkTracker(Tracker):
    def open(self) -> bool:
        """Offsets blur the users into one another, so each round of estimates sharpens the next."""
        count, group = self._layout.header_start * self._size, self._layout.group
        slopes = np.zeros(self._scheme.users)
        chips = self._chips(0, count)
        for number in range(4):
            if number == 2:
                self._centre_window(slopes)
                chips = self._chips(0, count)
            taps, noise_var = self._fit_opening(self._separate(chips, slopes))
            steps = _phase_steps(taps)
            taps *= np.exp(-1j * np.outer(np.arange(len(taps)) - (len(taps) - 1) / 2, steps))[
                ..., None
            ]
            slopes += steps / group
            signal = energies(taps.mean(axis=0)) * self._scheme.block_len * group + 1e-36
            doubts = noise_var.mean(axis=0) / (5 * signal * group**2) + 1e-5
            if not self._settle(taps, noise_var, slopes, doubts):
                return False
            slopes[~self.present] = slopes[self.present].mean()
        return True

    def despread(self, block: int, count: int) -> Samples:
        phases = np.array([carrier.at(block - 0.5) for carrier in self.carriers])
        offsets = np.array([carrier.slope for carrier in self.carriers]) / self._size
        chips = self._chips(block * self._size, count * self._size)
        return self._front.offset_despreader(chips, phases, offsets, self.present)

    def channel(self, user: int) -> int:
        return user

    def senders(self, header: Samples) -> Flags:
        return self.present

    def _separate(self, chips: Samples, slopes: Reals) -> Samples:
        phases, everyone = -slopes * (self._opening_time + 0.5), np.ones(len(slopes), np.bool_)
        return self._front.offset_despreader(chips, phases, slopes / self._size, everyone)

    def _centre_window(self, slopes: Reals) -> None:
        """The preamble shows only the strongest users' delays."""
        samples = self._separate(self._shifted_openings(), slopes)
        samples = samples.reshape(len(samples), len(self._shifts), -1, samples.shape[2])
        shift = self._best_shift(*self._fit_opening(samples.swapaxes(0, 1)))
        self.delay = self._delay_from(shift, 0.0)


def _phase_steps(taps: Coefficients) -> Reals:
    """How far each channel of taps[group, channel, tap] turns from one group to the next."""
    groups = len(taps)
    lags = np.arange(1, groups)
    products = np.array([(taps[lag:] * taps[:-lag].conj()).sum(axis=(0, 2)) for lag in lags])
    coarse = np.angle(products[0])
    rest = np.angle(products * np.exp(-1j * np.outer(lags, coarse)))
    weights = lags * (groups - lags)
    return np.asarray(coarse + weights @ rest / (weights @ lags))
