# SPDX-License-Identifier: GPL-3.0-or-later
"""How one user of DS-CDMA arrives, and the Kalman filter that follows it.

A user's symbol j starts at sample `time + (j - symbol) * period`, on a carrier of
`phase + omega * (sample - time)` radians, and passes through taps a sample apart.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._checks import Coefficients
from ...schemes.pulse import RaisedCosine
from ...schemes.sequences import Reals
from .signatures import Signal, Signatures

_PULSE_CHIPS = 5
"""On each side of a pulse's peak. A roll-off of 0.35 leaves under -40 dB beyond them."""

_PHASE, _OMEGA, _TIME, _PERIOD = range(4)
_CLOCK_SPREAD, _MOST_CLOCK_OFFSET = 50e-6, 500e-6
_WANDER = np.array([1e-5, 1e-16, 1e-9, 0])
"""The variance that each of those four gains in a sample."""
_TAP_WANDER = 1e-8
"""The same for the taps, over their power."""


class Arrivals(NamedTuple):
    """Consecutive symbols of one user, as the receiver would hear each alone."""

    first: int
    starts: NDArray[np.int64]
    responses: Coefficients
    """[symbol, sample from its start], for taps of unit norm."""

    def between(self, start: int, stop: int) -> "Arrivals":
        """Those that reach these samples."""
        low, high = np.searchsorted(self.starts, [start - self.responses.shape[1] + 1, stop])
        return Arrivals(self.first + int(low), self.starts[low:high], self.responses[low:high])

    def then(self, later: "Arrivals") -> "Arrivals":
        starts = np.concatenate([self.starts, later.starts])
        return Arrivals(self.first, starts, np.vstack([self.responses, later.responses]))


def as_signatures(
    arrivals: Mapping[int, Arrivals], stride: int, origin: int
) -> tuple[Signatures, dict[int, int]]:
    """The same for the projection, with delays from sample `origin`. Users keep their numbers.

    The kernels put symbols `stride` apart, so zeros around each response take up the drift.
    """
    present = {user: own for user, own in arrivals.items() if len(own.starts)}
    slips = {
        user: own.starts - stride * np.arange(len(own.starts)) for user, own in present.items()
    }
    width = next(iter(arrivals.values())).responses.shape[1]
    reach = width + max((int(np.ptp(each)) for each in slips.values()), default=0)
    period = 2 + reach // stride + max(len(own.starts) for own in arrivals.values())
    codes = np.zeros((max(arrivals) + 1, period, reach), np.complex128)
    for user, slip in slips.items():
        columns = (slip - slip.min())[:, None] + np.arange(width)
        np.put_along_axis(codes[user, : len(slip)], columns, present[user].responses, axis=1)
    return Signatures(codes, stride), {
        user: int(slip.min()) - origin for user, slip in slips.items()
    }


class Waveform:
    """Turns codes into samples, at any delay. With one sample a chip there is no pulse.

    Attributes:
        stride: Samples a symbol.
        taps: Of a channel.
        lead: Samples from a response's start to the peak of its first chip.
        width: Of a response.
    """

    def __init__(self, signatures: Signatures, pulse: RaisedCosine, echo_len: int) -> None:
        self.signatures = signatures
        self.per_chip = per_chip = pulse.per_chip
        self.stride, self.taps = per_chip * signatures.chips, per_chip * echo_len + 1
        self.lead = _PULSE_CHIPS * per_chip * (per_chip > 1)
        self.width = self.stride + self.taps - 1 + 2 * self.lead
        self._size = scipy.fft.next_fast_len(self.width // per_chip + 1 + self.lead)
        self._frequencies = scipy.fft.fftfreq(self._size * per_chip)
        self._pulse = pulse.spectrum(self._size)

    def __call__(
        self, user: int, symbols: NDArray[np.int64], peaks: Reals, taps: Coefficients
    ) -> tuple[NDArray[np.int64], Coefficients]:
        """The starts and responses of those symbols, whose first chips peak at those times."""
        starts = np.floor(peaks + 0.5).astype(np.int64) - self.lead
        codes = self.signatures.codes[user, symbols % self.signatures.period]
        spectra = np.tile(scipy.fft.fft(codes, self._size), self.per_chip)
        spectra *= self._pulse * scipy.fft.fft(taps, len(self._pulse))
        if self.lead:
            angles = np.outer(2 * np.pi * (starts - peaks), self._frequencies).astype(np.float32)
            spectra *= np.cos(angles) + 1j * np.sin(angles)  # in a tenth of the time of exp
        return starts, scipy.fft.ifft(spectra)[:, : self.width]


def overlap_add(starts: NDArray[np.int64], responses: Coefficients, length: int) -> Coefficients:
    """Their sum over the samples from 0 to `length`."""
    places = (starts[:, None] + np.arange(responses.shape[1])).clip(-1, length).ravel() + 1
    real, imag = (
        np.bincount(places, part.ravel(), length + 2) for part in (responses.real, responses.imag)
    )
    return np.asarray((real + 1j * imag)[1:-1])


class Track:
    """An extended Kalman filter for a user's carrier, clock and taps.

    Args:
        time, omega, taps: As first found, with the carrier's phase in the taps.
        omega_spread: How far `omega` may be off.

    Attributes:
        symbol: The one that `time` is for.
    """

    def __init__(
        self,
        waveform: Waveform,
        user: int,
        time: int,
        omega: float,
        taps: Coefficients,
        omega_spread: float,
    ) -> None:
        self._waveform, self._user, self.symbol = waveform, user, 0
        self._state = np.concatenate([[0, omega, time, waveform.stride], taps.real, taps.imag])
        timed = float(waveform.lead > 0)
        spreads = [1, omega_spread, 0.5 * timed, _CLOCK_SPREAD * waveform.stride * timed]
        self._prior = np.diag(np.r_[spreads, [self.amplitude / 2] * (2 * len(taps))] ** 2)
        self._covariance, self._wander = self._prior, _WANDER * [1, 1, timed, timed]

    @property
    def taps(self) -> Coefficients:
        real, imag = self._state[4:].reshape(2, -1)
        return np.asarray(real + 1j * imag)

    @property
    def amplitude(self) -> float:
        return max(float(np.linalg.norm(self._state[4:])), 1e-100)

    @property
    def omega(self) -> float:
        return float(self._state[_OMEGA])

    @property
    def time(self) -> float:
        return float(self._state[_TIME])

    @property
    def period(self) -> float:
        return float(self._state[_PERIOD])

    def symbol_at(self, sample: float) -> int:
        """The first whose response starts there or later."""
        return max(
            self.symbol + int(np.ceil((sample + self._waveform.lead - self.time) / self.period)), 0
        )

    def arrivals(self, first: int, stop: int) -> Arrivals:
        starts, responses = self._shaped(first, stop, self.taps / self.amplitude)
        within = np.exp(1j * self.omega * np.arange(responses.shape[1]))
        return Arrivals(first, starts, responses * np.outer(self._carrier(starts), within))

    def advance(self, symbol: int) -> None:
        """Moves the state on to that symbol, which makes it less certain."""
        count, self.symbol = symbol - self.symbol, symbol
        step = np.eye(len(self._state))
        step[_PHASE, _OMEGA], step[_TIME, _PERIOD] = count * self.period, count
        wander = np.r_[self._wander, [_TAP_WANDER * self.amplitude**2] * (len(step) - 4)]
        self._covariance = step @ self._covariance @ step.T + np.diag(wander * count * self.period)
        self._state = step @ self._state

    def forget(self) -> None:
        """Before the same samples are used again."""
        self._covariance = self._prior

    def correct(
        self, first: int, sent: Reals, error: Signal, origin: int, noise_var: float
    ) -> None:
        """Learns from the error that is left in the samples from `origin` on, once the symbols
        `sent` from `first` on, and all other users, have been taken away."""
        starts, bare = self._shaped(first, first + len(sent), np.ones(1, np.complex128))
        count, samples = self._waveform.taps, origin + np.arange(len(error))
        early = overlap_add(
            starts - origin + count - 1, bare * sent[:, None], len(error) + count - 1
        )
        delayed = sliding_window_view(early, count)[:, ::-1]
        heard, since = delayed @ self.taps, samples - self.time
        size = scipy.fft.next_fast_len(len(heard))
        slope = scipy.fft.ifft(scipy.fft.fft(heard, size) * 2j * np.pi * scipy.fft.fftfreq(size))
        later = -slope[: len(heard)] - 1j * self.omega * heard  # the carrier counts from `time`
        by_period = -slope[: len(heard)] * since / self.period
        columns = [1j * heard, 1j * heard * since, later, by_period, *delayed.T, *(1j * delayed.T)]
        jacobian = np.array(columns).view(np.float64) / np.sqrt(noise_var / 2)
        misfit = (error * self._carrier(samples).conj()).view(np.float64) / np.sqrt(noise_var / 2)

        # Scaled to unit variances, as those of a carrier and of a tap lie far apart.
        scales = np.sqrt(self._covariance.diagonal().clip(1e-300))
        prior, jacobian = self._covariance / np.outer(scales, scales), jacobian * scales[:, None]
        posterior = np.linalg.solve(np.eye(len(prior)) + prior @ (jacobian @ jacobian.T), prior)
        self._state = self._state + scales * (posterior @ (jacobian @ misfit))
        self._covariance = (posterior + posterior.T) / 2 * np.outer(scales, scales)
        limits = self._waveform.stride * (1 + _MOST_CLOCK_OFFSET * np.array([-1, 1]))
        self._state[_PERIOD] = np.clip(self.period, *limits)

    def _carrier(self, samples: NDArray[np.int64]) -> Coefficients:
        return np.asarray(np.exp(1j * (self._state[_PHASE] + self.omega * (samples - self.time))))

    def _shaped(
        self, first: int, stop: int, taps: Coefficients
    ) -> tuple[NDArray[np.int64], Coefficients]:
        symbols = np.arange(first, stop)
        return self._waveform(
            self._user, symbols, self.time + (symbols - self.symbol) * self.period, taps
        )
