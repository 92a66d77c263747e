# SPDX-License-Identifier: GPL-3.0-or-later
"""The multiuser multipath channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks
from .._checks import Coefficients, Samples
from .._native import _kernels
from .normals import Normals

MAX_ORDER = 4096
"""Of a user's response, delay included: longer than any guard, to show what then happens."""


def impulse_responses(
    users: int, taps: Any = None, delays: Any = None, powers_db: Any = None
) -> list[Coefficients]:
    """Each user's taps with its delay in chips and its power put in. None changes nothing."""
    rows = _checks.taps_for_each_user([[1]] * users if taps is None else taps, users, "taps")
    delays = _checks.one_for_each_user("delays", [0] * users if delays is None else delays, users)
    powers_db = [0] * users if powers_db is None else powers_db
    powers_db = _checks.one_for_each_user("powers_db", powers_db, users)

    responses = []
    for user, row in enumerate(rows):
        order = _checks.whole_number(f"the order of taps[{user}]", len(row) - 1, 0, MAX_ORDER)
        delay = _checks.whole_number(f"delays[{user}]", delays[user], 0, MAX_ORDER - order)
        power_db = _checks.real_number(f"powers_db[{user}]", powers_db[user], -200, 200)
        responses.append(np.pad(row * 10 ** (power_db / 20), (delay, 0)))
    return responses


def rayleigh_taps(users: int, order: int, rng: np.random.Generator) -> Coefficients:
    """[user, tap]: equally strong Rayleigh paths, scaled to unit norm."""
    taps = rng.standard_normal((users, 2 * order + 2)).view(np.complex128)
    return np.array(taps / np.linalg.norm(taps, axis=1, keepdims=True), np.complex128)


class MultiuserChannel:
    """Filters each user's chips, adds them up, and adds Gaussian noise.

    It remembers the chips that came before, so a stream may be cut anywhere.

    Attributes:
        responses: Taps for each user. They may be replaced between calls.
        noise_var: Per chip. Likewise.
    """

    def __init__(self, responses: Sequence[Coefficients], noise_var: float, seed: int) -> None:
        self.responses = responses
        self.noise_var = _checks.noise_variance(noise_var)
        self._noise = Normals(_checks.whole_number("seed", seed, 0, 2**32 - 1))
        self._past = np.zeros((len(responses), MAX_ORDER), np.complex64)

    @property
    def order(self) -> int:
        """Chips that still come out after the last one went in."""
        return max(map(len, self.responses)) - 1

    def __call__(self, chips_by_user: Sequence[Samples], out: Samples) -> None:
        """Fills `out`. A user with fewer chips than that is silent for the rest."""
        out[:] = 0
        if self.noise_var:
            self._noise.add(out.view(np.float32), np.sqrt(self.noise_var / 2))
        for taps, past, chips in zip(self.responses, self._past, chips_by_user, strict=True):
            if len(chips) < len(out):
                chips = np.pad(chips, (0, len(out) - len(chips)))
            # Only the first outputs need the past, so the bulk of the chips is not copied.
            order = len(taps) - 1
            start = np.concatenate([past[MAX_ORDER - order :], chips[:order]])
            delay = int(np.argmax(taps != 0))  # its zeros need no multiplying
            _kernels.add_convolution(taps[delay:], start[: len(start) - delay], out[:order])
            if len(chips) > order:
                _kernels.add_convolution(taps[delay:], chips[: len(chips) - delay], out[order:])
            past[:] = np.concatenate([past[len(chips) :], chips[-MAX_ORDER:]])
