# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's flowgraph, behind the interface of a recording."""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pmt

from gnuradio import analog, blocks, gr

from .._checks import Samples
from ..blocks.runtime.base import WORK_DONE, PythonBlock, Streams, ports
from ..blocks.runtime.supervision import check_outcome
from .devices import Device, Radio, converter, open_device

PATIENCE = 10.0
"""Seconds for which a radio may stall before it counts as lost."""

_PIECE = 2**16  # the most samples in one entry of a queue
_QUEUED = 128  # entries, so 64 MiB for each antenna
_POLL = 0.05  # seconds that one wait for a queue lasts, so that a stop or a failure is noticed
_SETTLING = 0.05  # seconds of silence first, while the radio's oscillator and amplifier start
_FROZEN = 1.0  # seconds; no radio holds more, so a longer wait is never the radio's doing

_T = TypeVar("_T")


class _QueueBlock(PythonBlock):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(ports(inputs), ports(outputs))
        self._set_lengths(1, 1, _PIECE)
        self._set_takes_turns(False)
        self.queue: queue.Queue[Samples] = queue.Queue(_QUEUED)

    def patiently(self, attempt: Callable[[], _T]) -> _T:
        """Repeats a wait for the queue until the block fails or the patience ends."""
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                return attempt()
            except (queue.Empty, queue.Full):
                self._outcome.check(self.alias())
                if time.monotonic() > deadline:
                    raise


class _FromQueue(_QueueBlock):
    """Sends all as one burst. An empty array ends it.

    gr-soapy does not pass on a HackRF's underflows, so this block keeps account by the clock:
    the radio has run dry if more time has passed than the samples given to it last.

    Args:
        holds: The most samples that can be on their way, in buffers and in the radio.

    Attributes:
        silence: Seconds for which the radio had nothing to send, at least.
    """

    def __init__(self, rate: float, holds: int) -> None:
        super().__init__(0, 1)
        self.silence = 0.0
        self._rate, self._holds = rate, holds / rate
        self._ahead = 0.0  # seconds of samples on their way
        self._last_given: float | None = None
        self._was_empty = False
        self._rest = np.zeros(0, np.complex64)
        self._started = self._ended = False

    def put(self, piece: Samples) -> None:
        self.patiently(lambda: self.queue.put(piece, timeout=_POLL))
        self._wake()

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        if self._ended:
            return WORK_DONE
        if not len(self._rest):
            try:
                self._rest = self.queue.get_nowait()
            except queue.Empty:
                self._was_empty = True
                return 0
        if not self._started:
            self._started = True
            self._mark("tx_sob")
        if not len(self._rest):
            self._ended, self._rest = True, np.zeros(1, np.complex64)
            self._mark("tx_eob")
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        self._account(count)
        return count

    def _account(self, count: int) -> None:
        now = time.monotonic()
        passed = now - (self._last_given or now)
        if self._was_empty or passed > _FROZEN:  # otherwise the radio has made us wait
            self.silence += max(passed - self._ahead, 0)
        self._ahead = min(max(self._ahead - passed, 0) + count / self._rate, self._holds)
        self._last_given, self._was_empty = now, False

    def _mark(self, key: str) -> None:
        self._add_tag(0, 0, pmt.intern(key), pmt.PMT_T, pmt.PMT_F)


class _ToQueue(_QueueBlock):
    def __init__(self, channels: int) -> None:
        super().__init__(channels, 0)
        self._set_lengths(_PIECE // 2, 1, _PIECE)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        count = min(_PIECE, *map(len, inputs))
        samples = np.stack([each[:count] for each in inputs])
        # This waits only while the reader is a whole queue behind. A sink that returned
        # at once would be called again at once, and take the core from that reader.
        with contextlib.suppress(queue.Full):
            self.queue.put(samples[0] if len(inputs) == 1 else samples, timeout=_POLL)
            for port in range(len(inputs)):
                self.consume(port, count)
        return 0


@contextlib.contextmanager
def _connected(chain: Sequence[Any], channels: int = 1) -> Iterator[Any]:
    """The flowgraph, yet to be started."""
    flowgraph = gr.top_block()
    for channel in range(channels):
        for block in chain[:-1]:
            block.set_min_output_buffer(channel, 2 * _PIECE)
        flowgraph.connect(*((block, channel) for block in chain))
    try:
        yield flowgraph
    finally:
        flowgraph.stop()
        flowgraph.wait()
    for block in chain:
        if isinstance(block, PythonBlock):
            check_outcome(block)


class Sender:
    """As a recording's `Writer`.

    The radio starts once the queue is full or all is written, so that it does not run dry at
    once.
    """

    def __init__(self, radio: Radio, device: Device, source: _FromQueue, flowgraph: Any) -> None:
        self.samples, self.device = 0, device
        self._name, self._source, self._flowgraph = radio.name, source, flowgraph
        self._tuner = converter(radio.rate, device.rate)
        self._is_running, self._keeps_time = False, radio.kind != "zmq"

    @property
    def queued(self) -> int:
        """Pieces that the flowgraph has yet to take."""
        return self._source.queue.qsize()

    @property
    def faults(self) -> list[str]:
        if not (self._source.silence and self._keeps_time):
            return []
        return [
            f"{self._name} had nothing to send for {self._source.silence:.2g} s or more, which "
            "breaks frames: this computer is too slow or too busy; lower --rate at both ends"
        ]

    def write(self, samples: Samples) -> None:
        for start in range(0, len(samples), _PIECE):
            piece = np.array(samples[start : start + _PIECE], np.complex64)
            self._put_all(self._tuner(piece) if self._tuner else piece)
        self.samples += len(samples)

    def annotate(self, start: int, count: int, comment: str) -> None:
        """A radio keeps no notes."""

    def start(self) -> None:
        if not self._is_running:
            self._is_running = True
            self._flowgraph.start()

    def _finish(self) -> None:
        if self._tuner:
            self._put_all(self._tuner.flush())
        self._put_all(np.zeros(self.device.tail, np.complex64))
        self._put(np.zeros(0, np.complex64))
        self.start()
        _wait_until_sent(self._flowgraph, self._source, self._name)

    def _put_all(self, samples: Samples) -> None:
        for start in range(0, len(samples), _PIECE):
            self._put(samples[start : start + _PIECE])

    def _put(self, piece: Samples) -> None:
        if self._source.queue.full():
            self.start()
        try:
            self._source.put(piece)
        except queue.Full:
            raise _stalled(self._name) from None


@contextlib.contextmanager
def send_to(radio: Radio, *, drains: bool = True) -> Iterator[Sender]:
    """On leaving, if it `drains`, it waits until the last sample has gone."""
    device = open_device(radio, sending=True)
    shifting = [blocks.rotator_cc(math.tau * device.shift / device.rate)] if device.shift else []
    between = [] if radio.kind == "zmq" else [*shifting, *_saturation()]
    source = _FromQueue(device.rate, device.tail + 2 * _PIECE * (len(between) + 1))
    with _connected([source, *between, device.block]) as flowgraph:
        sender = Sender(radio, device, source, flowgraph)
        sender.write(np.zeros(math.ceil(_SETTLING * radio.rate), np.complex64))
        yield sender
        if drains:
            sender._finish()


def _saturation() -> list[Any]:
    """Beyond +-1, a radio's whole numbers wrap around."""
    return [
        blocks.vector_to_stream(gr.sizeof_float, 2),
        analog.rail_ff(-127 / 128, 127 / 128),
        blocks.stream_to_vector(gr.sizeof_float, 2),
    ]


def _wait_until_sent(flowgraph: Any, source: _FromQueue, name: str) -> None:
    with ThreadPoolExecutor(1) as waiter:
        waiting = waiter.submit(flowgraph.wait)
        try:
            while not waiting.done():
                left = source.queue.qsize()
                if not wait([waiting], PATIENCE).done and source.queue.qsize() == left:
                    raise _stalled(name)
        except BaseException:
            flowgraph.stop()
            raise
    waiting.result()


def _stalled(name: str) -> RuntimeError:
    return RuntimeError(f"{name} has taken no samples for {PATIENCE:g} s")


class Listener:
    """As a recording's `Reader`. It goes on until the radio stalls.

    With several channels, the samples are [antenna, time].
    """

    def __init__(self, radio: Radio, device: Device, sink: _ToQueue) -> None:
        self.name, self.rate, self.frequency = radio.name, radio.rate, radio.frequency
        self.channels, self.device = radio.channels, device
        self.paths: list[Path] = []
        self.faults: list[str] = []
        self._sink, self._taken = sink, 0
        self._tuner = converter(device.rate, radio.rate, device.shift)

    def __iter__(self) -> Iterator[Samples]:
        return map(self._tuner, self.raw()) if self._tuner else self.raw()

    def raw(self) -> Iterator[Samples]:
        """The samples as the radio gives them, at its own rate."""
        try:
            while True:
                piece = self._sink.patiently(lambda: self._sink.queue.get(timeout=_POLL))
                self._taken += piece.shape[-1]
                yield piece
        except queue.Empty:
            self.faults.append(f"{self.name} has given no samples for {PATIENCE:g} s")

    def poll(self, seconds: float) -> Samples | None:
        """The next piece of `raw`, or None if none comes in that time."""
        try:
            return self._sink.queue.get(timeout=max(seconds, 0))
        except queue.Empty:
            return None

    def skip(self, seconds: float) -> None:
        """Drops all that has been received so far, and so much more."""
        end = self._sink.nitems_read(0) + 2 * _PIECE + seconds * self.device.rate
        for _ in self.raw():
            if self._taken >= end:
                return


@contextlib.contextmanager
def listen_to(radio: Radio) -> Iterator[Listener]:
    device, sink = open_device(radio, sending=False), _ToQueue(radio.channels)
    with _connected([device.block, sink], radio.channels) as flowgraph:
        flowgraph.start()
        yield Listener(radio, device, sink)
