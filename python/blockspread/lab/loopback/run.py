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
from ...blocks.channel.multiuser_channel import multiuser_channel_cc
from ...receivers.multiuser.detector import Detector
from ...schemes.matrix_scheme import users_interfere
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from ..theory.closed_forms import qpsk_ber, qpsk_ber_among_users
from .interference import interference_db, leak_gains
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
    evm: float | None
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

    is_soft = True
    """Whether the receiver gives symbols with their noise, and not decisions."""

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
        self._prepare(equalizer, precoder)
        # Whole blocks: zeros are no symbols, and would mislead an equalizer that decides.
        unit = math.lcm(scheme.block_len, SYMBOLS_PER_BYTE) // SYMBOLS_PER_BYTE
        longest = max(FEWEST_BYTES, *(payload.size for payload in payloads))
        self.size = longest + -longest % unit

    def run(
        self, files: Sequence[BinaryIO | None], on_progress: Callable[[int], None]
    ) -> LoopbackResult:
        """Writes each user's bytes to its file, and reports the bytes so far now and then."""
        source = PayloadSource(self._payloads, self.size)
        sink = PayloadSink(self._payloads, self.size, files)
        flowgraph = gr.top_block("loopback")
        outputs, chips = self._connect(flowgraph, source)
        for user, output in enumerate(outputs):
            flowgraph.connect(output, (sink, user))

        seconds = _run(flowgraph, lambda: on_progress(sink.received))
        return LoopbackResult(self._results(sink), chips(), seconds)

    def _prepare(self, equalizer: str, precoder: Precoder | None) -> None:
        self._transceiver = Transceiver(self._scheme, equalizer, precoder)
        self._ideal = self._transceiver.on_arrays(self._channels, self._noise_var)  # for the report

    def _connect(
        self, flowgraph: Any, source: PayloadSource
    ) -> tuple[list[Any], Callable[[], int]]:
        """The port on which each user's symbols arrive, and what counts the chips."""
        uplink = self._transceiver.connect_senders(flowgraph, source, self._channels)
        noise = multiuser_channel_cc(1, noise_var=self._noise_var, seed=self._seed)
        flowgraph.connect(uplink, noise)
        return self._transceiver.connect_receiver(flowgraph, noise), lambda: uplink.chips

    def _expectations(self) -> list[tuple[float, float | None]]:
        """Each user's interference in dB, and the error rate of theory."""
        detector = self._ideal if isinstance(self._ideal, Detector) else None
        levels = interference_db(self._scheme, self._channels, self._seed, detector)
        has_theory, noise = self._transceiver.has_theory, self._ideal.symbol_noise_var
        rates = [qpsk_ber(own) if has_theory else None for own in noise]
        if detector and users_interfere(self._scheme):
            leaks = leak_gains(self._scheme, self._channels, detector)
            rates = list(map(qpsk_ber_among_users, leaks, noise))
        return list(zip(map(float, levels), rates, strict=True))

    def _results(self, sink: PayloadSink) -> list[UserResult]:
        expected = self._expectations()
        with np.errstate(divide="ignore"):
            snr = np.array([np.vdot(taps, taps).real for taps in self._channels]) / self._noise_var
        return [
            UserResult(
                user=user,
                snr_db=float(10 * np.log10(snr[user])),
                interference_db=expected[user][0],
                evm=count.evm if self.is_soft else None,
                bits=count.bits,
                bit_errors=count.bit_errors,
                theory_ber=expected[user][1],
                bytes=payload.size,
                wrong_bytes=sink.wrong_bytes[user] + max(0, payload.size - sink.received),
            )
            for user, (count, payload) in enumerate(zip(sink.counts, self._payloads, strict=True))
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
