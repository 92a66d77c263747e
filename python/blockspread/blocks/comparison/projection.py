# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection receiver, with bits or soft values for output."""

import functools
import heapq
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gnuradio import gr

from ... import _checks
from ..._checks import Samples
from ..._native import _blocks
from ...receivers.blind.subspace import EstimationError
from ...receivers.multiuser.acquisition import Search
from ...receivers.multiuser.metrics import MAX_SPAN, METRICS
from ...receivers.multiuser.projection import (
    ProjectionReceiver,
    ProjectionStream,
    check_phases,
    check_wanted,
    retune,
    timing_of,
)
from ...receivers.multiuser.projection_tracker import ProjectionTracker, TrackedUser, TrackerStream
from ...receivers.multiuser.signatures import Signatures
from ...schemes.convolutional import DEFAULT_GENERATORS, ConvolutionalCode, as_code
from ...schemes.ds_cdma import DsCdma
from ..runtime.base import WORK_DONE, PythonBlock, Streams, ports


class _Decoder(PythonBlock):
    """Chips wait in the stream object, and results in a queue, so any buffer size will do."""

    _stream: ProjectionStream | TrackerStream | None

    def __init__(self, users: list[int], dtype: type[np.generic]) -> None:
        self._users, self._dtype = users, dtype
        super().__init__(ports(1), ports(len(users), dtype))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._set_lengths(1, 1, _blocks.batch_blocks(1, 1))
        self._set_essential_inputs(0)
        self._set_takes_turns(False)  # most of its time is spent without the GIL
        self._restart()

    def _decode(self, chips: Samples, ends: bool) -> None:
        """Fills the queue with what these chips complete."""

    def _give_up(self, missing_user: ValueError) -> None:
        self._fail(missing_user, is_foreseen=True)
        self._has_ended = True

    def _restart(self) -> None:
        self._queue: NDArray[Any] = np.zeros((len(self._users), 0), self._dtype)
        self._waiting_tags: list[list[tuple[int, int, Any]]] = [[] for _ in self._users]
        self._tag_order = itertools.count()
        self._taken = self._sent = 0
        self._has_ended = False

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        if self.nitems_read(0) == 0:
            self._restart()
        if not self._queue.size and not self._has_ended:
            self._take(inputs[0], ends[0])
        count = min(self._queue.shape[1], len(outputs[0]))
        for out, row in zip(outputs, self._queue, strict=True):
            out[:count] = row[:count]
        self._queue = self._queue[:, count:]
        self._send_tags(count)
        self._sent += count
        return WORK_DONE if self._has_ended and not count else count

    def _take(self, chips: Samples, ends: bool) -> None:
        for tag in self._tags(0, 0, len(chips)):
            entry = self._taken + tag.offset - self.nitems_read(0), next(self._tag_order), tag
            for waiting in self._waiting_tags:
                heapq.heappush(waiting, entry)
        chips = np.where(np.isfinite(chips), chips, np.complex64(0))
        self.consume(0, len(chips))
        self._taken += len(chips)
        self._has_ended = ends
        self._decode(chips, ends)

    def _send_tags(self, count: int) -> None:
        is_last = self._has_ended and not self._queue.size
        for port, waiting in enumerate(self._waiting_tags):
            while waiting and count and self._stream:
                item = self._stream.step_at(waiting[0][0], self._users[port]) - self._sent
                if item >= count and not is_last:
                    break
                tag = heapq.heappop(waiting)[2]
                self._add_tag(port, min(item, count - 1), tag.key, tag.value, tag.srcid)


class _ProjectionBlock(_Decoder):
    _is_soft: bool

    def __init__(
        self,
        signatures: "ArrayLike | DsCdma",
        delays: Any,
        users: Sequence[int],
        metric: str,
        phases: Any,
        max_delay: int,
        **options: Any,
    ) -> None:
        checked = Signatures.checked(signatures)
        self._all_users = checked.users
        self._users = check_wanted(users, checked.users)
        self._metric = _checks.one_of("metric", metric, METRICS)
        options["user"] = self._users
        self._design = functools.partial(ProjectionReceiver, signatures, **options)
        self._search = Search(checked, options["prefix_len"], max_delay) if delays is None else None
        self._receiver: ProjectionReceiver | None = None
        if delays is not None:
            self._receiver = self._design(delays=delays, metric=metric, phases=phases)

        super().__init__(self._users, np.float32 if self._is_soft else np.uint8)

    def delays(self) -> list[int | None]:
        """As given or found. None for a user that has not been found."""
        known = timing_of(self._receiver)[0] if self._receiver else {}
        return [known.get(user) for user in range(self._all_users)]

    def phases(self) -> list[float]:
        """As given or found, in radians."""
        return list(timing_of(self._receiver)[1]) if self._receiver else [0.0] * self._all_users

    def set_metric(self, metric: str) -> None:
        with self._lock:
            checked = _checks.one_of("metric", metric, METRICS)
            if self._receiver:
                if self._metric == "correlator":  # it alone takes codes that others span
                    self._design(delays=self.delays(), metric=checked)
                retune(self._receiver, metric=checked)
            self._metric = checked

    def set_phases(self, phases: Any) -> None:
        """It has no effect on a block that finds them itself."""
        checked = check_phases(phases, self._all_users)
        with self._lock:
            if self._receiver and not self._search:
                retune(self._receiver, phases=checked)

    def _restart(self) -> None:
        super()._restart()
        if self._search:
            self._receiver = None
        self._stream = (
            ProjectionStream(self._receiver, soft=self._is_soft) if self._receiver else None
        )
        self._opening: Samples = np.zeros(0, np.complex64)

    def _decode(self, chips: Samples, ends: bool) -> None:
        if self._search and not self._stream:
            chips = self._opening = np.concatenate([self._opening, chips])
            if len(chips) < self._search.chips and not ends:
                return
            delays, phases = self._search(chips)
            try:
                self._receiver = self._design(delays=delays, metric=self._metric, phases=phases)
            except ValueError as missing_user:
                self._give_up(missing_user)
                return
            self._stream = ProjectionStream(self._receiver, soft=self._is_soft)
        if self._stream:
            self._queue = self._stream(chips, ends=ends)


class projection_receiver_cb(_ProjectionBlock):
    """`ProjectionReceiver.decode` on a stream: an output of bits for each of `users`.

    Args:
        delays: Counted from the stream's first chip. With None, the block finds them and the
            phases as `acquire_users` does, and stops the flowgraph if one of `users` is missing.

    A tag goes to the bit that its chip carries. NaN and Inf count as zero.
    """

    _is_soft = False

    def __init__(
        self,
        signatures: "ArrayLike | DsCdma",
        delays: Any,
        users: Sequence[int] = (0,),
        metric: str = "algebraic",
        *,
        code: ConvolutionalCode | Sequence[int] = DEFAULT_GENERATORS,
        phases: Any = None,
        span: int = 3,
        prefix_len: int = 0,
        max_delay: int = 1024,
    ) -> None:
        span = _checks.whole_number("span", span, 0, MAX_SPAN)
        options = {"code": as_code(code), "span": span, "prefix_len": prefix_len}
        super().__init__(signatures, delays, users, metric, phases, max_delay, **options)


class projection_demodulator_cf(_ProjectionBlock):
    """`ProjectionReceiver.soft` on a stream, for GNU Radio's own decoders to follow.

    Otherwise it is as `projection_receiver_cb`.
    """

    _is_soft = True

    def __init__(
        self,
        signatures: "ArrayLike | DsCdma",
        delays: Any,
        users: Sequence[int] = (0,),
        metric: str = "algebraic",
        *,
        phases: Any = None,
        prefix_len: int = 0,
        max_delay: int = 1024,
    ) -> None:
        options = {"prefix_len": prefix_len}
        super().__init__(signatures, delays, users, metric, phases, max_delay, **options)


class projection_tracker_cb(_Decoder):
    """`ProjectionTracker` on a stream: an output of bits for each of `users`.

    It takes the keywords of that class, and stops the flowgraph if one of `users` is not found.
    Tags, NaN and Inf are treated as by `projection_receiver_cb`.
    """

    _stream: TrackerStream

    def __init__(
        self,
        signatures: "ArrayLike | DsCdma",
        users: Sequence[int] = (0,),
        metric: str = "algebraic",
        **options: Any,
    ) -> None:
        wanted = check_wanted(users, Signatures.checked(signatures).users)
        self._tracker = ProjectionTracker(signatures, wanted, metric, **options)
        super().__init__(wanted, np.uint8)

    def set_metric(self, metric: str) -> None:
        with self._lock:
            self._tracker.set_metric(metric)

    def tracked_users(self) -> list[TrackedUser | None]:
        """As `ProjectionTracker.tracked_users`, at present."""
        with self._lock:
            return self._stream.tracked_users()

    def _restart(self) -> None:
        super()._restart()
        self._stream = TrackerStream(self._tracker)

    def _decode(self, chips: Samples, ends: bool) -> None:
        try:
            self._queue = self._stream(chips, ends=ends)
        except EstimationError as missing_user:
            self._give_up(missing_user)
