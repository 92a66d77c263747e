# SPDX-License-Identifier: GPL-3.0-or-later
"""A despreader for users whose carriers differ."""

import numpy as np
from numpy.typing import NDArray

from .._checks import Samples
from .._native import _link
from ..schemes.copies import received_copies, warn_of_plain_despreader
from ..schemes.kernels import despreader_kernel
from ..schemes.scheme import Scheme


class OffsetDespreader:
    """Despreads with the pseudo-inverse of the codes as the offsets have turned them.

    An offset of w radians a chip makes a user's code `code[r] * exp(j w r stride)`. With
    the offsets known, users are apart again, exactly. A scheme that has no `Copies`, such as
    AMOUR with other points than the regular ones, keeps its plain despreader, with a warning.

    Args:
        turns_codes: If not, every scheme keeps it, which shows what the turning is worth.
    """

    def __init__(self, scheme: Scheme, *, turns_codes: bool = True) -> None:
        stride, copies = received_copies(scheme) or (0, [])
        if not copies and scheme.users > 1:
            warn_of_plain_despreader(str(scheme))
        # Where each despread sample first lies in its block.
        places = np.full(scheme.samples_per_block, scheme.chips_per_block / 2)
        turned = []
        for first_chip, first_sample, width, codes, overlaps in copies:
            places[first_sample:][:width] = first_chip + np.arange(width)
            if width and turns_codes:
                rows = codes if overlaps is None else np.vstack([codes, overlaps])
                turned.append(_link.Copies(first_chip, first_sample, width, rows.tolist()))
        plain = despreader_kernel(scheme, range(scheme.users))
        self.kernel = _link.OffsetDespreader(plain, stride, turned, places)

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
        return self.kernel(chips, phases, offsets, present)
