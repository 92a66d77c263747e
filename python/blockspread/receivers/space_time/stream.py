# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver of space-time coded CDMA, on a stream that may be cut anywhere."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import Samples
from ...schemes.space_time import MAX_RECEIVERS, SpaceTimeModel, check_system, details_of
from ..blind.channel import ChannelEstimate
from ..blind.subspace import EstimationError
from .detector import (
    MEASURING,
    SpaceTimeDetector,
    check_kind,
    detection_window,
    fewest_training_symbols,
)
from .factors import resolved_estimate, turned_towards
from .subspace import signal_rank

MAX_WINDOW = 1 << 16


class ReceiverSettings:
    """The checked arguments of `SpaceTimeCdma.receive`."""

    def __init__(
        self,
        system: SpaceTimeModel,
        receivers: int,
        kind: str,
        taps: ArrayLike | None,
        noise_var: float,
        window: int,
    ) -> None:
        self.system, self.kind = check_system(system), check_kind(system, kind)
        self.receivers = _checks.whole_number("receivers", receivers, 1, MAX_RECEIVERS)
        self.noise_var = _checks.noise_variance(noise_var)
        self.taps = None if taps is None else details_of(system).check_taps(taps)
        self.detector: SpaceTimeDetector | None = None  # if the chips have no say in it

        fewest = 2
        if self.taps is None:
            details_of(system).constellation.symmetry()
            periods = details_of(system).smoothing(self.receivers)
            fewest = signal_rank(system, self.receivers) + periods
        elif self.taps.shape[1] != self.receivers:
            raise ValueError(
                f"taps is for {self.taps.shape[1]} receive antennas, and there are {receivers}"
            )
        elif kind not in MEASURING:
            self.detector = SpaceTimeDetector(system, kind, self.taps, noise_var)
        if not self.detector and (kind in MEASURING or system.unknown_users):
            fewest = max(fewest, fewest_training_symbols(system, self.receivers))
        self.pairs = -(-_checks.whole_number("window", window, fewest, MAX_WINDOW) // 2)


class StreamReceiver:
    """Detects each window of symbols with the channel that it finds in that window.

    It holds two windows of chips at most: a last, short one borrows from the one before.

    Args:
        on_failure: Is told why a window gave no estimate. If it returns, the last detector
            stays; before the first, the symbols are zeros.

    Attributes:
        settings: May be replaced by others of the same sizes.
        estimate: The latest blind one.
        confidence: That of the latest window; 0 if it gave no estimate.
        leftover: Chips after the last whole pair, once the stream has ended.
    """

    def __init__(
        self, settings: ReceiverSettings, on_failure: Callable[[ValueError], None]
    ) -> None:
        self.settings, self._on_failure = settings, on_failure
        self.estimate: ChannelEstimate | None = None
        self.leftover, self.confidence = 0, 0.0
        self._detector: SpaceTimeDetector | None = None
        self._held = [np.zeros((settings.receivers, 0), np.complex64)]
        self._start = 0  # of the next pair, in the held chips
        self._previous = np.zeros((settings.system.users, 0), np.complex64)  # the last pair

    def __call__(self, received: Samples, last: bool) -> Samples:
        """[user, symbol] from [rx, chip], which it keeps without a copy."""
        settings, system = self.settings, self.settings.system
        step, reach = 2 * system.code_len, detection_window(system, settings.receivers).size
        size = settings.pairs * step
        self._held.append(received)
        symbols = [self._previous[:, :0]]
        if not last and sum(part.shape[1] for part in self._held) < self._start + size + reach:
            return symbols[0]

        chips, start = np.hstack(self._held), self._start
        while chips.shape[1] - start >= (step if last else size + reach):
            pairs = settings.pairs
            if chips.shape[1] - start < size:
                pairs = (chips.shape[1] - start) // step
            end = start + pairs * step
            self._update(chips[:, max(end - size, 0) : end])
            if self._detector:
                symbols.append(self._detector._detect(chips, start, pairs))
            else:
                symbols.append(np.zeros((system.users, 2 * pairs), np.complex64))
            start = end
        self.leftover = chips.shape[1] - start if last else 0
        self._start = min(start, max(size, -(-reach // step) * step))
        self._held = [chips[:, start - self._start :]]
        return self._decode_differences(np.hstack(symbols))

    def _update(self, chips: Samples) -> None:
        settings, system = self.settings, self.settings.system
        if settings.detector:
            self._detector = settings.detector
            return
        try:
            if settings.taps is None:
                taps, noise_var = found = resolved_estimate(system, chips)
                if self.estimate:
                    taps = turned_towards(system, taps, self.estimate.taps)
            else:
                taps, noise_var = settings.taps, settings.noise_var
            self._detector = SpaceTimeDetector(
                system, settings.kind, taps, noise_var, training=chips
            )
        except EstimationError as error:
            self.confidence = 0.0
            self._on_failure(error)
            return
        if settings.taps is None:
            self.estimate = ChannelEstimate(taps, noise_var)
            self.confidence = found.confidence

    def _decode_differences(self, symbols: Samples) -> Samples:
        code = details_of(self.settings.system).differential
        if not code or not symbols.size:
            return symbols
        joined = np.hstack([self._previous, symbols])
        self._previous = joined[:, -2:]
        decoded = np.empty_like(joined[:, 2:])
        for user, parity in np.ndindex(len(joined), 2):
            decoded[user, parity::2] = code.decode(joined[user, parity::2])
        return decoded
