# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a slowly changing channel with estimates from a sliding window of blocks."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks
from ..._checks import Coefficients, Samples
from ...schemes.constellation import Constellation
from ...schemes.pilots import pilot_symbols
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme, check_scheme, check_user
from ..equalizer import Equalizer
from ..least_squares import LeastSquaresEstimator, delayed_blocks
from ..whitening import Whitener
from .channel import ChannelEstimate, SubspaceEstimator, check_guarded
from .confidence import NOTHING_FOUND
from .finite_alphabet import FiniteAlphabetEstimator
from .subspace import EstimationError

MAX_WINDOW = 1 << 14
UPDATES_PER_WINDOW = 4


class Stretch(NamedTuple):
    """A run of despread samples, without the pilots, and the channel that they came through.

    Attributes:
        estimate: After a failure, the last good one; None if there has been none.
        failure: Why there is no new estimate; empty if there is.
    """

    samples: Samples
    estimate: ChannelEstimate | None
    failure: str


class _Evidence(NamedTuple):
    """For one estimate, as [block, sample or symbol], without silent and non-finite blocks."""

    window: Samples
    stretch: Samples
    pilots_heard: Samples
    pilots_sent: Samples


class Tracker(ABC):
    """Cuts a stream into stretches, and estimates each from the window that is centred on it.

    The first stretches wait for a whole window, and the later ones for half of one.
    """

    _pilots: Samples
    _window: int

    def __init__(self, scheme: Scheme, user: int, window: int | None, data_blocks: int) -> None:
        self._data_blocks = _checks.whole_number("data_blocks", data_blocks, 1, 2**30)
        self._retune(scheme, user)
        self._set_window(window)
        self._restart()

    def _restart(self) -> None:
        """A new stream begins."""
        self._pending = np.zeros(0, np.complex64)
        self._first = 0  # the block that _pending starts with
        self._next = 0  # the block that the next stretch starts with
        self._latest: ChannelEstimate | None = None

    def __call__(self, samples: ArrayLike, *, last: bool = True) -> list[Stretch]:
        """Takes the stream's next samples, cut anywhere.

        Unless `last`, more are to come. After the last ones, the next call starts a new stream.
        """
        size = self._scheme.samples_per_block
        self._pending = np.concatenate([self._pending, _checks.stream("samples", samples)])
        if last:
            self._pending = _checks.whole_blocks("samples", self._pending, size)
        arrived = self._first + len(self._pending) // size
        length = max(self._window // UPDATES_PER_WINDOW, 1)

        stretches = []
        while self._next < arrived:
            end = max(self._window, self._next + (self._window + length) // 2)
            if end > arrived and not last:
                break
            end = min(end, arrived)
            start = min(max(end - self._window, self._first), self._next)
            self._pending, self._first = self._pending[(start - self._first) * size :], start
            stop = min(self._next + length, end)
            stretches.append(self._advance(self._pending[: (end - start) * size], stop))
        if last:
            self._restart()
        return stretches

    def _retune(self, scheme: Scheme, user: int) -> None:
        """Turns to another user or scheme, of the same sizes."""
        user = check_user(check_scheme(scheme), user)
        self._prepare(scheme, user)
        self._scheme, self._user = scheme, user

    def _data_before(self, sample: int) -> int:
        """How many of the stream's samples ahead of this one are data."""
        size, pilots = self._scheme.samples_per_block, len(self._pilots)
        cycles, rest = divmod(sample, (pilots + self._data_blocks) * size)
        return cycles * self._data_blocks * size + max(rest - pilots * size, 0)

    def _advance(self, window: Samples, stop: int) -> Stretch:
        blocks = window.reshape(-1, self._scheme.samples_per_block)
        index = self._first + np.arange(len(blocks))
        position = index % (len(self._pilots) + self._data_blocks)
        is_data, is_due = position >= len(self._pilots), (index >= self._next) & (index < stop)
        is_usable = _are_heard(blocks)
        # Pilots count once, in their own stretch, unless there is nothing else to start from.
        is_pilot: NDArray[np.bool_] = ~is_data & is_usable & (is_due | (self._latest is None))
        evidence = _Evidence(
            blocks[is_data & is_usable],
            blocks[is_data & is_usable & is_due],
            blocks[is_pilot],
            self._pilots[position[is_pilot]],
        )
        self._next, failure = stop, ""
        try:
            if len(self._pilots) and self._latest is None and not is_pilot.any():
                raise EstimationError("no pilots have been heard yet")
            self._latest = self._estimate(evidence)
        except ValueError as error:  # also a level that no equalizer can be made for
            failure = str(error)
        return Stretch(blocks[is_data & is_due].ravel(), self._latest, failure)

    @abstractmethod
    def _prepare(self, scheme: Scheme, user: int) -> None:
        """Makes the estimator and `_pilots`, or raises and changes nothing."""

    @abstractmethod
    def _estimate(self, evidence: _Evidence) -> ChannelEstimate:
        """Raises EstimationError if there can be none."""

    @abstractmethod
    def _set_window(self, window: int | None) -> None: ...


class TrackerControls:
    """What a block needs of a tracker besides calling it, which users are not promised."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.restart, self.retune = tracker._restart, tracker._retune
        self.set_window, self.data_before = tracker._set_window, tracker._data_before

    @property
    def scheme(self) -> Scheme:
        return self._tracker._scheme

    @property
    def user(self) -> int:
        return self._tracker._user


class SubspaceTracker(Tracker):
    """Follows a channel with `blind_estimate`, and keeps the estimates' phase steady.

    Each estimate takes its phase from the pilots in its stretch, or else from the estimate
    before, and then turns as little as it must for the symbols to lie on the constellation.
    A fit to the stretch's decisions makes it finer. Without pilots the symbols stay off by a
    fixed symmetry of the constellation, such as a quarter turn, which `Differential` removes.

    Args:
        window: Blocks for each estimate; by default 4 (K + L), at least 128, and more if
            pilots are dense. A stretch is a quarter of it.
        constellation: As in `Equalizer`. None suits precoded symbols, and needs pilots.
        data_blocks, pilot_blocks: Those of the user's `pilot_inserter_cc`, if it has one.
    """

    def __init__(
        self,
        scheme: Scheme,
        user: int,
        *,
        window: int | None = None,
        constellation: Any = "qpsk",
        data_blocks: int = 128,
        pilot_blocks: int | None = 0,
    ) -> None:
        if constellation is None and pilot_blocks == 0:
            raise ValueError(
                "constellation is None and pilot_blocks is 0; the phase needs one of them"
            )
        self._constellation = None if constellation is None else Constellation(constellation)
        if self._constellation:
            self._symmetry = self._constellation.symmetry()
        self._pilot_blocks = pilot_blocks
        super().__init__(scheme, user, window, data_blocks)

    def _prepare(self, scheme: Scheme, user: int) -> None:
        estimator = SubspaceEstimator(scheme, user)
        check_guarded(scheme)
        if self._pilot_blocks == 0:
            self._pilots = np.zeros((0, scheme.block_len), np.complex64)
        else:
            self._pilots = pilot_symbols(scheme, user, self._pilot_blocks)
        self._estimator, self._whiten = estimator, Whitener(scheme, user)

    def _set_window(self, window: int | None) -> None:
        default = max(4 * self._scheme.samples_per_block, 128)
        # Pilots repeat, so the rank must come from the data blocks alone.
        pauses = -(-self._scheme.block_len // self._data_blocks)
        fewest = self._scheme.block_len + pauses * len(self._pilots)
        given = max(default, 3 * fewest) if window is None else window
        self._window = _checks.whole_number("window", given, fewest, max(MAX_WINDOW, 3 * fewest))

    def _estimate(self, evidence: _Evidence) -> ChannelEstimate:
        taps, noise_var = self._estimator(evidence.window)
        found = _required(self._estimator.confidence(evidence.window, taps))
        if len(evidence.pilots_heard):
            expected = self._whiten(delayed_blocks(self._scheme, evidence.pilots_sent) @ taps)
            taps = _turned(taps, np.vdot(expected, self._whiten(evidence.pilots_heard)))
        elif self._latest:
            taps = _turned(taps, np.vdot(taps, self._latest.taps))
        if self._constellation:
            taps = taps / np.sqrt(np.mean(np.abs(self._constellation.points) ** 2))
            # A stretch that the stream's end cut short is too noisy to take the phase from.
            is_whole = 2 * UPDATES_PER_WINDOW * len(evidence.stretch) >= self._window
            recent = evidence.window[-max(self._window // UPDATES_PER_WINDOW, 1) :]
            blocks = evidence.stretch if is_whole else recent
            if self._latest:  # the window may hold a signal that has ended before this stretch
                _required(self._estimator.confidence(blocks, taps))
            taps = self._refine(self._constellation, taps, noise_var, blocks)
        return ChannelEstimate(taps, noise_var).with_confidence(found)

    def _refine(
        self, constellation: Constellation, taps: Coefficients, noise_var: float, blocks: Samples
    ) -> Coefficients:
        """Takes the phase from the symbols' Q-th power, and fits the taps to the decisions."""
        noise_var = max(noise_var, 1e-9 * float(np.vdot(taps, taps).real))
        equalizer = Equalizer(self._scheme, "mmse", taps, noise_var, user=self._user)
        symbols, (order, moment) = equalizer(blocks.ravel()), self._symmetry
        powers = np.mean(symbols.astype(np.complex128) ** order)
        coarse = np.exp(1j * np.angle(powers / moment) / order)
        decided = constellation.points[constellation.decide(symbols / np.complex64(coarse))]
        sent = decided.reshape(len(blocks), -1)
        return LeastSquaresEstimator(self._scheme, self._user, sent)(blocks)[0]


class FiniteAlphabetTracker(Tracker):
    """Follows a channel as `finite_alphabet_estimate` does, for IFFT-precoded symbols.

    Each estimate starts from the pilots in its stretch, or else from the estimate before. So
    one pilot block at the start is enough, and later ones mend a lost lock.

    Args:
        window: Blocks for each estimate. A stretch is a quarter of it.
        precoder: The transmitter's; by default the IFFT with equal powers.
        data_blocks, pilot_blocks: Those of the user's `pilot_inserter_cc`.
    """

    def __init__(
        self,
        scheme: Scheme,
        user: int,
        *,
        window: int | None = None,
        constellation: Any = "qpsk",
        precoder: Precoder | None = None,
        data_blocks: int = 128,
        pilot_blocks: int | None = None,
    ) -> None:
        self._constellation, self._precoder = constellation, precoder
        self._pilot_blocks = pilot_blocks
        super().__init__(scheme, user, window, data_blocks)

    def _prepare(self, scheme: Scheme, user: int) -> None:
        estimator = FiniteAlphabetEstimator(scheme, user, self._constellation, self._precoder)
        self._pilots, self._estimator = pilot_symbols(scheme, user, self._pilot_blocks), estimator

    def _set_window(self, window: int | None) -> None:
        fewest = len(self._pilots) + 1  # so that every window has data in it
        given = max(32, 2 * fewest) if window is None else window
        self._window = _checks.whole_number("window", given, fewest, max(MAX_WINDOW, 2 * fewest))

    def _estimate(self, evidence: _Evidence) -> ChannelEstimate:
        if self._latest and not len(evidence.pilots_heard):
            rough = self._latest.taps
        else:
            rough = self._estimator.train(evidence.pilots_heard, evidence.pilots_sent)
        estimate = self._estimator(evidence.window, rough)
        return estimate.with_confidence(
            _required(self._estimator.confidence(evidence.window, estimate))
        )


def _are_heard(blocks: Samples) -> NDArray[np.bool_]:
    """Not those before a user starts or after it stops, which would shrink the taps."""
    is_finite = np.isfinite(blocks).all(axis=1)
    energies = np.linalg.norm(np.where(is_finite[:, None], blocks, 0).astype(complex), axis=1) ** 2
    return np.asarray(energies > np.percentile(energies, 90) / 8)


def _required(confidence: float) -> float:
    if not confidence:
        raise EstimationError(NOTHING_FOUND)
    return confidence


def _turned(taps: Coefficients, towards: Any) -> Coefficients:
    return np.asarray(taps * np.exp(1j * np.angle(towards)))
