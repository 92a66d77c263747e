# SPDX-License-Identifier: GPL-3.0-or-later
"""What is tested: two radios, or the radio model in their place."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import _checks
from ..._checks import Samples
from ...channels.radio import RadioModel
from ..devices import Radio
from ..streams import Sender, listen_to, send_to
from .probe import AMPLITUDE, Probe

MODEL: dict[str, Any] = {
    "taps": [0.95, 0, 0.3j],
    "carrier_offset_hz": 12e3,
    "clock_offset_ppm": -13,
    "linewidth_hz": 0.5,
    "leakage_db": -35,
    "iq_gain_db": 0.2,
    "dc": 0.02,
    "bits": 8,
}
"""Two sound radios of 8 bits on a cable, at 4 MS/s."""

_MODEL_GAINS = 0.0, 60.0
_MODEL_GAIN = 30.0  # at which the SNR is 28 dB, and at both ends the level is as it was sent
_STALE = 0.3  # seconds of samples from before a change of gain that a driver may still hold
_HEAD_START = 0.5  # seconds of samples that wait before the transmitter starts


@dataclass(frozen=True, kw_only=True)
class Bench:
    """
    Attributes:
        capture: Sets the receive gain, and gives so many seconds as the receiver samples them.
        rate: Of those samples.
        shift: Where in them the link's centre is, in Hz.
        oscillators: Where the transmitter's and the receiver's lie, from the link's centre.
        ports: Those in use, likewise.
        faults: Gives what the transmitter has had to complain of.
    """

    capture: Callable[[float, float], Samples]
    rate: float
    shift: float = 0.0
    oscillators: tuple[float, float] = (0.0, 0.0)
    ports: tuple[str, str] = ("", "")
    tx_gain: float
    tx_gains: tuple[float, float]
    rx_gains: tuple[float, float]
    faults: Callable[[], list[str]] = field(default=list)


def on_the_model(probe: Probe, tx_gain: float | None) -> Bench:
    gain = _MODEL_GAIN if tx_gain is None else tx_gain
    gain = _checks.real_number("--tx-gain", gain, *_MODEL_GAINS)
    rate, periods = probe.link.sample_rate, iter(probe)
    noise_var = AMPLITUDE**2 * probe.symbol_energy * 10 ** (-(28 + gain - _MODEL_GAIN) / 10)
    scaled = {name: MODEL[name] * rate / 4e6 for name in ("carrier_offset_hz", "linewidth_hz")}
    model = RadioModel(rate, noise_var=noise_var, **MODEL | scaled)

    def capture(rx_gain: float, seconds: float) -> Samples:
        model.change(gain_db=gain + rx_gain - 2 * _MODEL_GAIN)
        return _first(map(model, periods), seconds * rate)

    return Bench(
        capture=capture, rate=rate, tx_gain=gain, tx_gains=_MODEL_GAINS, rx_gains=_MODEL_GAINS
    )


class _Enough(Exception):
    """Leaves `send_to` without waiting for what is queued."""


@contextlib.contextmanager
def between(transmitter: Radio, receiver: Radio, probe: Probe) -> Iterator[Bench]:
    """Nothing is sent before the first capture, or after leaving."""
    stop = threading.Event()
    sending: list[Future[None]] = []
    with (
        listen_to(receiver) as listener,
        contextlib.suppress(_Enough),
        send_to(transmitter) as sender,
        ThreadPoolExecutor(1) as thread,
    ):
        tx, rx = sender.device, listener.device

        def capture(gain: float, seconds: float) -> Samples:
            if not sending:
                periods = iter(probe)
                while sender.samples < min(_HEAD_START * transmitter.rate, 2**22):
                    sender.write(next(periods))
                sender.start()
                sending.append(thread.submit(_keep_sending, sender, periods, stop))
            rx.set_gain(gain)
            listener.skip(_STALE)
            samples = _first(listener.raw() if not listener.faults else [], seconds * rx.rate)
            if sending[0].done():
                sending[0].result()
            if listener.faults:
                raise RuntimeError(listener.faults[0])
            return samples

        try:
            yield Bench(
                capture=capture,
                rate=rx.rate,
                shift=rx.shift,
                oscillators=(tx.oscillator, rx.oscillator),
                ports=(tx.port, rx.port),
                tx_gain=tx.gain,
                tx_gains=tx.gains,
                rx_gains=rx.gains,
                faults=lambda: sender.faults,
            )
        finally:
            stop.set()
        raise _Enough


def _keep_sending(sender: Sender, periods: Iterator[Samples], stop: threading.Event) -> None:
    while not stop.is_set():
        sender.write(next(periods))


def _first(pieces: Iterable[Samples], count: float) -> Samples:
    taken = [np.zeros(0, np.complex64)]
    for piece in pieces:
        taken.append(piece)
        if sum(map(len, taken)) >= count:
            break
    return np.concatenate(taken)[: int(count)]
