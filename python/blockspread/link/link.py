# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings that both ends of a packet link share."""

import bisect
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache

from .. import _checks
from ..schemes.cibs import Cibs
from ..schemes.matrix_scheme import MatrixScheme
from ..schemes.scheme import Scheme, check_scheme, check_user
from .coding import MODULATIONS
from .header import MAX_PAYLOAD
from .layout import VERSIONS, Layout

MAX_CHIPS_PER_BLOCK = 1 << 14 | 1 << 8
MAX_FRAME_LEN = 1 << 24


@dataclass(frozen=True)
class Link:
    """The settings that both ends of a packet link share. They cannot be changed afterwards.

    >>> link = Link(Cibs(users=16, block_len=56, guard=8))
    >>> link.max_payload(), link.frame_len(1500)
    (4095, 491648)

    Attributes:
        direction: In a "downlink" one radio sends for all users. In an "uplink" each has a
            radio, a channel and a carrier of its own, and their frames start together.
        sample_rate: In Hz. It gives offsets and times their units, and is not on the air.
        rolloff: Of the root-raised-cosine pulse.
        frame_version: Of the frames that are sent. A receiver reads every version.
    """

    scheme: Scheme = field(default_factory=Cibs)
    _: KW_ONLY
    direction: str = "downlink"
    sample_rate: float = 4e6
    samples_per_chip: int = 2
    rolloff: float = 0.35
    frame_version: int = VERSIONS[-1]

    def __post_init__(self) -> None:
        _checks.whole_number(
            "chips_per_block", check_scheme(self.scheme).chips_per_block, 1, MAX_CHIPS_PER_BLOCK
        )
        if isinstance(self.scheme, MatrixScheme):
            raise ValueError(
                f"scheme is {self.scheme}, which has no despreader; "
                "a link needs a Cibs, Amour, VlAmour or ShiftOrthogonal"
            )
        vars(self).update(
            direction=_checks.one_of("direction", self.direction, ["downlink", "uplink"]),
            sample_rate=_checks.real_number("sample_rate", self.sample_rate, 1, 1e12),
            samples_per_chip=_checks.whole_number("samples_per_chip", self.samples_per_chip, 2, 16),
            rolloff=_checks.real_number("rolloff", self.rolloff, 0.2, 1),
            frame_version=_checks.whole_number(
                "frame_version", self.frame_version, VERSIONS[0], VERSIONS[-1]
            ),
        )

    def frame_len(self, length: int, *, modulation: str = "qpsk", coded: bool = True) -> int:
        """The samples in a frame whose longest payload has `length` bytes."""
        if coded not in (True, False):
            raise ValueError(f"coded is {coded!r}; it must be True or False")
        layout = layout_of(self)
        payload = layout.payload(
            _checks.whole_number("length", length, 0, MAX_PAYLOAD),
            _checks.one_of("modulation", modulation, MODULATIONS),
            bool(coded),
        )
        return layout.chips(layout.blocks(payload.blocks)) * self.samples_per_chip

    def max_payload(
        self, *, modulation: str = "qpsk", coded: bool = True, within: int = MAX_FRAME_LEN
    ) -> int:
        """The most bytes that a user can send in a frame of at most `within` samples."""
        within = min(within, MAX_FRAME_LEN)

        def samples(length: int) -> int:
            return self.frame_len(length, modulation=modulation, coded=coded)

        if within < samples(0):
            raise ValueError(f"no frame fits in {within} samples; the shortest has {samples(0)}")
        return bisect.bisect(range(MAX_PAYLOAD + 1), within, key=samples) - 1

    def __str__(self) -> str:
        """Short, as GRC draws it on every block."""
        return f"{self.scheme} {self.direction}"


def layout_of(link: Link, version: int | None = None) -> Layout:
    """By default that of the frames that the link sends."""
    return _layout(link.scheme, link.direction == "uplink", version or link.frame_version)


_layout = lru_cache(maxsize=32)(Layout)


def check_link(value: object) -> Link:
    if not isinstance(value, Link):
        raise TypeError(f"link is {value!r:.60}; it must be a Link, such as Link(scheme)")
    return value


def check_users(link: Link, users: Iterable[int] | None) -> tuple[int, ...]:
    """None means all."""
    if users is None:
        return tuple(range(link.scheme.users))
    if isinstance(users, Iterable):
        checked = tuple(check_user(link.scheme, user) for user in users)
        if checked and len(set(checked)) == len(checked):
            return checked
    raise ValueError(f"users is {users!r:.60}; it must be a list of one or more different users")
