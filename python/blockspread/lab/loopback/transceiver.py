# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the blocks of a link that learns its channels from pilots."""

from collections.abc import Sequence
from typing import Any

from ..._checks import Coefficients
from ...blocks.comparison.detector import detector_cc
from ...blocks.estimation.pilots import channel_estimator_cc, pilot_inserter_cc
from ...blocks.runtime.base import PythonBlock
from ...blocks.spreading.despreader import despreader_cc
from ...blocks.spreading.equalizer import equalizer_cc
from ...blocks.spreading.precoder import precoder_cc
from ...blocks.spreading.spreader import block_spreader_cc
from ...receivers.equalizer import Equalizer
from ...receivers.multiuser.detector import Detector
from ...receivers.receiver import Receiver
from ...schemes.matrix_scheme import users_interfere
from ...schemes.pilots import pilot_symbols
from ...schemes.precoder import Precoder
from ...schemes.scheme import Scheme
from ..trials.reception import LINEAR_EQUALIZERS, needs_detector

_SYMBOLS_BETWEEN_PILOTS = 7168
"""For a detector, whose blocks may be single symbols: the inserter's default at K = 56."""


class Transceiver:
    """A despreader with an equalizer for each user where they will do, else one detector.

    Attributes:
        transmitters: Each user's chain of blocks.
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
        self.transmitters: list[list[PythonBlock]] = [
            [
                *([precoder_cc(precoder)] if precoder else []),
                pilot_inserter_cc(scheme, user, **cycle),
                block_spreader_cc(scheme, user),
            ]
            for user in range(scheme.users)
        ]

    def on_arrays(self, channels: Sequence[Coefficients], noise_var: float) -> Detector | Receiver:
        """The same receiver, but told the channels."""
        if self._detector:
            return Detector(self._scheme, self._kind, channels, noise_var, precoder=self._precoder)
        return Receiver(self._scheme, self._kind, channels, noise_var)

    def connect_receiver(self, flowgraph: Any, chips: Any) -> list[Any]:
        """Returns the port on which each user's symbols come out."""
        scheme, precoder = self._scheme, self._precoder
        if self._detector:
            flowgraph.connect(chips, self._detector)
            return [(self._detector, user) for user in range(scheme.users)]

        despreader = despreader_cc(scheme)
        flowgraph.connect(chips, despreader)
        outputs = []
        for user in range(scheme.users):
            estimator = channel_estimator_cc(scheme, user)
            decoder = [precoder_cc(precoder, inverse=True)] if precoder else []
            chain = [estimator, equalizer_cc(scheme, self._kind, user=user), *decoder]
            flowgraph.connect((despreader, user), *chain)
            outputs.append(chain[-1])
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
