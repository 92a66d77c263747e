# SPDX-License-Identifier: GPL-3.0-or-later
"""Space-time coded CDMA, from end to end."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks
from ..._checks import Coefficients, Samples
from ...schemes.codes import MAX_CODE_LEN
from ...schemes.scheme import MAX_USERS
from ...schemes.space_time import SpaceTimeModel, check_streams, details_of
from ..blind.channel import ChannelEstimate
from .bound import nmse_bound
from .factors import resolved_estimate
from .stream import ReceiverSettings, StreamReceiver
from .subspace import CONSTRAINTS, signal_rank, subspace_estimate


class SpaceTimeCdma(SpaceTimeModel):
    """A CDMA downlink from two antennas with Alamouti's code (Sun and Li, 2007).

    Each user has a code on each antenna, and all users share the channels. It is immutable,
    and transmitter and receiver share it. Received chips are [rx, chip], and start on a pair
    of symbols, give or take a delay that `channel_len` covers.

    Args:
        codes: [antenna, user, chip]. Each is scaled to unit energy, so two antennas send twice
            the power of one. With one antenna it is plain DS-CDMA, for comparison.
        channel_len: The most taps that a channel has, delay included.
        unknown_users: Further users on the air, whose codes the receiver does not have.
        smoothing: Symbol periods that are observed together. By default 3, or more where the
            channel is longer than a code or the users would leave too little noise subspace.
        constellation: As in `Equalizer`. A blind receiver takes its phase from it.
        differential: Whether to code each symbol against the one two before, which removes
            the turn that a blind receiver cannot see.

    Its attributes are `codes`, `antennas`, `users`, `code_len`, `channel_len` and `unknown_users`.

    >>> from gnuradio.blockspread import mimo_channel
    >>> system = SpaceTimeCdma.with_random_codes(users=2, code_len=16, channel_len=2)
    >>> symbols = np.random.default_rng(0).choice([1, 1j, -1, -1j], (2, 100))
    >>> received = mimo_channel(system.spread(symbols), [[[4, 3j]], [[0, 2]]])
    >>> abs(system.blind_channel(received)).round(3).tolist()
    [[[0.8, 0.6]], [[0.0, 1.0]]]
    """

    @classmethod
    def with_random_codes(
        cls,
        users: int = 5,
        code_len: int = 32,
        channel_len: int = 30,
        *,
        antennas: int = 2,
        seed: int = 0,
        **options: Any,
    ) -> "SpaceTimeCdma":
        """Binary codes, as in the paper. A user's depend only on its number and the seed."""
        shape = (
            _checks.whole_number("users", users, 1, MAX_USERS),
            2,
            _checks.whole_number("code_len", code_len, 1, MAX_CODE_LEN),
        )
        # NumPy keeps a bit generator's raw output the same in every version.
        source = np.random.PCG64(_checks.whole_number("seed", seed, 0, 2**32 - 1))
        codes = np.where(source.random_raw(shape) % 2, -1, 1).swapaxes(0, 1)
        return cls(
            codes[: _checks.whole_number("antennas", antennas, 1, 2)], channel_len, **options
        )

    def blind_channel(self, received: ArrayLike, *, constraint: str = "response") -> Coefficients:
        """[antenna, rx, tap] from all known codes, up to a complex factor for each antenna.

        Each antenna's taps have unit norm. The symbols may be of any kind. Raises ValueError,
        naming the paper's condition, if the channel is not identifiable, and if the symbols
        are too few or too alike.

        Args:
            constraint: What the search holds to unit norm: the "response" to a code, or the
                "taps" as in the paper, which now and then fails outright.
        """
        checked = _checks.one_of("constraint", constraint, CONSTRAINTS)
        return subspace_estimate(self, _check_received(received), checked).taps

    def blind_estimate(self, received: ArrayLike) -> ChannelEstimate:
        """`blind_channel` with both factors resolved, and the noise variance per chip.

        What stays open is a symmetry of the constellation, such as a quarter turn, of antenna 0
        one way and antenna 1 the other. It turns even and odd symbols opposite ways.
        """
        return resolved_estimate(self, _check_received(received))

    def receive(
        self,
        received: ArrayLike,
        kind: str = "mmse",
        *,
        taps: ArrayLike | None = None,
        noise_var: float = 0.0,
        window: int = 1024,
    ) -> Samples:
        """[user, symbol]: undoes `spread`, differential coding included.

        Args:
            kind: As in `SpaceTimeDetector`.
            taps, noise_var: The channel. By default it is estimated blindly.
            window: Symbols for each blind estimate or sample covariance.
        """
        chips = _check_received(received)
        settings = ReceiverSettings(self, len(chips), kind, taps, noise_var, window)
        _checks.whole_blocks("received", chips[0], 2 * self.code_len, self.channel_len - 1)
        return StreamReceiver(settings, _raise)(chips, True)

    def cramer_rao_bound(
        self, taps: ArrayLike, noise_var: float, symbols: int
    ) -> NDArray[np.float64]:
        """For each antenna, the least mean of |c estimate - taps|^2 / |taps|^2 with the best c.

        It holds for unbiased estimates from all codes and Gaussian symbols. It neglects the
        ends of the recording, which count for about one symbol.
        """
        checked = details_of(self).check_taps(taps)
        if self.unknown_users:
            raise ValueError(
                f"unknown_users is {self.unknown_users}; the bound needs every user's codes"
            )
        signal_rank(self, checked.shape[1])
        powers = np.sum(np.abs(checked) ** 2, axis=(1, 2))
        if not powers.all():
            raise ValueError(f"the taps of antenna {powers.argmin()} are all zero; one must not be")
        noise_var = _checks.real_number("noise_var", noise_var, 1e-10 * powers.max(), 1e30)
        count = _checks.whole_number("symbols", symbols, 1, 2**53)
        return nmse_bound(self, checked, noise_var) / count


def _check_received(received: ArrayLike) -> Samples:
    return check_streams("received", received, "receive antenna")


def _raise(error: ValueError) -> NoReturn:
    raise error
