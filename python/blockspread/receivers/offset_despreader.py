# SPDX-License-Identifier: GPL-3.0-or-later
"""A despreader for users whose carriers differ."""

import numpy as np
from numpy.typing import NDArray

from .. import _kernels, _link
from .._checks import Samples
from ..schemes.copies import Copies, received_copies
from ..schemes.scheme import Scheme


class OffsetDespreader:
    """Despreads with the pseudo-inverse of the codes as the offsets have turned them.

    An offset of w radians a chip makes a user's code `code[r] * exp(j w r stride)`. With
    the offsets known, users are apart again, exactly. Schemes with signature points other
    than the regular ones have no such codes, and keep their plain despreader.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._plain = scheme._despreader(range(scheme.users))
        self._stride, copies = received_copies(scheme) or (0, [])
        self._copies = [each for each in copies if each.width]
        # Where each despread sample first lies in its block.
        self._chips = np.full(scheme.samples_per_block, scheme.chips_per_block / 2)
        for each in self._copies:
            self._chips[each.first_sample :][: each.width] = each.first_chip + np.arange(each.width)

    def __call__(
        self,
        chips: Samples,
        phases: NDArray[np.float64],
        offsets: NDArray[np.float64],
        present: NDArray[np.bool_],
    ) -> Samples:
        """[user, block, sample], with each user's carrier removed.

        Args:
            phases: Each user's, at the first chip.
            offsets: In radians a chip.
            present: Who may be on the air. The others cost no noise, and yield zeros.
        """
        scheme, kernel = self._scheme, self._plain
        if self._copies:
            correlators = [
                _kernels.Correlator(*each[:3], self._weights(each, offsets, present))
                for each in self._copies
            ]
            kernel = _kernels.Despreader(scheme._shape(self._stride), scheme.users, correlators)
        samples = kernel(chips).reshape(scheme.users, -1, scheme.samples_per_block)
        _link.turn_back(samples, self._chips, scheme.chips_per_block, phases, offsets)
        return samples

    def _weights(
        self, copies: Copies, offsets: NDArray[np.float64], present: NDArray[np.bool_]
    ) -> Samples:
        codes, turns = copies.codes * present[:, None], self._stride * offsets
        if copies.overlaps is not None:
            codes, turns = np.vstack([codes, copies.overlaps * present[:, None]]), np.tile(turns, 2)
        return _link.offset_weights(codes, turns)[: len(offsets)]
