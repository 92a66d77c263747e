# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds preambles, and measures DC, carrier and timing by them."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .. import _link
from .._checks import Coefficients, Samples
from . import sequences
from .link import Link
from .pulse import HALF_SPAN, root_raised_cosine
from .sequences import QUARTERS, SIGNS
from .window import Window

MAX_OFFSET = 0.125
"""Cycles a chip: 250 kHz at 2 Mchip/s."""

_THRESHOLD = 4.0  # standard deviations of the metric in white noise
_STEPS = 8  # of timing, in a chip
_SEGMENTS = len(SIGNS)
_COUNT = np.arange(_SEGMENTS)
_CELLS = _link.CELLS_PER_SEGMENT


class Sync(NamedTuple):
    origin: float
    """The sample at which the first block starts, with the channel inside the guard."""
    frequency: float
    """Radians a sample."""
    dc: complex


class PreambleFinder:
    """Looks for segments that repeat with the preamble's changes of sign.

    That needs no knowledge of level, channel or carrier. Each peak is then checked against
    the segment's own spectrum, which also gives the carrier beyond one turn a segment.

    Attributes:
        history: The samples that it needs before the newest.
    """

    def __init__(self, link: Link, start: int = 0) -> None:
        chips, rate = link._layout.segment_chips, link.samples_per_chip
        self._rate, self._guard, self._segment = rate, link.scheme.guard, chips * rate
        self._cell = self._segment // _CELLS
        self._changes = (SIGNS[1:] * SIGNS[:-1]).astype(np.float32)
        self._threshold = _THRESHOLD / math.sqrt(len(self._changes) * self._segment)
        self._reach = (_SEGMENTS - 2) * _CELLS  # cells over which a preamble has sidelobes
        self.history = (2 * _SEGMENTS + 2) * self._segment
        self._next = start - 2 * self._segment  # the first sample without a metric
        self._metric = np.zeros(2 * self._reach, np.complex64)

        # Parts of the preamble within which the channel stays the same.
        self._parts = QUARTERS if link._is_uplink else 1
        part = np.arange(_SEGMENTS) * self._parts // _SEGMENTS
        member = part == np.arange(self._parts)[:, None]
        # Multipath and a coarse start mix each segment with its neighbours.
        mixed = np.vstack([member * SIGNS @ np.eye(_SEGMENTS, k=k) for k in (-1, 0, 1)])
        self._without_signal = np.eye(_SEGMENTS) - np.linalg.pinv(mixed) @ mixed
        self._trials = np.linspace(-0.6, 0.6, 25 if link._is_uplink else 49)
        lags, signs = range(_SEGMENTS // self._parts), SIGNS.reshape(self._parts, -1, 1)
        self._trial_turns = np.exp(-1j * np.outer(self._trials, lags))
        pairs = signs * signs.swapaxes(1, 2)
        sums = [(2 if lag else 1) * pairs * np.eye(len(lags), k=-lag) for lag in lags]
        self._lag_sums = np.array(sums, np.float32).reshape(len(lags), -1)
        self._ramp = -1j * np.arange(self._segment) / self._segment

        widest = math.ceil(MAX_OFFSET * chips)
        self._shifts = np.arange(-widest, widest + 1)
        bins = np.arange(-chips + 1, chips)
        bins = bins[np.abs(bins) < chips * (1 + link.rolloff) / 2]
        times = np.arange(-2 * HALF_SPAN, 2 * HALF_SPAN) / 2
        pulse = np.cos(2 * np.pi * np.outer(bins / chips, times)) @ root_raised_cosine(
            times, link.rolloff
        )
        self._bins, self._chips = bins, chips
        self._shifted_bins = (bins + self._shifts[:, None]) % self._segment
        self._matched = pulse * sequences.segment_spectrum(chips)[bins % chips].conj()
        taps = np.arange(self._guard + 1)
        self._windows = (np.arange(chips * _STEPS)[:, None] + _STEPS * taps) % (chips * _STEPS)
        # Among windows that hold all of the channel, the one that centres it.
        self._taper = 1 - 0.05 * ((taps - self._guard / 2) / (self._guard / 2 + 1)) ** 2

    def __call__(self, window: Window) -> list[Sync]:
        """The preambles that the window's newest samples have settled."""
        fresh = _link.repetition_metric(
            window.between(self._next, window.end), self._cell, self._changes
        )
        metric = np.concatenate([self._metric, fresh])
        first = self._next - len(self._metric) * self._cell
        self._next += len(fresh) * self._cell
        reach, size = self._reach, np.abs(metric)
        self._metric = metric[-2 * reach :]

        found = []
        middle = size[reach:-reach]
        is_high = (middle > self._threshold) & (middle > size[reach - 1 : -reach - 1])
        is_high &= middle >= size[reach + 1 : -reach + 1]
        for cell in (reach + is_high.nonzero()[0]).tolist():
            nearby = size[cell - 2 * _CELLS : cell + 2 * _CELLS + 1]
            is_peak = nearby.argmax() == 2 * _CELLS
            # A preamble's sidelobes stay below half its peak, but a cut one may come near.
            if is_peak and size[cell] > 0.6 * size[cell - reach : cell + reach + 1].max():
                start = first + cell * self._cell
                samples = window.between(start, start + _SEGMENTS * self._segment)
                found.append(self._measure(samples, start, cmath.phase(metric[cell])))
        return [each for each in found if each]

    def _measure(self, samples: Samples, start: int, turn: float) -> Sync | None:
        """`turn` is roughly how far the carrier turns in a segment, but for whole turns."""
        segments = samples.reshape(_SEGMENTS, -1)
        means = segments.sum(axis=1) / self._segment
        fine = self._fine_turn(segments - means[:, None], turn)
        if fine is None:
            return None
        turn += fine
        dc = self._dc(means, turn)
        weights = (SIGNS * np.exp(-1j * turn * _COUNT)).reshape(self._parts, 1, -1)
        folded = (weights @ (segments - dc).reshape(self._parts, -1, self._segment))[:, 0]
        spectra = np.fft.fft(folded * np.exp(turn * self._ramp))
        candidates = spectra[:, self._shifted_bins]
        # The right shift gathers the energy into a few delays; any other spreads it evenly.
        shift = int((self._profiles(candidates, 2) ** 2).sum(axis=1).argmax())
        profile = self._profiles(candidates[:, shift], _STEPS)
        delay = (profile[self._windows] @ self._taper).argmax() / _STEPS
        middle = (self._chips + self._guard) / 2
        delay = (delay + middle) % self._chips - middle
        return Sync(
            start + float(delay + self._guard) * self._rate + _SEGMENTS * self._segment,
            float(turn + 2 * np.pi * self._shifts[shift]) / self._segment,
            dc,
        )

    def _fine_turn(self, segments: Samples, turn: float) -> float | None:
        """What to add to `turn` for the segments to sum best. None if they sum like noise."""
        parts = segments.reshape(self._parts, -1, self._segment)
        products = parts @ parts.conj().swapaxes(1, 2)
        # The energy of the sum is the Fourier series of the products at each lag.
        by_lag = self._lag_sums @ products.view(np.float32).reshape(-1, 2)
        lags = np.arange(len(by_lag))
        series = (by_lag[:, 0] + 1j * by_lag[:, 1]) * np.exp(-1j * turn * lags)
        energy = (self._trial_turns @ series).real
        best = min(max(int(energy.argmax()), 1), len(energy) - 2)
        if not energy[best] > by_lag[0, 0] * (1 + 0.5 * self._threshold * lags[-1]):
            return None
        spacing = self._trials[1] - self._trials[0]
        return float(self._trials[best] + spacing * _vertex(*energy[best - 1 : best + 2].tolist()))

    def _dc(self, means: Samples, turn: float) -> complex:
        """By least squares beside the signal, whose own mean would swamp a plain average."""
        turns = np.exp(-1j * turn * _COUNT)
        weights = (self._without_signal @ turns).conj() * turns
        return complex(weights @ means / weights.sum())

    def _profiles(self, spectra: Coefficients, steps: int) -> Coefficients:
        """Power by delay, in `steps` to a chip, summed over the first axis."""
        padded = np.zeros((*spectra.shape[:-1], self._chips * steps), np.complex128)
        padded[..., self._bins] = spectra * self._matched
        responses = np.fft.ifft(padded)
        return np.asarray((responses.real**2 + responses.imag**2).sum(axis=0))


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three values peaks, relative to the middle one."""
    bend = before - 2 * peak + after
    return min(max((before - after) / (2 * bend), -1), 1) if bend < 0 else 0.0
