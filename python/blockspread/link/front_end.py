# SPDX-License-Identifier: GPL-3.0-or-later
"""The first stage of a receiver, which cleans the samples before any frame is looked for."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Samples
from .._native import _link
from ..receivers.antennas import antenna_count, antenna_samples
from ..schemes.codes import next_power_of_two
from .interference import (
    ImageMeter,
    NeighbourFilter,
    Peak,
    clipped_share,
    dc_beside,
    narrow_peaks,
    slow_tone,
    spectrum_of,
)
from .link import Link, check_link
from .notes import Note
from .preamble import MAX_OFFSET

MAX_TONES = 8

# A tone's prominence. Noise and frames do not reach the first. They reach the second in one
# snapshot of some dozens, so such a peak must reach the third in the next snapshots too.
_SURE, _LIKELY, _CONFIRMING = 25, 4.5, 3.5
_CONFIRMATIONS = 2  # a lone user's lines stay in place, and now and then pass one


class FrontEnd:
    """Cuts out tones, filters out neighbours, blanks bursts and undoes the receiver's IQ imbalance.

    It does each only once it has seen the need, so a clean signal passes unchanged. Every sample
    keeps its index, but the last few dozen are held back until more come. The results do not
    depend on how the stream is cut.

    Args:
        antennas: With more than one, the samples are [antenna, time], and each has its own cures.
    """

    def __init__(self, link: Link, *, antennas: int = 1) -> None:
        self._link, self._count = check_link(link), antenna_count(antennas)
        self._notes: list[Note] = []
        self._restart(0)

    def __call__(self, samples: ArrayLike) -> Samples:
        """The next samples, cleaned."""
        return clean_into(_new_array, self, antenna_samples("samples", samples, self._count))

    def flush(self) -> Samples:
        """Ends the stream, and forgets it. Returns the samples that were held back."""
        rows = [clean(clean.silence, _new_array) for clean in self._antennas]
        rest = self._aligned(rows, self._taken)
        self._restart(self._taken)
        return rest

    def notes(self) -> list[Note]:
        """What it has met since this was last called, for `FrameSync` to report with packets."""
        notes = sorted(self._notes)
        self._notes.clear()
        return notes

    def _restart(self, index: int) -> None:
        self._antennas = [_Antenna(self._link, index, self._notes) for _ in range(self._count)]
        self._ahead = [np.zeros(0, np.complex64)] * self._count
        self._taken = self._given = index

    def _aligned(self, rows: list[Samples], end: float = math.inf) -> Samples:
        """An antenna with a filter lags one without."""
        if self._count > 1:
            rows = [np.concatenate(pair) for pair in zip(self._ahead, rows, strict=True)]
        count = int(min(*map(len, rows), end - self._given))
        self._given += count
        if self._count == 1:
            return rows[0][:count]
        self._ahead = [row[count:] for row in rows]
        return np.array([row[:count] for row in rows])


def _new_array(count: int) -> Samples:
    return np.empty(count, np.complex64)


def clean_into(room: Callable[[int], Samples], front: FrontEnd, rows: Samples) -> Samples:
    """As calling it, but a single antenna's samples go to the array that `room(count)` gives."""
    front._taken += rows.shape[1]
    room = room if len(rows) == 1 else _new_array
    pairs = zip(front._antennas, rows, strict=True)
    return front._aligned([clean(row, room) for clean, row in pairs])


def change_link(front: FrontEnd, link: Link) -> Samples:
    """Returns the samples that were held back, if the link is another."""
    if link == front._link:
        return front(np.zeros((front._count, 0), np.complex64))
    front._link = link
    return front.flush()


class _Antenna:
    _MOST_NOTES = 1024

    def __init__(self, link: Link, index: int, notes: list[Note]) -> None:
        scheme, rate = link.scheme, link.samples_per_chip
        self._cell, self._index, self._notes = 16 * rate, index, notes
        self.silence = np.zeros(2 * self._cell, np.complex64)
        # A lone user's lines lie a code's length apart, and each is as wide as the block rate.
        lines = scheme.chips_per_block // scheme.users
        self._lines = max(lines * rate, 32)
        # With few lines, only their width tells them from tones, and that takes longer to see.
        blocks = 2 if lines >= 16 else 32
        snapshot = next_power_of_two(max(blocks * scheme.chips_per_block, 2048)) * rate
        first = 512 * rate if lines >= 16 else snapshot
        self._snapshot = snapshot
        self._memory = 4 * snapshot / self._cell
        self._edge = edge = (1 + link.rolloff) / 2 / rate
        self._kernel = _link.Cleaner(self._cell, edge + MAX_OFFSET / rate, first, snapshot)
        self._neighbours, self._image = NeighbourFilter(edge, self._cell), ImageMeter(edge)
        self._suspects: list[float] = []
        self._bursts = self._suspected_for = 0

    def __call__(self, samples: Samples, room: Callable[[int], Samples]) -> Samples:
        out, done = room(len(samples) + 4 * self._cell), 0
        while len(samples):
            read, written = self._kernel(samples, out[done:])
            samples, done = samples[read:], done + written
            if self._kernel.is_due():
                with np.errstate(all="ignore"):  # any level may come
                    self._look(self._index + done)
        self._index += done
        return out[:done]

    def _look(self, index: int) -> None:
        raw, cancelled = self._kernel.take_snapshot()
        spectrum = spectrum_of(cancelled)
        powers = np.square(spectrum.real) + np.square(spectrum.imag)
        peaks = narrow_peaks(powers, self._lines, _CONFIRMING, self._edge)
        # Taking out the DC has distorted the three bins on either side of it.
        peaks = [peak for peak in peaks if abs(peak.frequency) * len(powers) > 3]
        if slow := slow_tone(cancelled):
            peaks.append(slow)
        tones = self._find_tones(peaks, raw)
        taps, image = self._neighbours(powers), self._image(spectrum, powers)
        self._kernel.filter, self._kernel.image = taps, image
        # Looking costs as much as receiving 30,000 samples, so a quiet band gets less of it.
        self._kernel.look_within((16 if tones or taps or image else 128) * self._snapshot)
        bursts = self._kernel.bursts()
        del self._notes[: -self._MOST_NOTES]  # if nobody asks for them
        self._notes.append(Note(index, tones, bursts - self._bursts, clipped_share(raw)))
        self._bursts = bursts

    def _find_tones(self, peaks: list[Peak], raw: Samples) -> int:
        """Returns how many have lasted since the last look."""
        known = [each / (2 * math.pi) for each in self._kernel.lasting_tones()]
        lasting = len(known)
        size, suspects, self._suspects = len(raw), self._suspects, []
        self._suspected_for = self._suspected_for + 1 if suspects else 0

        def is_among(frequency: float, others: list[float]) -> bool:
            return any(abs((frequency - other + 0.5) % 1 - 0.5) * size < 1.5 for other in others)

        for frequency, power, prominence in peaks:
            if is_among(frequency, known) or len(known) == MAX_TONES:
                continue
            is_back = is_among(frequency, suspects)
            if prominence > _SURE or (is_back and self._suspected_for >= _CONFIRMATIONS):
                error = 1 / (size * math.sqrt(prominence))
                self._kernel.add_tone(
                    self._memory, 2 * math.pi * frequency, 2 * math.pi * error, power
                )
                known.append(frequency)
                self._kernel.set_dc(dc_beside(raw, known))
                self._kernel.look_within(self._snapshot)  # it may have hidden a weaker one
            elif is_back or (prominence > _LIKELY and not suspects):
                self._suspects.append(frequency)
                self._kernel.look_within(self._snapshot)
        return lasting
