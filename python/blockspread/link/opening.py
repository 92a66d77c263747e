# SPDX-License-Identifier: GPL-3.0-or-later
"""From a frame's opening pilots to a tracker that can follow the rest."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from .. import _link
from .._checks import Samples
from .front_end import FrontEnd
from .preamble import Sync

Reals = NDArray[np.float64]

# What is expected of radios, as standard deviations. Walks are over 1,024 chips.
_CLOCK_OFFSET = 60e-6
_DELAY_WALK = 1e-3  # chips
_PHASE_WALK = 0.03  # radians
_FREQUENCY_WALK = 2e-6  # radians a chip

_TINY = 1e-36


def energies(rows: Samples) -> Reals:
    parts = rows.view(np.float32)
    return np.asarray(np.einsum("...i,...i->...", parts, parts), np.float64)


class Opening(ABC):
    """Places the channels inside the guard, and finds their taps, noise and carriers.

    Time is in blocks, and block b has its middle at time b.
    """

    def __init__(self, front: FrontEnd, window: _link.Window, sync: Sync) -> None:
        self._front, self._scheme, self._layout = front, front.link.scheme, front.link._layout
        self._size = self._scheme.chips_per_block
        self._time = (self._layout.header_start - 1) / 2
        self.tracker = _link.Tracker(front.kernel, window, sync, self._delay_from(0.0, 0.0))

    def read(self) -> bool:
        """False if there are no pilots: the preamble was none."""
        if not self._read_pilots():
            return False
        ahead = self._layout.header_start / 2 + self._layout.header_blocks
        if ahead * self._size * _CLOCK_OFFSET < 0.3:  # chips that the header may be off by
            return True
        self._search_clock()
        return self._read_pilots()

    @abstractmethod
    def senders(self, header: Samples) -> list[int]:
        """The users who have a header in these despread blocks."""

    @abstractmethod
    def _read_pilots(self) -> bool: ...

    def _settle(self, taps: Samples, noise_var: Reals, slopes: Reals, doubts: Reals) -> bool:
        """Starts from the opening's mean taps and noise. `doubts` are the slopes' variances."""
        blocks = self._size / 1024
        walks = _PHASE_WALK**2 * blocks, (_FREQUENCY_WALK * self._size) ** 2 * blocks
        carrier = _link.Drift(self._time, 0, 0, 0, 0, *walks)
        self.tracker.settle(taps, noise_var, self._layout.opening, carrier, slopes, doubts)
        return any(self.tracker.present)

    def _search_clock(self) -> None:
        """Takes the likeliest clock offset, which leaves the opening the least unexplained."""
        layout, tracker = self._layout, self.tracker
        delay, present = tracker.delay.at(self._time), tracker.present
        samples = layout.group * self._scheme.samples_per_block * self._scheme.users
        trials, costs = np.linspace(-1.5, 1.5, 13), []
        for trial in trials:
            tracker.delay = self._delay_from(delay, trial * _CLOCK_OFFSET * self._size)
            taps, noise_var = self._fit(tracker.despread(0, layout.header_start))
            unexplained = noise_var + energies(taps - taps.mean(axis=0)) + _TINY
            logs = np.log(unexplained.mean(axis=0)[0, present])
            costs.append(layout.opening * samples / len(present) * logs.sum() + trial**2 / 2)
        best = trials[np.argmin(costs)]
        tracker.delay = self._delay_from(delay, best * _CLOCK_OFFSET * self._size)

    def _delay_from(self, value: float, slope: float) -> _link.Drift:
        doubt, walk = (_CLOCK_OFFSET * self._size) ** 2, _DELAY_WALK**2 * self._size / 1024
        return _link.Drift(self._time, value, slope, 0, doubt, walk, 1e-6 * doubt)

    def _shifted_chips(self) -> Samples:
        """The opening's chips for each shift, one after the other."""
        shifts, count = self._front.shifts.tolist(), self._layout.header_start * self._size
        chips = self.tracker.chips(shifts[0], count + shifts[-1] - shifts[0])
        return np.concatenate([chips[shift - shifts[0] :][:count] for shift in shifts])

    def _take_best_shift(self, taps: Samples, noise_var: Reals) -> int:
        """Moves by the shift whose fit leaves the least unexplained, or nearly so.

        Both arguments start [group, shift, channel]. Returns the shift's index.
        """
        shifts, delay = self._front.shifts, self.tracker.delay
        negligible = 3e-3 * energies(taps[0]).max(axis=0) + _TINY
        costs = np.log(noise_var.sum(axis=0) / len(taps) + negligible).sum(axis=1) / taps.shape[2]
        best = int((costs + 0.1 * (shifts / len(costs)) ** 2).argmin())
        self.tracker.delay = self._delay_from(delay.at(self._time) + shifts[best], delay.slope)
        return best

    def _fit(self, samples: Samples) -> tuple[Samples, Reals]:
        """Taps [group, shift, channel, tap] and noise variances, from despread openings."""
        size = self._layout.group * self._scheme.samples_per_block
        groups = samples.reshape(len(samples), -1, self._layout.opening, size).transpose(2, 1, 0, 3)
        fits = [fit(group) for fit, group in zip(self._front.estimators, groups, strict=False)]
        return np.array([fit[0] for fit in fits]), np.array([fit[1] for fit in fits])


class DownlinkOpening(Opening):
    def senders(self, header: Samples) -> list[int]:
        channel = self.tracker.channel(0)
        least = channel.noise_var * self._front.block_noise
        least += 0.4 * self._scheme.block_len * channel.energy()
        is_sending = energies(header.reshape(len(header), -1)) > least * header.shape[1]
        return list(is_sending.nonzero()[0].tolist())

    def _read_pilots(self) -> bool:
        taps, noise_var = self._fit(self._front.despreader(self._shifted_chips()))
        best = self._take_best_shift(taps, noise_var)
        taps, noise_var = taps[:, best].sum(0) / len(taps), noise_var[:, best].sum(0) / len(taps)

        # Four times the Cramer-Rao bound on the preamble's frequency.
        chip_power = energies(taps) * self._scheme.bandwidth_efficiency + _TINY
        bound = 6 * noise_var / chip_power / self._layout.preamble_chips**3
        return self._settle(taps, noise_var, np.zeros(1), (4 * bound + 1e-10) * self._size**2)


class UplinkOpening(Opening):
    def senders(self, header: Samples) -> list[int]:
        return [user for user, is_present in enumerate(self.tracker.present) if is_present]

    def _read_pilots(self) -> bool:
        """Offsets blur the users into one another, so each round of estimates sharpens the next."""
        slopes = np.zeros(self._scheme.users)
        if not self._refine(slopes):
            return False
        # The preamble shows only the strongest users' delays.
        self._take_best_shift(*self._fit(self._separate(self._shifted_chips(), slopes)))
        return self._refine(slopes)

    def _separate(self, chips: Samples, slopes: Reals) -> Samples:
        phases, everyone = -slopes * (self._time + 0.5), np.ones(len(slopes), np.bool_)
        return self._front.offset_despreader(chips, phases, slopes / self._size, everyone)

    def _refine(self, slopes: Reals) -> bool:
        """Improves the carriers' slopes in place, and settles on them."""
        layout, chips = self._layout, self.tracker.chips(0, self._layout.header_start * self._size)
        times = np.arange(layout.opening) - (layout.opening - 1) / 2
        for _ in range(2):
            taps, noise_var = self._fit(self._separate(chips, slopes))
            taps, noise_var = taps[:, 0], noise_var[:, 0]
            steps = _phase_steps(taps)
            taps *= np.exp(-1j * times[:, None, None] * steps[:, None])
            taps, noise_var = taps.sum(axis=0) / len(times), noise_var.sum(axis=0) / len(times)
            slopes += steps / layout.group
            signal = energies(taps) * self._scheme.block_len * layout.group**3 + _TINY
            if not self._settle(taps, noise_var, slopes, noise_var / (5 * signal) + 1e-5):
                return False
            present = np.array(self.tracker.present)
            slopes[~present] = slopes[present].mean()
        return True


def _phase_steps(taps: Samples) -> Reals:
    """How far each channel of taps[group, channel, tap] turns from one group to the next."""
    groups = len(taps)
    lags = np.arange(1, groups)
    products = np.array([(taps[lag:] * taps[:-lag].conj()).sum(axis=(0, 2)) for lag in lags])
    coarse = np.angle(products[0])
    rest = np.angle(products * np.exp(-1j * np.outer(lags, coarse)))
    weights = lags * (groups - lags)
    return np.asarray(coarse + weights @ rest / (weights @ lags))
