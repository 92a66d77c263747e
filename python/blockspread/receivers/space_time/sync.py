# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the carrier and the clock of a space-time downlink, with no known symbols."""

import contextlib
import math
import warnings

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Coefficients, Samples
from ...schemes.pulse import RaisedCosine
from ...schemes.sequences import Reals
from ...schemes.space_time import (
    MAX_RECEIVERS,
    SpaceTimeModel,
    check_streams,
    check_system,
    details_of,
)
from ..blind.subspace import EstimationError
from .detector import design, detection_window, fewest_training_symbols, training_covariance
from .stream import MAX_WINDOW
from .subspace import CovarianceFit, windows

_FINE = 4
"""Samples a chip after the matched filter, at which its power shows the chip rate."""
_MARGIN = 32
"""Chips on either side of a window, for the filter's tails and the clock's drift."""
_MOST_CLOCK_OFFSET = 200e-6
_CHIPS_A_READING = 128
_SMOOTHING = 64
"""Pairs of symbols over which the carrier's phase is averaged."""


class SpaceTimeSync:
    """Turns a radio's samples into the chips that `SpaceTimeCdma.receive` takes.

    It removes DC, filters, resamples at the transmitter's clock, and removes its carrier. All
    receive antennas must share one oscillator. The first sample stays the first chip.

    Args:
        samples_per_chip: From 2 on, chips are root-raised-cosine pulses of that `rolloff`.
            With 1, only the carrier is followed.
        max_offset_hz: The largest carrier offset to search for, at that `sample_rate`.
        window: Symbols for each measurement. Give the receiver the same.

    Attributes:
        carrier_offset_hz, clock_offset_ppm: The latest found, with the signs of `RadioModel`'s.
        is_locked: Whether the latest window showed the system's codes.
    """

    def __init__(
        self,
        system: SpaceTimeModel,
        receivers: int = 1,
        *,
        sample_rate: float = 4e6,
        samples_per_chip: int = 2,
        rolloff: float = 0.35,
        max_offset_hz: float = 100e3,
        window: int = 1024,
    ) -> None:
        self._system, self._order = (
            system,
            details_of(check_system(system)).constellation.symmetry()[0],
        )
        self._receivers = _checks.whole_number("receivers", receivers, 1, MAX_RECEIVERS)
        self._pulse = RaisedCosine.checked(samples_per_chip, rolloff)
        self._chip_rate = (
            _checks.real_number("sample_rate", sample_rate, 1, 1e11) / self._pulse.per_chip
        )
        self.set_max_offset_hz(max_offset_hz)
        fewest = fewest_training_symbols(system, self._receivers)
        pairs = -(-_checks.whole_number("window", window, fewest, MAX_WINDOW) // 2)
        self._size = 2 * pairs * system.code_len
        self.carrier_offset_hz = self.clock_offset_ppm = 0.0
        self.is_locked = False
        self.restart()

    def set_max_offset_hz(self, max_offset_hz: float) -> None:
        """For the search, which goes on until a stream's first lock."""
        offset = _checks.real_number("max_offset_hz", max_offset_hz, 0, self._chip_rate / 8)
        self._max_omega = 2 * np.pi * offset / self._chip_rate

    def restart(self) -> None:
        """A new stream begins."""
        self._held = np.zeros((self._receivers, _MARGIN * self._pulse.per_chip), np.complex64)
        self._origin = -_MARGIN  # of the held samples, in chips of the receiver's clock
        self._time, self._made = 0.0, 0  # the next chip's time by that clock, and its number
        self._drift = self._phase = self._omega = self._tuning = 0.0
        self._filters: Coefficients | None = None

    def __call__(self, received: ArrayLike, *, last: bool = True) -> Samples:
        """[rx, chip] from [rx, sample]. Unless `last`, more are to come. NaN and Inf count as 0."""
        samples = check_streams("received", received, "receive antenna", self._receivers)
        self._held = np.hstack(
            [self._held, np.where(np.isfinite(samples), samples, np.complex64(0))]
        )
        chips, step = [self._held[:, :0]], 2 * self._system.code_len
        ahead = self._size * (1 + _MOST_CLOCK_OFFSET) + _MARGIN
        while self._chips_left() >= (self._size if last else ahead):
            chips.append(self._window(self._size))
        if last:
            pairs, rest = divmod(max(self._chips_left(), 0), step)
            if count := pairs * step + min(rest, self._system.channel_len - 1):
                chips.append(self._window(count))
            self.restart()
        return np.hstack(chips)

    def chip_at(self, sample: int) -> int:
        """The chip of the current stream that a sample near the latest ones belongs to."""
        return self._made + round((sample / self._pulse.per_chip - self._time) / (1 + self._drift))

    def _chips_left(self) -> int:
        end = self._origin + self._held.shape[1] / self._pulse.per_chip
        return round((end - self._time) / (1 + self._drift))

    def _window(self, count: int) -> Samples:
        is_first = self._filters is None
        if is_first:
            with contextlib.suppress(EstimationError):
                self._tuning += self._search_carrier(self._resample(count)[0])
        chips, time = self._resample(count)
        phases = self._phase + self._omega * np.arange(count + 1)
        try:
            phases += self._phase_error(chips * np.exp(-1j * phases[:-1]).astype(np.complex64))
            self.is_locked = True
        except EstimationError:  # it coasts, and the receiver reports what is wrong
            self.is_locked = False
            self._tuning *= not is_first
        self._phase, self._omega = phases[-1] % (2 * np.pi), (phases[-1] - phases[0]) / count
        self.carrier_offset_hz = (
            (self._tuning + self._omega / (1 + self._drift)) * self._chip_rate / (2 * np.pi)
        )
        self.clock_offset_ppm = self._drift * 1e6

        self._time, self._made = time, self._made + count
        spent = max(math.floor(time) - _MARGIN - self._origin, 0)
        self._held, self._origin = (
            self._held[:, spent * self._pulse.per_chip :],
            self._origin + spent,
        )
        return np.asarray(chips * np.exp(-1j * phases[:-1]), np.complex64)

    def _resample(self, count: int) -> tuple[Samples, float]:
        """The next chips, tuned to the carrier that the search found, and the time after them."""
        per_chip = self._pulse.per_chip
        length = math.ceil(count * (1 + _MOST_CLOCK_OFFSET)) + 2 * _MARGIN + 2
        samples = self._held[:, : length * per_chip]
        times = self._origin + np.arange(samples.shape[1]) / per_chip
        samples = samples - samples[:, _MARGIN * per_chip :].mean(axis=1, keepdims=True)
        samples *= np.exp(-1j * self._tuning * times)
        if per_chip == 1:
            return samples[:, _MARGIN : _MARGIN + count], self._time + count

        size = scipy.fft.next_fast_len(length)
        spectrum = scipy.fft.fft(samples, size * per_chip) * self._pulse.spectrum(size).astype(
            np.float32
        )
        wide = np.zeros((len(samples), _FINE * size), np.complex64)
        wide[:, :size], wide[:, -size:] = spectrum[:, :size], spectrum[:, -size:]
        fine = scipy.fft.ifft(wide, overwrite_x=True) * np.float32(_FINE / per_chip)
        start, end = self._clock(fine, count)
        places = _FINE * np.linspace(start - self._origin, end - self._origin, count, False)
        return _cubic(fine, places), end

    def _clock(self, fine: Samples, count: int) -> tuple[float, float]:
        """The times of the first chip, and of the one after the last.

        The power peaks once a chip (Oerder and Meyr, 1988), and the peaks move with the drift.
        """
        readings = count // _CHIPS_A_READING
        if readings < 2 or (self._filters is not None and count < self._size // 2):
            return self._time, self._time + count * (1 + self._drift)
        power = np.sum(np.abs(fine[:, _FINE * _MARGIN :]) ** 2, axis=0)[
            : readings * _CHIPS_A_READING * _FINE
        ]
        line = power.reshape(readings, -1, _FINE).sum(axis=1) @ np.exp(
            2j * np.pi * np.arange(_FINE) / _FINE
        )
        slope = _frequency(line[None], 2 * np.pi * _MOST_CLOCK_OFFSET * _CHIPS_A_READING)
        first = np.angle(line @ np.exp(-1j * slope * (np.arange(readings) + 0.5))) / (2 * np.pi)
        self._drift = slope / (2 * np.pi * _CHIPS_A_READING)
        start = first + round(self._time - first)
        return start, start + count * (1 + self._drift)

    def _search_carrier(self, chips: Samples) -> float:
        """In radians a chip: that on which the codes lie best in the chips' signal subspace."""
        misfit, step = CovarianceFit(self._system, chips).misfit, 1 / self._system.code_len
        steps = math.ceil(self._max_omega / step)
        best = min(step * np.arange(-steps, steps + 1), key=misfit)
        for width in step / 2, step / 8:  # a parabola through three points
            low, middle, high = (misfit(best + side * width) for side in (-1, 0, 1))
            best += width * np.clip((low - high) / max(2 * (low + high - 2 * middle), 1e-12), -2, 2)
        return float(best)

    def _phase_error(self, chips: Samples) -> Reals:
        """At each chip and the one after the last, against the first.

        A power of the detected symbols removes their data, and leaves the carrier's phase.
        """
        system, step = self._system, 2 * self._system.code_len
        if self._filters is None or chips.shape[1] == self._size:
            self._filters = self._design(chips)
        lead, size = detection_window(system, self._receivers)
        observed = windows(np.pad(chips, [(0, 0), (lead, size - lead - step)]), size, step)
        if len(observed) < _SMOOTHING:
            return np.zeros(chips.shape[1] + 1)
        symbols = observed.reshape(len(observed), -1) @ self._filters  # [antenna, pair, symbol]
        powers = np.abs(symbols) ** 2 * np.exp(1j * self._order * np.angle(symbols))
        lines = powers.sum(axis=2)
        slope = _frequency(lines, np.pi)
        lines *= np.exp(-1j * slope * np.arange(len(observed)))
        joined = lines.sum(axis=1).conj() @ lines
        wander = np.unwrap(np.angle(scipy.ndimage.uniform_filter1d(joined, _SMOOTHING)))
        pairs = np.arange(chips.shape[1] + 1) / step
        phases = slope * pairs + np.interp(pairs - 0.5, np.arange(len(wander)), wander)
        return np.asarray((phases - phases[0]) / self._order)

    def _design(self, chips: Samples) -> Coefficients:
        """[antenna, sample, symbol of any user]: what each antenna sent, up to a factor."""
        system = self._system
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the chips hold more")  # as does a carrier's rest
            taps = CovarianceFit(system, chips).estimate().taps
        weights = design(
            system, "subspace_mmse", taps, 0, training_covariance(system, chips)
        ).weights
        return np.asarray(weights.reshape(system.antennas, -1, weights.shape[-1]).swapaxes(1, 2))


def _frequency(rows: Coefficients, most: float) -> float:
    """Of the strongest tone that the rows share, in radians an item, within `most` of zero."""
    size = scipy.fft.next_fast_len(64 * rows.shape[1])
    omegas = 2 * np.pi * scipy.fft.fftfreq(size)
    power = np.sum(np.abs(scipy.fft.fft(rows, size)) ** 2, axis=0) * (np.abs(omegas) <= most)
    return float(omegas[power.argmax()])


def _cubic(samples: Samples, places: Reals) -> Samples:
    """Lagrange's interpolation between the four nearest samples of each row."""
    whole = np.floor(places).astype(np.intp)
    x, nodes = (places - whole).astype(np.float32), range(-1, 3)
    total = np.zeros((len(samples), len(places)), np.complex64)
    for node in nodes:
        weight = math.prod((x - other) / (node - other) for other in nodes if other != node)
        total += weight * samples.take(whole + node, axis=1, mode="clip")
    return total
