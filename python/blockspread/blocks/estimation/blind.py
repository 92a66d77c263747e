# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind and semi-blind channel estimators."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from gnuradio import gr

from ..._checks import Samples
from ..._native import _blocks
from ...receivers.blind.channel import ChannelEstimate
from ...receivers.blind.tracking import (
    FiniteAlphabetTracker,
    Stretch,
    SubspaceTracker,
    Tracker,
    TrackerControls,
)
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from ..runtime.base import WORK_DONE, PythonBlock, Streams, check_same_sizes, ports
from ..runtime.tags import CHANNEL, channel_update


class _TrackingBlock(PythonBlock):
    """Holds samples back until their estimate is made, and lets out the rest at the end."""

    def __init__(self, tracker: Tracker) -> None:
        super().__init__(ports(1), ports(1))
        self._tracker, self._controls = tracker, TrackerControls(tracker)
        self._size = self._controls.scheme.samples_per_block
        self._set_lengths(self._size, self._size, _blocks.batch_blocks(self._size, self._size))
        self._set_essential_inputs(0)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.message_port_register_out(CHANNEL)
        self._failed, self._confidence = 0, 0.0
        self._estimate = ChannelEstimate(
            np.zeros(self._controls.scheme.guard + 1, np.complex128), 0.0
        )
        self._restart()

    def _restart(self) -> None:
        """A new stream begins."""
        self._controls.restart()
        self._ready: deque[Stretch] = deque()
        self._sent = 0  # of the first ready stretch
        self._held_tags: deque[tuple[int, Any]] = deque()  # each with its output offset
        self._read = self._written = self._leftover = 0

    def taps(self) -> list[complex]:
        """The latest estimate; zeros before the first."""
        return list(map(complex, self._estimate.taps))

    def noise_var(self) -> float:
        """The latest estimate, per chip."""
        return self._estimate.noise_var

    def confidence(self) -> float:
        """That of the latest estimate, as in `ChannelEstimate`; 0 while estimates fail."""
        return self._confidence

    def failed_estimates(self) -> int:
        return self._failed

    def leftover_items(self) -> int:
        """Items of a last, partial block that the stream ended on."""
        return self._leftover

    def set_scheme(self, scheme: Scheme) -> None:
        """The sizes must stay the same."""
        with self._lock:
            checked = check_same_sizes(self._controls.scheme, scheme)
            self._controls.retune(checked, self._controls.user)

    def set_user(self, user: int) -> None:
        with self._lock:
            self._controls.retune(self._controls.scheme, user)

    def set_window(self, window: int | None) -> None:
        with self._lock:
            self._controls.set_window(window)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        if not (self.nitems_read(0) or self.nitems_written(0)):
            self._restart()
        if not self._ready:
            self._take(inputs[0], ends[0])
            if ends[0] and not self._ready:
                return WORK_DONE
        return self._give(outputs[0])

    def _take(self, samples: Samples, last: bool) -> None:
        left = len(samples) % self._size
        whole = len(samples) - left
        for tag in self._tags(0, 0, whole):
            item = self._read + tag.offset - self.nitems_read(0)
            self._held_tags.append((self._controls.data_before(item), tag))
        stretches = self._tracker(samples[:whole], last=last)
        self._ready.extend(each for each in stretches if len(each.samples))
        self._read += whole
        if last and left:
            self._leftover = left
            self._warn(
                f"the stream ended {left} items into a block of {self._size}; they are dropped"
            )
        self.consume(0, len(samples) if last else whole)

    def _give(self, out: Samples) -> int:
        count = 0
        while self._ready and count < len(out):
            stretch = self._ready[0]
            if not self._sent:
                self._announce(stretch, count)
            part = stretch.samples[self._sent :][: len(out) - count]
            out[count : count + len(part)] = part
            count, self._sent = count + len(part), self._sent + len(part)
            if self._sent == len(stretch.samples):
                self._ready.popleft()
                self._sent = 0
        while self._held_tags and self._held_tags[0][0] < self._written + count:
            offset, tag = self._held_tags.popleft()
            self._add_tag(0, offset - self._written, tag.key, tag.value, tag.srcid)
        self._written += count
        return count

    def _announce(self, stretch: Stretch, item: int) -> None:
        self._confidence = (
            stretch.estimate.confidence if stretch.estimate and not stretch.failure else 0.0
        )
        if stretch.failure:
            self._failed += 1
            if self._failed.bit_count() == 1:  # ever more rarely, so as not to flood the log
                self._warn(f"estimate number {self._failed} to fail: {stretch.failure}")
        if stretch.estimate and stretch.estimate is not self._estimate:
            self._estimate = stretch.estimate
            update = channel_update(self._controls.user, *stretch.estimate)
            self._add_tag(0, item, CHANNEL, update, pmt.intern(self.alias()))
            self.message_port_pub(CHANNEL, update)


class blind_estimator_cc(_TrackingBlock):
    """`SubspaceTracker` as a block, between despreader and equalizer.

    Each estimate leaves as a "channel" tag on the first sample that it is for, and as a
    message. Pilots, if there are any, are removed. When an estimate fails the samples still
    pass, and the reason is logged and counted.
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
        tracker = SubspaceTracker(
            scheme,
            user,
            window=window,
            constellation=constellation,
            data_blocks=data_blocks,
            pilot_blocks=pilot_blocks,
        )
        super().__init__(tracker)


class finite_alphabet_estimator_cc(_TrackingBlock):
    """`FiniteAlphabetTracker` as a block. In all else it is like `blind_estimator_cc`."""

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
        tracker = FiniteAlphabetTracker(
            scheme,
            user,
            window=window,
            constellation=constellation,
            precoder=precoder,
            data_blocks=data_blocks,
            pilot_blocks=pilot_blocks,
        )
        super().__init__(tracker)
