# SPDX-License-Identifier: GPL-3.0-or-later
"""Joins programs' transmitters and receivers over ZeroMQ, as the air would."""

import contextlib
import time
from collections.abc import Callable, Sequence

import numpy as np

from .._checks import Samples
from ..network.ether import Backlog, Flaws, Path
from .devices import Radio
from .streams import Listener, Sender, listen_to, send_to

STEP = 1 << 15

_PATIENCE = 2.0  # seconds for which time stands still for a program that has been there
_QUEUED = 2  # steps; more would be stale samples for a receiver that comes late


class _Transmitter:
    def __init__(self, listener: Listener, path: Path) -> None:
        self._listener, self._path, self._backlog = listener, path, Backlog()
        self._deadline = 0.0
        self.samples = 0

    def take(self) -> Samples:
        while len(self._backlog) < STEP:
            piece = self._listener.poll(self._deadline - time.monotonic())
            if piece is None:
                break
            self._backlog.put(self._path(np.nan_to_num(piece, nan=0, posinf=0, neginf=0)))
            self.samples += len(piece)
            self._deadline = time.monotonic() + _PATIENCE
        return self._backlog.take(STEP)


class _Receiver:
    def __init__(self, sender: Sender, path: Path) -> None:
        self._sender, self._path = sender, path
        self._deadline = 0.0
        self.samples = 0
        sender.start()

    def give(self, samples: Samples) -> None:
        while self._sender.queued >= _QUEUED:
            if time.monotonic() > self._deadline:
                return
            time.sleep(0.002)
        self._sender.write(self._path(samples))
        self.samples += len(samples)
        self._deadline = time.monotonic() + _PATIENCE


def run_ether(
    transmitters: Sequence[tuple[Radio, Flaws]],
    receivers: Sequence[tuple[Radio, Flaws]],
    *,
    seed: int,
    goes_on: Callable[[float], bool],
) -> tuple[float, list[int]]:
    """Each receiver hears the transmitters of its frequency, until `goes_on(seconds)` is false.

    Its time is never faster than the clock's, and waits for the slowest program, so a busy
    computer loses no samples. A transmitter that is absent is silent, and a receiver that is
    absent misses what was sent. Returns the seconds, and the samples that passed each place.
    """
    rate, seconds = transmitters[0][0].rate, 0.0
    with contextlib.ExitStack() as stack:
        sources = [
            _Transmitter(
                stack.enter_context(listen_to(radio)), Path(flaws, rate, sending=True, seed=seed)
            )
            for radio, flaws in transmitters
        ]
        sinks = [
            _Receiver(
                stack.enter_context(send_to(radio, drains=False)),
                Path(flaws, rate, sending=False, seed=(seed + number) % 2**32),
            )
            for number, (radio, flaws) in enumerate(receivers)
        ]
        due = time.monotonic()
        while goes_on(seconds):
            bands = {flaws.frequency: np.zeros(STEP, np.complex64) for _, flaws in receivers}
            for source, (_, flaws) in zip(sources, transmitters, strict=True):
                bands[flaws.frequency] = bands.get(flaws.frequency, 0) + source.take()
            for sink, (_, flaws) in zip(sinks, receivers, strict=True):
                sink.give(bands[flaws.frequency])
            seconds += STEP / rate
            due = max(due + STEP / rate, time.monotonic())
            time.sleep(max(due - time.monotonic(), 0))
    return seconds, [each.samples for each in sources] + [each.samples for each in sinks]
