# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a payload for each user through a flowgraph of the module's blocks."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gnuradio import gr

from ..._checks import Coefficients
from ...blocks.channel.error_meter import error_meter_cf
from ...blocks.channel.multiuser_channel import chips_passed, multiuser_channel_cc
from ...receivers.multiuser.detector import Detector
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from ..theory.closed_forms import qpsk_ber
from .interference import interference_db
from .payloads import SYMBOLS_PER_BYTE, Payload, PayloadSink, PayloadSource
from .transceiver import Transceiver

FEWEST_BYTES = 1024
"""Sent by each user even if all files are shorter, so that there is something to measure."""


@dataclass(frozen=True)
class UserResult:
    """The errors and EVM are over all that the user sent, filler included."""

    user: int
    snr_db: float
    interference_db: float
    evm: float
    bits: int
    bit_errors: int
    theory_ber: float | None
    bytes: int
    wrong_bytes: int


@dataclass(frozen=True)
class LoopbackResult:
    users: list[UserResult]
    chips: int
    seconds: float


class Loopback:
    """The whole link. The receiver is told the scheme, and nothing of the channels.

    Args:
        channels: Taps for each user, at the level at which they arrive.

    Attributes:
        size: Bytes that each user sends: filler makes up for the shorter payloads, so
            that everyone interferes to the end.
    """

    def __init__(
        self,
        scheme: Scheme,
        equalizer: str,
        channels: Sequence[Coefficients],
        noise_var: float,
        payloads: Sequence[Payload],
        seed: int,
        precoder: Precoder | None = None,
    ) -> None:
        self._scheme, self._payloads = scheme, payloads
        self._channels, self._noise_var, self._seed = channels, noise_var, seed
        self._transceiver = Transceiver(scheme, equalizer, precoder)
        self._ideal = self._transceiver.on_arrays(channels, noise_var)  # for the report alone
        # Whole blocks: zeros are no symbols, and would mislead an equalizer that decides.
        unit = math.lcm(scheme.block_len, SYMBOLS_PER_BYTE) // SYMBOLS_PER_BYTE
        longest = max(FEWEST_BYTES, *(payload.size for payload in payloads))
        self.size = longest + -longest % unit

    def run(
        self, files: Sequence[BinaryIO | None], on_progress: Callable[[int], None]
    ) -> LoopbackResult:
        """Writes each user's bytes to its file, and reports the bytes so far now and then."""
        scheme = self._scheme
        source = PayloadSource(self._payloads, self.size)
        channel = multiuser_channel_cc(
            scheme.users, self._channels, noise_var=self._noise_var, seed=self._seed
        )
        sink = PayloadSink(self._payloads, files)
        meters = [error_meter_cf() for _ in range(scheme.users)]

        flowgraph = gr.top_block("loopback")
        transceiver = self._transceiver
        outputs = transceiver.connect_receiver(flowgraph, channel)
        for user, (output, meter) in enumerate(zip(outputs, meters, strict=True)):
            flowgraph.connect((source, user), *transceiver.transmitters[user], (channel, user))
            flowgraph.connect(output, (sink, user))
            flowgraph.connect(output, (meter, 0))
            flowgraph.connect((source, user), (meter, 1))

        seconds = _run(flowgraph, lambda: on_progress(min(sink.received, self.size)))
        return LoopbackResult(self._results(meters, sink), chips_passed(channel), seconds)

    def _results(self, meters: Sequence[error_meter_cf], sink: PayloadSink) -> list[UserResult]:
        detector = self._ideal if isinstance(self._ideal, Detector) else None
        interference = interference_db(self._scheme, self._channels, self._seed, detector)
        with np.errstate(divide="ignore"):
            snr = np.array([np.vdot(taps, taps).real for taps in self._channels]) / self._noise_var
        return [
            UserResult(
                user=user,
                snr_db=float(10 * np.log10(snr[user])),
                interference_db=float(interference[user]),
                evm=meter.evm(),
                bits=meter.bits(),
                bit_errors=meter.bit_errors(),
                theory_ber=(
                    qpsk_ber(self._ideal.symbol_noise_var[user])
                    if self._transceiver.has_theory
                    else None
                ),
                bytes=payload.size,
                wrong_bytes=sink.wrong_bytes[user] + max(0, payload.size - sink.received),
            )
            for user, (meter, payload) in enumerate(zip(meters, self._payloads, strict=True))
        ]


def _run(flowgraph: Any, on_tick: Callable[[], None]) -> float:
    """Returns the seconds that it ran for. An interrupt stops it, and is passed on."""
    started = time.perf_counter()
    with ThreadPoolExecutor(1) as waiter:
        try:
            flowgraph.start()
            waiting = waiter.submit(flowgraph.wait)
            while not wait([waiting], 0.2).done:
                on_tick()
        except BaseException:
            flowgraph.stop()
            flowgraph.wait()
            raise
    if error := waiting.exception():
        # An error of the files or the settings speaks for itself; any other needs its block's name.
        raise error.__cause__ if isinstance(error.__cause__, OSError | ValueError) else error
    return time.perf_counter() - started
