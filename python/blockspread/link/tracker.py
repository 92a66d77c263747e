# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the clock, the carriers and the channels through one frame."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from .. import _link
from .._checks import Samples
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
_MIN_NOISE = 1e-7  # of the channels' energy
_TINY = 1e-36


def energies(rows: Samples) -> Reals:
    parts = rows.view(np.float32)
    return np.asarray(np.einsum("...i,...i->...", parts, parts), np.float64)


class Tracker(ABC):
    """Time is in blocks, and block b has its middle at time b.

    A downlink has one channel and one carrier; an uplink has one of each for every user.

    Attributes:
        channels: With the carrier removed.
        present: [channel], whether its pilots are on the air.
        carriers: [channel], the phase that is left after the preamble's frequency.
        delay: Of the chips, against the preamble's timing.
    """

    channels: list[_link.ChannelEstimate]
    carriers: list[_link.Drift]
    present: Flags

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

    def update(self, block: int, pattern: int) -> list[int]:
        """Learns from a group of pilots. Returns the channels that it heard."""
        time = block + (self._layout.group - 1) / 2
        fresh = self._estimate(block, pattern)
        heard = [i for i in self.present.nonzero()[0].tolist() if fresh[i].stands_out(0.5)]

        self.delay.advance(time)
        before = self.delay.at(time)
        # Towards the band's edge the pulse aliases, and a delay is no longer a phase slope.
        edge = math.pi * (1 - 0.6 * self._front.link.rolloff)
        for i in heard:
            lateness, information = self.channels[i].lateness(fresh[i], edge)
            self.delay.correct(before + lateness - self.delay.at(time), information)
        if abs(self.delay.at(time) - before) > 0.01:
            fresh = self._estimate(block, pattern)

        for i in heard:
            self.carriers[i].advance(time)
            self.channels[i].learn(fresh[i], self.carriers[i])
        return heard

    def _estimate(self, block: int, pattern: int) -> list[_link.ChannelEstimate]:
        estimator = self._front.estimators[pattern]
        taps, noise_var = estimator(self.despread(block, self._layout.group)[None])
        return _estimates(taps[0], estimator.error, noise_var[0])

    def _chips(self, chip: int, count: int, phase: float = 0.0, offset: float = 0.0) -> Samples:
        """With a further `phase` at the first, and `offset` in radians a chip, removed."""
        first, sync, window = self.position(chip), self._sync, self._window
        step = self._rate * (1 + self.clock_offset())
        phase += sync.frequency * (first - sync.origin)
        frequency = sync.frequency + offset / step
        first -= window.start
        return self._front.filter(window.samples, count, first, step, phase, frequency, sync.dc)

    def _settle(self, taps: Samples, noise_var: Reals, slopes: Reals, doubts: Reals) -> bool:
        """Starts from the opening's mean taps and noise. `doubts` are the slopes' variances."""
        error = self._front.estimators[0].error / self._layout.opening
        self.channels = _estimates(taps, error, noise_var)
        self.present = np.array([each.stands_out(1) for each in self.channels])
        blocks = self._size / 1024
        walks = _PHASE_WALK**2 * blocks, (_FREQUENCY_WALK * self._size) ** 2 * blocks
        self.carriers = [
            _link.Drift(self._opening_time, 0, slope, 0, doubt, *walks)
            for slope, doubt in zip(slopes.tolist(), doubts.tolist(), strict=True)
        ]
        return bool(self.present.any())

    def _delay_from(self, value: float, slope: float) -> _link.Drift:
        doubt, walk = (_CLOCK_OFFSET * self._size) ** 2, _DELAY_WALK**2 * self._size / 1024
        return _link.Drift(self._opening_time, value, slope, 0, doubt, walk, 1e-6 * doubt)

    def _best_shift(self, taps: Samples, noise_var: Reals) -> int:
        """The index of the shift whose fit leaves the least unexplained, or nearly so.

        Both arguments start [group, shift, channel].
        """
        negligible = 3e-3 * energies(taps[0]).max(axis=0) + _TINY
        costs = np.log(noise_var.sum(axis=0) / len(taps) + negligible).sum(axis=1) / taps.shape[2]
        return int((costs + 0.1 * (self._front.shifts / len(costs)) ** 2).argmin())

    def _shifted_openings(self) -> Samples:
        """The opening's chips for each shift, one after the other."""
        shifts, count = self._front.shifts.tolist(), self._layout.header_start * self._size
        chips = self._chips(shifts[0], count + shifts[-1] - shifts[0])
        return np.concatenate([chips[shift - shifts[0] :][:count] for shift in shifts])

    def _fit_opening(self, samples: Samples) -> tuple[Samples, Reals]:
        """Taps [group, shift, channel, tap] and noise variances, from despread openings."""
        shape = (
            len(samples),
            -1,
            self._layout.opening,
            self._layout.group * self._scheme.samples_per_block,
        )
        groups = samples.reshape(shape).transpose(2, 1, 0, 3)
        fits = [fit(group) for fit, group in zip(self._front.estimators, groups, strict=False)]
        return np.array([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])


class DownlinkTracker(Tracker):
    def open(self) -> bool:
        taps, noise_var = self._fit_opening(self._front.despreader(self._shifted_openings()))
        best = self._best_shift(taps, noise_var)
        self.delay = self._delay_from(self._front.shifts[best], 0.0)
        taps, noise_var = taps[:, best].sum(0) / len(taps), noise_var[:, best].sum(0) / len(taps)

        # Four times the Cramer-Rao bound on the preamble's frequency.
        chip_power = energies(taps) * self._scheme.bandwidth_efficiency + _TINY
        bound = 6 * noise_var / chip_power / self._layout.preamble_chips**3
        return self._settle(taps, noise_var, np.zeros(1), (4 * bound + 1e-10) * self._size**2)

    def despread(self, block: int, count: int) -> Samples:
        carrier, size = self.carriers[0], self._size
        chips = self._chips(
            block * size, count * size, carrier.at(block - 0.5), carrier.slope / size
        )
        return self._front.despreader(chips).reshape(self._scheme.users, count, -1)

    def channel(self, user: int) -> int:
        return 0

    def senders(self, header: Samples) -> Flags:
        channel = self.channels[0]
        least = channel.noise_var * self._front.block_noise
        least += 0.4 * self._scheme.block_len * channel.energy()
        return np.asarray(energies(header.reshape(len(header), -1)) > least * header.shape[1])


class UplinkTracker(Tracker):
    def open(self) -> bool:
        """Offsets blur the users into one another, so each round of estimates sharpens the next."""
        slopes = np.zeros(self._scheme.users)
        if not self._refine(slopes):
            return False
        self._centre_window(slopes)
        return self._refine(slopes)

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

    def _refine(self, slopes: Reals) -> bool:
        """Improves the carriers' slopes in place, and settles on them."""
        layout, chips = self._layout, self._chips(0, self._layout.header_start * self._size)
        times = np.arange(layout.opening) - (layout.opening - 1) / 2
        for _ in range(2):
            taps, noise_var = self._fit_opening(self._separate(chips, slopes))
            taps, noise_var = taps[:, 0], noise_var[:, 0]
            steps = _phase_steps(taps)
            taps *= np.exp(-1j * times[:, None, None] * steps[:, None])
            taps, noise_var = taps.sum(axis=0) / len(times), noise_var.sum(axis=0) / len(times)
            slopes += steps / layout.group
            signal = energies(taps) * self._scheme.block_len * layout.group**3 + _TINY
            if not self._settle(taps, noise_var, slopes, noise_var / (5 * signal) + 1e-5):
                return False
            slopes[~self.present] = slopes[self.present].mean()
        return True

    def _centre_window(self, slopes: Reals) -> None:
        """The preamble shows only the strongest users' delays."""
        fits = self._fit_opening(self._separate(self._shifted_openings(), slopes))
        self.delay = self._delay_from(self._front.shifts[self._best_shift(*fits)], 0.0)


def _estimates(taps: Samples, error: Reals, noise_var: Reals) -> list[_link.ChannelEstimate]:
    """`error` is for unit noise."""
    floor = _MIN_NOISE * float(np.vdot(taps, taps).real) + _TINY
    return [
        _link.ChannelEstimate(row, unit_error * (noise + floor), noise + floor)
        for row, unit_error, noise in zip(
            taps.tolist(), error.tolist(), noise_var.tolist(), strict=True
        )
    ]


def _phase_steps(taps: Samples) -> Reals:
    """How far each channel of taps[group, channel, tap] turns from one group to the next."""
    groups = len(taps)
    lags = np.arange(1, groups)
    products = np.array([(taps[lag:] * taps[:-lag].conj()).sum(axis=(0, 2)) for lag in lags])
    coarse = np.angle(products[0])
    rest = np.angle(products * np.exp(-1j * np.outer(lags, coarse)))
    weights = lags * (groups - lags)
    return np.asarray(coarse + weights @ rest / (weights @ lags))
