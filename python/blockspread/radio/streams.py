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

from gnuradio import gr

from .._checks import Samples
from ..blocks.runtime.base import WORK_DONE, PythonBlock, Streams, ports
from ..blocks.runtime.supervision import check_outcome
from .devices import Radio, open_sink, open_source

PATIENCE = 10.0
"""Seconds for which a radio may stall before it counts as lost."""

_PIECE = 2**16  # the most samples in one entry of a queue
_QUEUED = 128  # entries, so 64 MiB
_POLL = 0.05  # seconds that one wait for a queue lasts, so that a stop or a failure is noticed
_SETTLING = 0.05  # seconds of silence first, while the radio's oscillator and amplifier start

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
    """Sends all as one burst. An empty array ends it."""

    def __init__(self) -> None:
        super().__init__(0, 1)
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
                return 0
        if not self._started:
            self._started = True
            self._mark("tx_sob")
        if not len(self._rest):
            self._ended, self._rest = True, np.zeros(1, np.complex64)
            self._mark("tx_eob")
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count

    def _mark(self, key: str) -> None:
        self._add_tag(0, 0, pmt.intern(key), pmt.PMT_T, pmt.PMT_F)


class _ToQueue(_QueueBlock):
    def __init__(self) -> None:
        super().__init__(1, 0)
        self._set_lengths(_PIECE // 2, 1, _PIECE)

    def _work(self, inputs: Streams, outputs: Streams, ends: Sequence[bool]) -> int:
        samples = inputs[0][:_PIECE].copy()
        # This waits only while the reader is a whole queue behind. A sink that returned
        # at once would be called again at once, and take the core from that reader.
        with contextlib.suppress(queue.Full):
            self.queue.put(samples, timeout=_POLL)
            self.consume(0, len(samples))
        return 0


@contextlib.contextmanager
def _running(chain: Sequence[Any]) -> Iterator[Any]:
    flowgraph = gr.top_block()
    for block in chain[:-1]:
        block.set_min_output_buffer(0, 2 * _PIECE)
    flowgraph.connect(*chain)
    try:
        flowgraph.start()
        yield flowgraph
    finally:
        flowgraph.stop()
        flowgraph.wait()
    for block in chain:
        if isinstance(block, PythonBlock):
            check_outcome(block)


class Sender:
    """As a recording's `Writer`."""

    def __init__(self, name: str, source: _FromQueue) -> None:
        self.samples = 0
        self._name, self._source = name, source

    def write(self, samples: Samples) -> None:
        for start in range(0, len(samples), _PIECE):
            self._put(np.array(samples[start : start + _PIECE], np.complex64))
        self.samples += len(samples)

    def annotate(self, start: int, count: int, comment: str) -> None:
        """A radio keeps no notes."""

    def _put(self, piece: Samples) -> None:
        try:
            self._source.put(piece)
        except queue.Full:
            raise _stalled(self._name) from None


@contextlib.contextmanager
def send_to(radio: Radio) -> Iterator[Sender]:
    """On leaving, it waits until the last sample has gone."""
    chain, source = open_sink(radio), _FromQueue()
    sender = Sender(radio.name, source)
    with _running([source, *chain.blocks]) as flowgraph:
        sender.write(np.zeros(math.ceil(_SETTLING * radio.rate), np.complex64))
        yield sender
        sender.write(np.zeros(chain.tail, np.complex64))
        sender._put(np.zeros(0, np.complex64))
        _wait_until_sent(flowgraph, source, radio.name)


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
    """As a recording's `Reader`. It goes on until the radio stalls."""

    def __init__(self, radio: Radio, sink: _ToQueue) -> None:
        self.name, self.rate, self.frequency = radio.name, radio.rate, radio.frequency
        self.paths: list[Path] = []
        self.faults: list[str] = []
        self._sink = sink

    def __iter__(self) -> Iterator[Samples]:
        try:
            while True:
                yield self._sink.patiently(lambda: self._sink.queue.get(timeout=_POLL))
        except queue.Empty:
            self.faults.append(f"{self.name} has given no samples for {PATIENCE:g} s")


@contextlib.contextmanager
def listen_to(radio: Radio) -> Iterator[Listener]:
    chain, sink = open_source(radio), _ToQueue()
    with _running([*chain.blocks, sink]):
        yield Listener(radio, sink)
