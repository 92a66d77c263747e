# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds all users of DS-CDMA by their prefixes, and keeps a `Track` of each.

A user's track learns from samples with the others projected out, so a strong user does not
pull a weak one's.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.special

from ..._checks import Coefficients
from ...schemes.sequences import acquisition_prefix
from .acquisition import FALSE_ALARMS
from .signatures import Signal
from .track import Track, Waveform, as_signatures, overlap_add

_ROUNDS = 4
"""Of fitting the prefixes, after each search."""
_PEERS = 0.25
"""A peak below this share of the highest may be its echo in another code, and waits."""
_CARRIERS_AT_ONCE = 32


class _Peak(NamedTuple):
    energy: float
    time: int
    omega: float
    taps: Coefficients


class Follower:
    """
    Args:
        max_delay: In samples.
        max_omega: The largest carrier offset, in radians a sample.

    Attributes:
        opening: The samples that `acquire` needs.
        tracks: Of the users that were found.
        dc: The receiver's own offset, to take from the samples.
    """

    def __init__(
        self, waveform: Waveform, prefix_len: int, max_delay: int, max_omega: float
    ) -> None:
        self._waveform, self._prefix_len, self._max_omega = waveform, prefix_len, max_omega
        self._lags, self._length = max_delay + 2 * waveform.lead + 1, prefix_len * waveform.stride
        self.opening = self._lags + self._length + waveform.width
        self.tracks: dict[int, Track] = {}
        self.dc = 0j

    def acquire(self, samples: Signal) -> None:
        """Takes the strongest users, projects them out, and searches what is left."""
        self.dc = complex(samples.mean())
        rest, floor = samples - self.dc, 1e-7 * np.mean(np.abs(samples) ** 2)
        missing = set(range(self._waveform.signatures.users))
        while missing:
            peaks = {user: self._search(user, rest, floor) for user in missing}
            highest = max(peak.energy for peak in peaks.values())
            if not highest:
                break
            for user, peak in peaks.items():
                if peak.energy >= _PEERS * highest:
                    self.tracks[user] = Track(self._waveform, user, *peak[1:], 2 / self._length)
                    missing.remove(user)
            for _ in range(_ROUNDS):
                for track in self.tracks.values():
                    track.forget()
                rest = self.learn(
                    samples, 0, dict.fromkeys(self.tracks, range(self._prefix_len)), 1
                )

    def learn(
        self, samples: Signal, origin: int, symbols: dict[int, range], dc_gain: float = 0.05
    ) -> Signal:
        """Corrects each track by those symbols. Returns what none of the users explains."""
        waveform, end = self._waveform, origin + len(samples)
        arrivals = {
            user: track.arrivals(track.symbol_at(origin - waveform.width), track.symbol_at(end + 1))
            for user, track in self.tracks.items()
        }
        signatures, delays = as_signatures(arrivals, waveform.stride, origin)
        rest, estimates = signatures.fit(samples - self.dc, delays)
        self.dc += dc_gain * rest.mean()
        # Projection takes this share of the noise, and as much of what there is to learn.
        left = max(1 - len(delays) / waveform.signatures.chips, 0.1)
        noise_var = float(np.mean(np.abs(rest) ** 2) + 1e-9 * np.mean(np.abs(samples) ** 2)) / left
        for user, own in symbols.items():
            if not (own and user in delays and noise_var):
                continue
            track, (first, starts, responses) = self.tracks[user], arrivals[user]
            rows = slice(own.start - first, own.stop - first)
            heard = estimates[user][: len(starts)][rows] / track.amplitude
            if own.start < self._prefix_len:
                sent = acquisition_prefix(user, self._prefix_len)[own.start :][: len(heard)]
            else:  # the mean of each symbol, given what was heard
                sent = np.tanh(heard.real / max(float(np.mean(heard.imag**2)), 1e-3))
            wrong = responses[rows] * (track.amplitude * (heard - sent))[:, None]
            error = rest + overlap_add(starts[rows] - origin, wrong, len(rest))
            track.correct(own.start, sent, error, origin, noise_var)
        return rest

    def _search(self, user: int, rest: Signal, floor: float) -> _Peak:
        """The delay and carrier at which most of the user's prefix is heard, echoes included.

        Its energy is 0 if noise could have given as much.
        """
        waveform, symbols = self._waveform, np.arange(self._prefix_len)
        starts, bare = waveform(
            user, symbols, symbols * float(waveform.stride), np.ones(1, complex)
        )
        prefix = overlap_add(
            starts, bare * acquisition_prefix(user, len(bare))[:, None], self._length
        )
        size = scipy.fft.next_fast_len(max(len(rest), 2 * self._length))
        scale = math.sqrt(max(np.mean(np.abs(rest) ** 2), floor, 1e-100))
        spectrum = scipy.fft.fft(rest / scale, size).astype(np.complex64)
        matched = (scipy.fft.fft(prefix, size).conj() / self._prefix_len).astype(np.complex64)
        step = size // (2 * self._length)
        most = math.ceil(self._max_omega * size / (2 * np.pi * step))
        shifts, paths = (
            step * np.arange(-most, most + 1),
            range(0, waveform.taps, waveform.per_chip),
        )

        best = _Peak(0, 0, 0, np.zeros(waveform.taps, np.complex128))
        for some in np.array_split(shifts, -(-len(shifts) // _CARRIERS_AT_ONCE)):
            turned = np.array([np.roll(spectrum, -shift) for shift in some])
            gains = scipy.fft.ifft(turned * matched, overwrite_x=True)[
                :, : self._lags + waveform.taps
            ]
            energies = np.sum([np.abs(gains[:, lag:][:, : self._lags]) ** 2 for lag in paths], 0)
            row, time = divmod(int(energies.argmax()), self._lags)
            if energies[row, time] > best.energy:
                omega, taps = 2 * np.pi * some[row] / size, np.zeros_like(best.taps)
                taps[paths] = gains[row, time:][paths] * scale * np.exp(1j * omega * time)
                best = _Peak(float(energies[row, time]), time, omega, taps)
        # The other users fill the signal's band alone, where they are denser than white noise.
        chance = scipy.special.gammainccinv(len(paths), FALSE_ALARMS / (self._lags * len(shifts)))
        density = np.average(np.abs(spectrum) ** 2, weights=np.abs(matched) ** 2) / len(rest)
        is_real = best.energy * self._prefix_len > chance * max(density, floor / scale**2)
        return best if is_real else best._replace(energy=0)
