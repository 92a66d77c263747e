# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver designs once, and uses for every frame."""

import numpy as np

from .. import _checks, _kernels
from .._checks import Coefficients
from ..receivers.equalizer import KINDS
from ..receivers.least_squares import JointEstimator
from ..receivers.offset_despreader import OffsetDespreader
from .link import Link
from .pulse import matched_filter


class FrontEnd:
    """The filters, despreaders and estimators of a link.

    Attributes:
        block_noise: [user], the noise in a despread block, for unit noise per chip.
        spectrum: [tap, frequency], the DFT at `frequencies`, in radians a chip.
    """

    def __init__(self, link: Link, equalizer: str) -> None:
        scheme = link.scheme
        self.link, self._kind = link, _checks.one_of("equalizer", equalizer, KINDS)
        self.filter = matched_filter(link.samples_per_chip, link.rolloff)
        self.despreader = scheme._despreader(range(scheme.users))
        self.offset_despreader = OffsetDespreader(scheme)
        self.estimators = [
            JointEstimator(scheme, pilots, shared=not link._is_uplink)
            for pilots in link._layout.pilots
        ]
        noises = [scheme._noise(user) for user in range(scheme.users)]
        self.users_are_alike = all(np.array_equal(noises[0], each) for each in noises)
        self.block_noise = np.array(
            [(n if n.ndim == 1 else n.diagonal()).real.sum() for n in noises]
        )
        self._models = [scheme._block_model(user) for user in range(scheme.users)]

        # Towards the band's edge the pulse aliases, and a delay is no longer a phase slope.
        edge = np.pi * (1 - link.rolloff * 0.6)
        self.frequencies = np.linspace(-edge, edge, 2 * scheme.guard + 4)
        self.spectrum = np.exp(-1j * np.outer(range(scheme.guard + 1), self.frequencies))

    def equalizer(
        self, user: int, taps: Coefficients, noise_var: float, modulation: str
    ) -> _kernels.Equalizer:
        try:
            return _kernels.Equalizer(self._models[user], self._kind, taps, noise_var)
        except ValueError:  # a channel from the air may be too much for the kind
            return _kernels.Equalizer(self._models[user], "mmse", taps, noise_var)
