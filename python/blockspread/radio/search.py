# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a link in a recorded band, at whichever rate and frequency, and decodes it."""

import collections
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._checks import Samples
from ..link.link import Link
from ..link.packet import Packet
from .survey import Powers, Survey, likeness
from .tuning import Tuning, chip_rate

HELD = 2**22
"""Samples that are kept of a stream that cannot be read again, until the link is found."""

# In chip rates:
_NEAR = 0.06  # an offset that is left to the receiver, which finds twice as much
_APART = 0.6  # two signals

_WINDOW_CHIPS = 2**16  # between looks at the spectrum
_SIGNALS = 4  # of each width
_LEAST_SCORE = 0.1
_LOOKS_A_TURN = 4
_SPARE_TRIALS = 16  # that new signals may take in a row


class _Peak(NamedTuple):
    link: Link
    offset: float
    score: float
    is_new: bool


class Search:
    """Like a `PacketReceiver`, for a stream in which the link's rate and place are in doubt.

    A receiver for each of `links` listens at the centre from the start. Others are started wherever
    the spectrum shows a signal as wide as one of the links. A packet that passes its check
    settles the matter, and the stream is then decoded from its start with that tuning.

    Args:
        links: The same link at the stream's own rate, and perhaps at its usual one.
        offset: Where the link is known to lie, within half its chip rate.
        reread: Gives the stream from its start again. Without it, the last `HELD` samples do.
        antennas: With more than one, the samples are [antenna, time].
        keep_surveying: Whether `survey` goes on once the link is found.

    Attributes:
        found: The tuning that gave packets.
    """

    def __init__(
        self,
        links: Sequence[Link],
        rate: float,
        offset: float | None = None,
        reread: Callable[[], Iterable[Samples]] | None = None,
        *,
        antennas: int = 1,
        keep_surveying: bool = False,
    ) -> None:
        self.links, self.rate, self.named_offset = links, rate, offset
        self.found: Tuning | None = None
        self.survey = Survey(rate, min(map(chip_rate, links)))
        self._reread, self._keep_surveying = reread, keep_surveying
        self._tuning = functools.partial(Tuning, antennas=antennas)
        self._standing = [self._tuning(link, rate, offset or 0.0) for link in links]
        self._trials: list[Tuning] = []
        self._idle: list[Tuning] = []  # trials that found nothing, for use elsewhere
        self._packets: dict[Tuning, list[Packet]] = {}
        self._window: list[Samples] = []
        self._window_len = min(_WINDOW_CHIPS * rate / min(map(chip_rate, links)), 2**20)
        self._before = np.zeros((antennas, 0) if antennas > 1 else 0, np.complex64)
        self._last_slice = np.zeros((0, self.survey.bins), np.float32)
        self._held: collections.deque[Samples] = collections.deque()
        self._count = self._held_from = self._looked_at = self._looks = 0
        self._earlier: dict[float, Powers] = {}  # fading scores, by the link's rate
        self._waits_until = math.inf
        self._spare = float(_SPARE_TRIALS)

    @property
    def best(self) -> Tuning:
        """The tuning that came nearest to giving packets."""
        tunings = self._standing + self._trials
        return self.found or max(tunings, key=lambda x: (x.good_headers, x.counters.frames))

    def __call__(self, samples: Samples) -> Iterator[Packet]:
        """No samples at all mean that the stream pauses, so nothing should wait for more."""
        if self.found:
            if self._keep_surveying:
                self.survey(samples)
            yield from self.found(samples)
            return
        self._count += samples.shape[-1]
        self._hold(samples)
        for tuning in self._standing:
            self._note(tuning, tuning(samples))
        self._window.append(samples)
        is_due = not samples.shape[-1] or self._count - self._looked_at >= self._window_len
        if is_due and not self._packets.keys() & self._standing:
            self._look()
        yield from self._settle(may_wait=bool(samples.shape[-1]))

    def flush(self) -> Iterator[Packet]:
        if not self.found:
            self._look()
            tunings = self._standing + self._trials
            for tuning in tunings:
                self._note(tuning, tuning.flush())
            yield from self._settle(may_wait=False)
        if self.found:
            yield from self.found.flush()

    def _hold(self, samples: Samples) -> None:
        if not self._reread and samples.shape[-1]:
            self._held.append(samples)
            while self._count - self._held_from - self._held[0].shape[-1] >= HELD:
                self._held_from += self._held.popleft().shape[-1]

    def _note(self, tuning: Tuning, packets: list[Packet]) -> None:
        if packets:
            self._packets.setdefault(tuning, []).extend(packets)
            self._waits_until = min(self._waits_until, self._count + HELD // 2)

    def _look(self) -> None:
        """Gives the window to the trials that its spectrum calls for, and to those under way."""
        window, self._window = self._unseen(), []
        self._looked_at = self._count
        if not window.shape[-1]:
            return
        self._looks += 1
        if self._count > HELD:
            self._standing = [
                x for x in self._standing if not self._is_slow(x.link) or x.counters.frames
            ]
        running = [each for each in self._trials if each.counters.frames]
        running.sort(key=lambda each: (each not in self._packets, -each.start))
        del running[_SIGNALS:]
        for link, offset in self._places(self.survey(window)):
            if any(_covers(each, link, offset) for each in self._standing + running):
                continue
            trial = next((each for each in self._trials if _covers(each, link, offset)), None)
            if not trial:
                start = self._count - window.shape[-1] - self._before.shape[-1]
                trial = self._new_trial(link, offset, start)
                self._note(trial, trial(self._before))
            running.append(trial)
        self._idle += [x for x in self._trials if x not in running and not x.counters.frames]
        self._trials = running
        for trial in running:
            self._note(trial, trial(window))
        kept = int(self._window_len / 8)
        self._before = np.concatenate([self._before, window[..., -kept:]], axis=-1)[..., -kept:]

    def _is_slow(self, link: Link) -> bool:
        """A receiver at many times the usual rate is too slow to keep running in vain."""
        return link.sample_rate > 2 * min(each.sample_rate for each in self.links)

    def _unseen(self) -> Samples:
        return np.concatenate([self._before[..., :0], *self._window], axis=-1)

    def _new_trial(self, link: Link, offset: float, start: int) -> Tuning:
        for trial in self._idle:
            if trial.link is link:
                self._idle.remove(trial)
                trial.move(offset, start)
                return trial
        return self._tuning(link, self.rate, offset, start)

    def _places(self, powers: Powers) -> list[tuple[Link, float]]:
        """A new signal is tried at once, and on either side, as multipath can hide its middle.

        Those that stay must not use up the time. Beyond the likeliest, they take turns.
        """
        powers = np.concatenate([self._last_slice, powers])
        self._last_slice = powers[-1:]
        peaks = [peak for link in self.links for peak in self._peaks(link, powers)]
        peaks.sort(key=lambda peak: -peak.score)
        usual = [peak for peak in peaks if peak.link is self.links[-1]]
        if usual:  # a narrow signal looks a little like a wide one, whose trials cost the most
            peaks = [x for x in peaks if not self._is_slow(x.link) or x.score > usual[0].score / 10]

        def around(peaks: list[_Peak]) -> list[tuple[Link, float]]:
            steps = itertools.product((0, 0.2, -0.2, 0.4, -0.4), peaks)
            moved = [(x.link, np.array(x.offset + step * chip_rate(x.link))) for step, x in steps]
            return [(link, float(self._wrapped(offset))) for link, offset in moved]

        new = around([peak for peak in peaks if peak.is_new])[: int(self._spare)]
        self._spare = min(self._spare - len(new) + 0.25, _SPARE_TRIALS)
        likely = peaks[:1] + [peak for peak in usual[:2] if peak.score > usual[0].score / 100]
        places, turn = around(peaks), self._looks // _LOOKS_A_TURN
        in_turn = places[turn // 2 % max(len(places), 1) :][: turn % 2]
        return new + [(peak.link, peak.offset) for peak in likely] + in_turn

    def _peaks(self, link: Link, powers: Powers) -> Iterator[_Peak]:
        frequencies, chips = self.survey.frequencies, chip_rate(link)
        scores = likeness(powers, chips / self.rate * len(frequencies))
        earlier = self._earlier.setdefault(link.sample_rate, np.zeros_like(scores))
        earlier *= 0.9
        if self.named_offset is not None:
            scores[np.abs(frequencies - self.named_offset) > chips / 2] = 0
        for _ in range(_SIGNALS):
            if (score := float(scores.max())) > _LEAST_SCORE:
                offset = float(frequencies[scores.argmax()])
                near = np.abs(self._wrapped(frequencies - offset)) < _APART * chips
                yield _Peak(link, offset, score, bool(score > 3 * earlier[near].max()))
                earlier[near], scores[near] = np.maximum(earlier[near], scores[near]), 0

    def _wrapped(self, offsets: Powers) -> Powers:
        return np.asarray((offsets + self.rate / 2) % self.rate - self.rate / 2)

    def _settle(self, *, may_wait: bool) -> Iterator[Packet]:
        """Of two links, the one nearer the centre is meant, so its first frame is waited for."""
        if not self._packets:
            return
        centre = self.named_offset or 0.0
        winner = min(self._packets, key=lambda each: abs(each.offset - centre))
        nearer = abs(winner.offset - centre) - _APART * chip_rate(winner.link)
        rivals = [x for x in self._standing + self._trials if abs(x.offset - centre) < nearer]
        if may_wait and self._count < self._waits_until and any(map(_is_in_first_frame, rivals)):
            return

        packets, rest = self._packets[winner], self._unseen()
        if self._keep_surveying:
            self.survey(rest)
        offset = packets[0].carrier_offset_hz
        is_near = abs(offset - winner.offset) < _NEAR * chip_rate(winner.link)
        if (is_near and winner in self._standing) or self._held_from > packets[0].sample_index:
            self.found = winner
            yield from packets + (winner(rest) if winner in self._trials else [])
        else:
            self.found = self._tuning(winner.link, self.rate, offset, self._held_from)
            for samples in self._so_far():
                yield from self.found(samples)
        self._standing, self._trials, self._window, self._packets = [], [], [], {}
        self._held.clear()
        self._idle.clear()

    def _so_far(self) -> Iterator[Samples]:
        left = self._count - self._held_from
        for samples in self._reread() if self._reread else self._held:
            yield samples[..., :left]
            if (left := left - samples.shape[-1]) <= 0:
                return


def _covers(tuning: Tuning, link: Link, offset: float) -> bool:
    return tuning.link is link and abs(tuning.offset - offset) < _NEAR * chip_rate(link)


def _is_in_first_frame(tuning: Tuning) -> bool:
    return tuning.counters.frames > 0 and not tuning.good_headers + tuning.counters.bad_headers
