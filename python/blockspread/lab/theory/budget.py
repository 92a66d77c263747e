# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme delivers at a chip rate, and what it asks of the channel and the oscillators."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy.optimize
import scipy.special

from ... import _checks
from ..._checks import Samples
from ...link.coding import MODULATIONS
from ...link.link import Link
from ...link.preamble import MAX_OFFSET
from ...receivers.error_count import energy
from ...receivers.multiuser.detector import Detector
from ...receivers.receiver import Receiver
from ...schemes.constellation import Constellation
from ...schemes.matrix_scheme import MatrixScheme
from ...schemes.multicarrier import McCdma, receive_flat
from ...schemes.scheme import Scheme, check_scheme

INTERFERENCE_DB = -20.0
"""The default limit. At an SNR of 10 dB it costs 0.4 dB."""

_OFFSETS = (1e-6, 1.0)  # cycles a block: from the rounding of complex64 to a whole turn
_INTERFERERS = 16  # with more users, so many stand for all
_CHIPS = 1 << 19  # of all interferers together, so that fewer stand for all in long blocks
_SYMBOLS = 4096  # at least, of all users together


@dataclass(frozen=True)
class Budget:
    """A scheme in seconds and hertz.

    Attributes:
        latency_s: The wait for a whole block.
        delay_spread_s: The largest delay that the guard covers.
        bits_per_second: Of one user, with no pilots or code.
        offset_cycles: `tolerated_offset`, in cycles a block.
        offset_hz: The same.
    """

    latency_s: float
    delay_spread_s: float
    bits_per_second: float
    offset_cycles: float
    offset_hz: float


@dataclass(frozen=True)
class LinkBudget:
    """A packet link that sends its longest packets back to back.

    Attributes:
        bits_per_second: Of one user's payload.
        common_offset_hz: The farthest carrier that the receiver searches for.
    """

    packet_bytes: int
    frame_s: float
    bits_per_second: float
    common_offset_hz: float


def scheme_budget(
    scheme: Scheme,
    chip_rate: float,
    modulation: str = "qpsk",
    interference_db: float = INTERFERENCE_DB,
) -> Budget:
    """`chip_rate` is in chips a second."""
    chip_rate = _checks.real_number("chip_rate", chip_rate, 1e-3, 1e12)
    bits = MODULATIONS[_checks.one_of("modulation", modulation, MODULATIONS)]
    cycles = tolerated_offset(scheme, interference_db)
    block_rate = chip_rate / scheme.chips_per_block
    return Budget(
        latency_s=scheme.latency / chip_rate,
        delay_spread_s=scheme.guard / chip_rate,
        bits_per_second=bits * scheme.block_len * block_rate,
        offset_cycles=cycles,
        offset_hz=cycles * block_rate,
    )


def link_budget(link: Link, modulation: str = "qpsk", coded: bool = True) -> LinkBudget:
    size = link.max_payload(modulation=modulation, coded=coded)
    seconds = link.frame_len(size, modulation=modulation, coded=coded) / link.sample_rate
    chip_rate = link.sample_rate / link.samples_per_chip
    return LinkBudget(size, seconds, 8 * size / seconds, MAX_OFFSET * chip_rate)


def offset_interference_db(scheme: Scheme, cycles: float) -> float:
    """The mean power that other users add to a user's symbols, relative to the symbols'.

    Each user's carrier is off by up to `cycles` a block, either way, uniformly. Users have equal
    power and flat channels. The receiver is ZF, tuned to the wanted user, and is told no other
    offset. -inf if nothing leaks. Flat channels flatter MC-CDMA, whose users then largely take
    turns in time.
    """
    power = _interference(scheme)(_checks.real_number("cycles", cycles, 0, _OFFSETS[1]))
    return 10 * math.log10(power) if power else -math.inf


def tolerated_offset(scheme: Scheme, interference_db: float = INTERFERENCE_DB) -> float:
    """The cycles a block at which `offset_interference_db` reaches `interference_db`.

    inf if a whole cycle a block stays below it, as with one user.

    >>> from gnuradio.blockspread import Cibs
    >>> round(tolerated_offset(Cibs(users=16)), 3)
    0.068
    """
    limit = 10 ** (_checks.real_number("interference_db", interference_db, -80, -10) / 10)
    interference = _interference(scheme)
    least, most = _OFFSETS
    if interference(most) <= limit:
        return math.inf
    if interference(least) >= limit:  # codes that are not orthogonal to begin with
        return 0.0

    # Power grows as the square of a small offset, so in logarithms this is nearly a line.
    def excess(log_cycles: float) -> float:
        return math.log(max(interference(math.exp(log_cycles)), 1e-30) / limit)

    return math.exp(scipy.optimize.brentq(excess, math.log(least), math.log(most), xtol=1e-3))


def _flat_receiver(scheme: Scheme) -> Callable[[Samples], Samples]:
    if isinstance(scheme, McCdma):  # a detector would invert K matrices, all alike
        return partial(receive_flat, scheme)
    kind = Detector if isinstance(scheme, MatrixScheme) else Receiver
    return kind(scheme, "zf", np.ones((scheme.users, 1)))


def _interference(scheme: Scheme) -> Callable[[float], float]:
    """`offset_interference_db` as a power, from what the scheme's own receiver lets through."""
    users, receive = check_scheme(scheme).users, _flat_receiver(scheme)
    rng = np.random.default_rng(0)
    interferers = rng.permutation(users)[
        : np.clip(_CHIPS // scheme.chips_per_block, 2, _INTERFERERS)
    ]
    blocks = math.ceil(_SYMBOLS / (users * scheme.block_len))
    symbols = rng.choice(Constellation("qpsk").points, blocks * scheme.block_len)
    sent = {user: scheme.spread(symbols, user) for user in interferers.tolist()}
    times = np.arange(blocks * scheme.chips_per_block) / scheme.chips_per_block

    def leak(cycles: float) -> float:
        """Into all others from one user that is so far off: on average, also the reverse."""
        carrier = np.exp(2j * np.pi * cycles * times).astype(np.complex64)
        total = 0.0
        for user, chips in sent.items():
            heard = receive(chips * carrier)
            heard[user] = 0
            total += energy(heard.ravel())
        return total / (len(sent) * len(symbols))

    @cache
    def mean_leak(cycles: float) -> float:
        # The difference of two uniform offsets has a triangular density, twice as wide.
        nodes, weights = scipy.special.roots_legendre(2 + math.ceil(4 * cycles))
        return sum(
            float(weight * (1 - node) / 4 * leak(side * cycles * (1 + node)))
            for node, weight in zip(nodes, weights, strict=True)
            for side in (-1, 1)
        )

    return mean_leak
