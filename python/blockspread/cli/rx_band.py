# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` knows of the recorded band before it has heard anything."""

import argparse
import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .. import _checks
from .._checks import Samples
from ..link.link import Link
from ..link.receiver import PacketReceiver
from ..radio.recordings.reader import Reader
from ..radio.search import HELD
from ..radio.streams import Listener
from ..radio.tuning import chip_rate, holds
from . import link_options
from .typed import with_prefix

Reread = Callable[[], Iterable[Samples]]


@dataclass(frozen=True)
class Band:
    """
    Attributes:
        rate_from: "option", "header", "name", or None if the link's rate is taken for it.
        centre: The frequency at the middle of the band.
        offset: Where in the band --freq puts the link.
        links: The link at each rate that it may have.
        doubts: Sentences on what does not fit.
    """

    rate: float
    rate_from: str | None
    centre: float | None
    offset: float | None
    links: list[Link]
    doubts: list[str]
    antennas: int = 1

    def place(self, offset: float, digits: int = 3) -> str:
        """In words."""
        offset = float(f"{offset:.{digits}g}")
        side = "above" if offset > 0 else "below"
        words = f"{with_prefix(abs(offset), 'Hz')} {side} the centre"
        words = words if abs(offset) > self.rate / 200 else "at the centre"
        if self.centre:
            words += f" ({with_prefix(round(self.centre + offset, -3), 'Hz', 9)})"
        return words


def recorded_band(
    arguments: argparse.Namespace, source: Reader | Listener, reread: Reread | None
) -> Band:
    """`reread` gives the samples from their start, if the source can be read twice."""
    link = link_options.make_link(arguments)
    if not isinstance(source, Reader):
        return Band(source.rate, None, source.frequency, None, [link], [], source.channels)
    rate, rate_from = source.rate or link.sample_rate, source.rate_from
    if arguments.recorded_rate is not None:
        rate = _checks.real_number("--recorded-rate", arguments.recorded_rate, 1, 1e12)
        rate_from = "option"

    doubts, why = [], ""
    may_be_wrong = arguments.rate not in (None, rate) and rate_from != "option"
    if arguments.rate and rate < chip_rate(link):
        why = f"too few to hold a link at {with_prefix(link.sample_rate, 'S/s')}"
    elif may_be_wrong and reread and _has_rate_of(link, reread(), source.channels):
        why = "but it has the link's own rate"
    if why:
        said = f"{source.name} is said to have {with_prefix(rate, 'S/s')}"
        doubts.append(f"{said}, {why}; --rate is taken for its rate")
        rate, rate_from = link.sample_rate, None

    # The link may have the recording's rate, whatever that is, or else the rate of --rate.
    links = [dataclasses.replace(link, sample_rate=rate)]
    if link.sample_rate != rate and holds(rate, link):
        links.append(link)

    centre, offset, named = source.frequency or None, None, arguments.freq
    if named is not None and abs(named - (centre or 0)) <= rate / 2:
        offset = named - (centre or 0)
    elif named is not None and centre:
        doubts.append(
            f"--freq is {with_prefix(named, 'Hz', 9)}, outside {source.name}, which covers "
            f"{' to '.join(with_prefix(centre + side * rate / 2, 'Hz', 9) for side in (-1, 1))}; "
            "all of that is searched"
        )
    elif named is not None:
        centre = link_options.frequency(arguments)
    return Band(rate, rate_from, centre, offset, links, doubts, source.channels)


def _has_rate_of(link: Link, pieces: Iterable[Samples], antennas: int) -> bool:
    """Whether a packet near the start decodes with no resampling."""
    receiver, count = PacketReceiver(link, antennas=antennas), 0
    for samples in pieces:
        if receiver(samples):
            return True
        if (count := count + samples.shape[-1]) > HELD:
            break
    return bool(receiver.flush())
