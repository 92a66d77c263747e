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
_BEND = 3.3  # a pulse has 1 - _BEND t^2 of its energy, t chips off its peak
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

    def open(self) -> bool:
        """Reads the opening pilots. False if there are none: the preamble was none."""
        if not self._read_opening():
            return False
        ahead = self._layout.header_start / 2 + self._layout.header_blocks
        if ahead * self._size * _CLOCK_OFFSET < 0.3:  # chips that the header may be off by
            return True
        self._search_clock()
        return self._read_opening()

    @abstractmethod
    def _read_opening(self) -> bool: ...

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
        for lateness, information in self._lateness(block, pattern, fresh, heard):
            self.delay.correct(before + lateness - self.delay.at(time), information)
        if abs(self.delay.at(time) - before) > 0.01:
            fresh = self._estimate(block, pattern)

        for i in heard:
            self.carriers[i].advance(time)
            self.channels[i].learn(fresh[i], self.carriers[i])
        return heard

    def _lateness(
        self, block: int, pattern: int, fresh: list[_link.ChannelEstimate], heard: list[int]
    ) -> list[tuple[float, float]]:
        """By how many chips each heard channel lags, and the information in that."""
        if self._scheme.guard >= 2:
            # Towards the band's edge the pulse aliases, and a delay is no longer a phase slope.
            edge = math.pi * (1 - 0.6 * self._front.link.rolloff)
            return [self.channels[i].lateness(fresh[i], edge) for i in heard]

        # So few taps cannot show a delay. A quarter of a chip to either side does.
        sync, sides = self._sync, []
        for side in -0.25, 0.25:
            self._sync = sync._replace(origin=sync.origin + side * self._rate)
            sides.append([each.energy() for each in self._estimate(block, pattern)])
        self._sync, (early, late) = sync, sides
        symbols = self._layout.group * self._scheme.block_len
        return [
            (
                2 * (late[i] - early[i]) / (_BEND * (late[i] + early[i])),
                _BEND * symbols / (fresh[i].noise_var / fresh[i].energy() + 0.01),
            )
            for i in heard
        ]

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

    def _search_clock(self) -> None:
        """Takes the likeliest clock offset, which leaves the opening the least unexplained."""
        layout, delay = self._layout, self.delay.at(self._opening_time)
        samples = layout.group * self._scheme.samples_per_block * self._scheme.users
        trials, costs = np.linspace(-1.5, 1.5, 13), []
        for trial in trials:
            self.delay = self._delay_from(delay, trial * _CLOCK_OFFSET * self._size)
            taps, noise_var = self._fit_opening(self.despread(0, layout.header_start))
            unexplained = noise_var + energies(taps - taps.mean(axis=0)) + _TINY
            logs = np.log(unexplained.mean(axis=0)[0, self.present])
            costs.append(layout.opening * samples / len(self.channels) * logs.sum() + trial**2 / 2)
        self.delay = self._delay_from(delay, trials[np.argmin(costs)] * _CLOCK_OFFSET * self._size)

    def _move_window(self, shift: int) -> None:
        """By `shifts[shift]` chips."""
        delay = self.delay.at(self._opening_time) + self._front.shifts[shift]
        self.delay = self._delay_from(delay, self.delay.slope)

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
    def _read_opening(self) -> bool:
        taps, noise_var = self._fit_opening(self._front.despreader(self._shifted_openings()))
        best = self._best_shift(taps, noise_var)
        self._move_window(best)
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
    def _read_opening(self) -> bool:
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
        self._move_window(self._best_shift(*fits))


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
