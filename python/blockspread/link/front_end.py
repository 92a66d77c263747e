# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver designs once, and uses for every frame."""

import numpy as np

from .. import _checks, _kernels, _link
from ..receivers.equalizer import KINDS
from ..receivers.least_squares import JointEstimator
from ..receivers.offset_despreader import OffsetDespreader
from .link import Link
from .pulse import matched_filter


class FrontEnd:
    """The filters, despreaders and estimators of a link.

    Attributes:
        block_noise: [user], the noise in a despread block, for unit noise per chip.
        shifts: The chips by which a channel may have to move, to lie inside the guard.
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
        reach = (scheme.guard + 1) // 2
        self.shifts = np.arange(-reach, reach + 1, reach // 9 + 1)

    def equalizer(self, user: int, channel: _link.ChannelEstimate) -> _kernels.Equalizer:
        model = self._models[user]
        try:
            return _kernels.Equalizer(model, self._kind, channel.taps, channel.noise_var)
        except ValueError:  # a channel from the air may be too much for the kind
            return _kernels.Equalizer(model, "mmse", channel.taps, channel.noise_var)
