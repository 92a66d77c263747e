# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds when each DS-CDMA user starts, and its carrier phase, from a known prefix."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from ... import _checks
from ...schemes.ds_cdma import DsCdma
from ...schemes.sequences import acquisition_prefix, check_prefix_len
from .signatures import MAX_DELAY, Signal, Signatures, check_signal

FALSE_ALARMS = 1e-5
"""The chance that noise passes for a given user."""


class Acquisition(NamedTuple):
    """For each user: the delay in chips, or None if it was not found; the phase in radians."""

    delays: list[int | None]
    phases: list[float]


def acquire_users(
    signatures: "ArrayLike | DsCdma",
    received: ArrayLike,
    prefix_len: int,
    *,
    max_delay: int = 1024,
) -> Acquisition:
    """Searches for every user's `acquisition_prefix`, at delays from 0 to `max_delay`.

    It takes the strongest user, projects its whole signal out, and searches what is left.
    So a weak user is found beside others of any power.
    """
    return Search(Signatures.checked(signatures), prefix_len, max_delay)(check_signal(received))


class Search:
    """`acquire_users`, with its settings checked ahead of the signal. It reads `chips` chips."""

    def __init__(self, signatures: Signatures, prefix_len: int, max_delay: int) -> None:
        self._signatures = signatures
        self._max_delay = _checks.whole_number("max_delay", max_delay, 0, MAX_DELAY)
        self._threshold = math.log((self._max_delay + 1) / FALSE_ALARMS)
        # Without noise the statistic reaches the prefix's chips, less what is projected out.
        least = max(math.ceil(4 * self._threshold / signatures.chips), 16)
        if (prefix_len := check_prefix_len(prefix_len)) < least:
            raise ValueError(
                f"prefix_len is {prefix_len}, too few symbols to find the delays from; it must be "
                f"at least {least}, and 64 or more is usual"
            )
        self._prefixes = [
            signatures.spread(acquisition_prefix(user, prefix_len), user)
            for user in range(signatures.users)
        ]
        self._length = prefix_len * signatures.chips
        self.chips = self._length + self._max_delay

    def __call__(self, received: Signal) -> Acquisition:
        if len(received) < self._length:
            raise ValueError(
                f"received has {len(received)} chips, too few symbols to find the delays from; "
                f"the prefix alone has {self._length}"
            )
        received = received[: self.chips].astype(np.result_type(received, np.float64))
        found = self._delays(received)
        users = range(self._signatures.users)
        phases = [self._phase(received, found, user) if user in found else 0.0 for user in users]
        return Acquisition([found.get(user) for user in users], phases)

    def _delays(self, received: Signal) -> dict[int, int]:
        size = scipy.fft.next_fast_len(len(received))
        lags = len(received) - self._length + 1
        floor = 1e-12 * np.mean(np.abs(received) ** 2)  # below it lies only rounding
        missing = dict(enumerate(self._prefixes))
        found: dict[int, int] = {}
        while missing:
            rest = self._signatures.residual(received, found)
            spectrum = scipy.fft.fft(rest, size)
            peaks = []
            for user, prefix in missing.items():
                matches = scipy.fft.ifft(spectrum * scipy.fft.fft(prefix, size).conj())[:lags]
                delay = int(np.abs(matches).argmax())
                peaks.append((abs(matches[delay]) ** 2, user, delay))
            peak, user, delay = max(peaks)

            power = np.mean(np.abs(rest[delay : delay + self._length]) ** 2)
            by_chance = max(power, floor) * self._length / self._signatures.chips
            if not rest.imag.any():
                by_chance *= 2  # all of the noise lies along the prefix's phase
            if peak <= self._threshold * by_chance:
                break
            found[user] = delay
            del missing[user]
        return found

    def _phase(self, received: Signal, found: dict[int, int], user: int) -> float:
        others = {other: delay for other, delay in found.items() if other != user}
        rest = self._signatures.residual(received[: found[user] + self._length], others)
        return float(np.angle(np.vdot(self._prefixes[user], rest[found[user] :])))
