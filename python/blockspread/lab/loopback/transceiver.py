# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the blocks of a link that learns its channels from pilots."""

from collections.abc import Sequence
from typing import Any

from ..._checks import Coefficients
from ...blocks.comparison.detector import detector_cc
from ...blocks.spreading.precoder import precoder_cc
from ...blocks.spreading.receiver import receiver_cc
from ...receivers.equalizer import Equalizer
from ...receivers.multiuser.detector import Detector
from ...receivers.receiver import Receiver
from ...schemes.matrix_scheme import users_interfere
from ...schemes.pilots import pilot_symbols
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from ..trials.reception import LINEAR_EQUALIZERS, needs_detector
from .pilots import PilotCycle, PilotReader
from .uplink import UplinkBlock

_SYMBOLS_BETWEEN_PILOTS = 7168
"""For a detector, whose blocks may be single symbols: the inserter's default at K = 56."""


class Transceiver:
    """The fused receiver where a despreader and equalizers will do, else one detector.

    Attributes:
        has_theory: Whether the error rate follows from the noise that `on_arrays` states.
    """

    def __init__(self, scheme: Scheme, kind: str, precoder: Precoder | None) -> None:
        self._scheme, self._kind, self._precoder = scheme, kind, precoder
        detects = needs_detector(scheme, kind, precoder)
        if not detects:
            _check_equalizer(scheme, kind)
        self.has_theory = detects or (kind in LINEAR_EQUALIZERS and not precoder)

        cycle: dict[str, Any] = {}
        self._detector = None
        if detects:
            pilots = max(len(pilot_symbols(scheme, 0)), scheme.users * users_interfere(scheme))
            data = max(8 * pilots, _SYMBOLS_BETWEEN_PILOTS // scheme.block_len)
            cycle = {"data_blocks": data, "pilot_blocks": pilots}
            self._detector = detector_cc(
                scheme, kind, precoder=precoder, estimator="pilots", **cycle
            )
        self._cycle = PilotCycle(scheme, **cycle)

    def on_arrays(self, channels: Sequence[Coefficients], noise_var: float) -> Detector | Receiver:
        """The same receiver, but told the channels."""
        if self._detector:
            return Detector(self._scheme, self._kind, channels, noise_var, precoder=self._precoder)
        return Receiver(self._scheme, self._kind, channels, noise_var)

    def connect_senders(
        self, flowgraph: Any, source: Any, channels: Sequence[Coefficients]
    ) -> UplinkBlock:
        """Returns the block from which all users' chips come, after their channels."""
        uplink = UplinkBlock(self._scheme, channels, self._cycle)
        for user in range(self._scheme.users):
            encoder = [precoder_cc(self._precoder)] if self._precoder else []
            flowgraph.connect((source, user), *encoder, (uplink, user))
        return uplink

    def connect_receiver(self, flowgraph: Any, chips: Any) -> list[Any]:
        """Returns the port on which each user's symbols come out."""
        scheme, precoder = self._scheme, self._precoder
        if self._detector:
            flowgraph.connect(chips, self._detector)
            return [(self._detector, user) for user in range(scheme.users)]

        receiver = receiver_cc(scheme, self._kind)
        flowgraph.connect(chips, PilotReader(scheme, self._cycle), receiver)
        outputs: list[Any] = [(receiver, user) for user in range(scheme.users)]
        if precoder:
            for user in range(scheme.users):
                outputs[user] = precoder_cc(precoder, inverse=True)
                flowgraph.connect((receiver, user), outputs[user])
        return outputs


def _check_equalizer(scheme: Scheme, kind: str) -> None:
    """An estimate has all L+1 taps, however short the channel is."""
    Equalizer(scheme, kind, [1], 1)
    if kind != "ml":
        return
    for guard in range(1, scheme.guard + 1):
        try:
            Equalizer(scheme, kind, [1] * (guard + 1), 1)
        except ValueError:
            raise ValueError(
                f"the guard is {scheme.guard}; with this scheme {kind!r} allows at most "
                f"{guard - 1}, as its states grow with the taps. Shorten the guard, or use 'dfe'"
            ) from None
