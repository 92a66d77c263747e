# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` met on the air, and why it lost some of the packets."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from ..lab.theory.motion import MOST_CYCLES
from ..link.link import Link
from ..link.packet import Packet
from .report import counted

_CLIPPED = 0.005  # of I and Q, at which clipping's distortion is about 20 dB down
_FADES = 0.002  # cycles of Doppler a block, below which the estimate is mostly noise
_FADED_DB = 4  # between a user's packets, which no steady channel shows
_CLOCK_PPM = 250  # near the most that the receiver follows

_NEEDED_DB = {"bpsk": 5, "qpsk": 9, "16qam": 16}
"""The SNR above which coded packets survive most multipath."""
_UNCODED_DB = 10  # more without the code


class Cause(NamedTuple):
    name: str
    """For the JSON."""
    text: str
    """What was seen, and the cure."""


class Conditions:
    """Running totals of what packets report."""

    def __init__(self) -> None:
        self.tones = self.bursts = self._packets = 0
        self.clipping = self.doppler_hz = self.level_range_db = 0.0
        self._levels: dict[int, tuple[float, float]] = {}
        self._frame = -(2**62)

    def add(self, packet: Packet) -> None:
        self._packets += 1
        self.tones = max(self.tones, packet.tones)
        self.clipping = max(self.clipping, packet.clipping)
        self.doppler_hz += (packet.doppler_hz - self.doppler_hz) / self._packets
        if abs(packet.sample_index - self._frame) > packet.sample_count // 2:  # another frame
            self.bursts, self._frame = self.bursts + packet.bursts, packet.sample_index
        seen = (packet.level_db, *self._levels.get(packet.user, ()))
        self._levels[packet.user] = min(seen), max(seen)
        self.level_range_db = max(self.level_range_db, max(seen) - min(seen))

    def fields(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def describe(self, link: Link) -> list[str]:
        """One line, or none in a quiet band."""
        met = [
            (self.tones, f"{counted(self.tones, 'tone')} cut out"),
            (self.bursts, f"{counted(self.bursts, 'burst')} of noise"),
            (self.clipping >= _CLIPPED / 5, f"clipping of {100 * self.clipping:.1f} % of I and Q"),
            (_cycles(link, self.doppler_hz) > _FADES, f"fading at about {self.doppler_hz:.0f} Hz"),
            (
                self.level_range_db > _FADED_DB,
                f"a level that moves by {self.level_range_db:.0f} dB",
            ),
        ]
        texts = [text for is_there, text in met if is_there]
        return [f"On the air: {'; '.join(texts)}."] if texts else []


def why_lost(link: Link, met: Conditions, damaged: Sequence[Packet]) -> Cause:
    """The likeliest cause, from all packets and from those that were damaged."""

    def mostly(*found: bool) -> bool:
        return 2 * sum(found) > len(found)

    sturdier = "send coded packets with a lower --modulation"
    cycles = _cycles(link, statistics.median([each.doppler_hz for each in damaged] or [0]))
    is_weak = mostly(*(each.snr_db < _needed_db(each) for each in damaged))
    if met.clipping >= _CLIPPED:
        return Cause("clipping", "The receiver clips. Lower its gain.")
    if mostly(*(abs(each.clock_offset_ppm) > _CLOCK_PPM for each in damaged)):
        return Cause("clock", "The sample clocks are too far apart. Check each end's rate.")
    if mostly(*(cycles > 0.7 * MOST_CYCLES[each.modulation] for each in damaged)):
        cure = "Give both ends a shorter --block-len; `blockspread info --speed` says which."
        return Cause("fast_fading", f"The channel fades too fast for blocks this long. {cure}")
    if cycles > _FADES or (is_weak and met.level_range_db > _FADED_DB):
        cure = f"Send with more gain, add a receive antenna, or {sturdier}."
        return Cause("fading", f"The signal fades. {cure}")
    if mostly(*(each.bursts > 0 for each in damaged)):
        cure = f"Move to a quieter --freq, or {sturdier}."
        return Cause("bursts", f"Bursts of noise hit the frames. {cure}")
    if mostly(*(each.tones > 0 for each in damaged)):
        return Cause("tones", "A tone lies on the signal. Move to another --freq.")
    if is_weak:
        return Cause("noise", f"There is too much noise. Send with more gain, or {sturdier}.")
    cure = "Try a lower --rate, or send with --repeat."
    return Cause("gaps", f"Samples were probably dropped, or the signal paused. {cure}")


def _needed_db(packet: Packet) -> float:
    return _NEEDED_DB[packet.modulation] + _UNCODED_DB * (not packet.coded)


def _cycles(link: Link, doppler_hz: float) -> float:
    return doppler_hz * link.scheme.chips_per_block * link.samples_per_chip / link.sample_rate
