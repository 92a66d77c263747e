# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` met on the air, and why it lost some of the packets."""

import dataclasses
from dataclasses import dataclass

from ..lab.theory.motion import MOST_CYCLES
from ..link.link import Link
from ..link.packet import Packet
from .report import counted
from .rx_why import Cause

_CLIPPED = 0.005  # of I and Q, at which clipping's distortion is about 20 dB down
_FADES = 0.002  # cycles of Doppler a block, below which the estimate is mostly noise
_CLOCK_PPM = 250  # near the most that the receiver follows

_NEEDED_DB = {"bpsk": 5, "qpsk": 9, "16qam": 16}
"""The SNR above which coded packets survive most multipath."""
_UNCODED_DB = 10  # more without the code


@dataclass
class Conditions:
    """The worst that any good packet has reported, but for `bursts` and `doppler_hz`.

    Attributes:
        bursts: In all frames together.
        doppler_hz: The mean.
        margin_db: The SNR over what the packet's modulation and code need.
    """

    tones: int = 0
    bursts: int = 0
    clipping: float = 0.0
    doppler_hz: float = 0.0
    margin_db: float | None = None

    def __post_init__(self) -> None:
        self._packets, self._frame, self._clock_ppm = 0, -1, 0.0
        self._modulation = "qpsk"

    def add(self, packet: Packet) -> None:
        self._packets += 1
        self.tones, self.clipping = (
            max(self.tones, packet.tones),
            max(self.clipping, packet.clipping),
        )
        self.doppler_hz += (packet.doppler_hz - self.doppler_hz) / self._packets
        if abs(packet.sample_index - self._frame) > packet.sample_count // 2 or self._packets == 1:
            self.bursts, self._frame = self.bursts + packet.bursts, packet.sample_index
        margin_db = packet.snr_db - _NEEDED_DB[packet.modulation] - _UNCODED_DB * (not packet.coded)
        self.margin_db = margin_db if self.margin_db is None else min(self.margin_db, margin_db)
        self._clock_ppm = max(self._clock_ppm, abs(packet.clock_offset_ppm))
        self._modulation = packet.modulation

    def fields(self) -> dict[str, float | None]:
        return dataclasses.asdict(self)

    def describe(self, link: Link) -> list[str]:
        """One line, or none in a quiet band."""
        met = [
            (self.tones, f"{counted(self.tones, 'tone')} cut out"),
            (self.bursts, f"{counted(self.bursts, 'burst')} of noise"),
            (self.clipping >= _CLIPPED / 5, f"clipping of {100 * self.clipping:.1f} % of I and Q"),
            (self._cycles(link) > _FADES, f"fading at about {self.doppler_hz:.0f} Hz"),
        ]
        texts = [text for is_there, text in met if is_there]
        return [f"On the air: {'; '.join(texts)}."] if texts else []

    def cause(self, link: Link) -> Cause:
        """The likeliest, given that some packets came and others did not."""
        cycles, sturdier = self._cycles(link), "send with a lower --modulation, with the code"
        if self.clipping >= _CLIPPED:
            return Cause("clipping", "The receiver clips. Lower its gain.")
        if cycles > 0.6 * MOST_CYCLES[self._modulation]:
            text = "The channel fades too fast for blocks this long. Give both ends a shorter "
            return Cause(
                "fast_fading", f"{text}--block-len; `blockspread info --speed` says which."
            )
        if self._clock_ppm > _CLOCK_PPM:
            text = f"The sample clocks differ by {self._clock_ppm:.0f} ppm. Check each end's rate."
            return Cause("clock", text)
        if cycles > _FADES:
            text = f"The signal fades. Send with more gain, add a receive antenna, or {sturdier}."
            return Cause("fading", text)
        if self.bursts:
            text = f"Bursts of noise hit the frames. Move to a quieter --freq, or {sturdier}."
            return Cause("bursts", text)
        if self.tones:
            return Cause("tones", "A tone lies on the signal. Move to another --freq.")
        if self.margin_db is not None and self.margin_db < 0:
            return Cause("noise", f"There is too much noise. Send with more gain, or {sturdier}.")
        text = "The packets that came were strong and clean, so samples were probably dropped, or "
        return Cause("gaps", f"{text}the signal paused. Try a lower --rate, or send with --repeat.")

    def _cycles(self, link: Link) -> float:
        samples = link.scheme.chips_per_block * link.samples_per_chip
        return self.doppler_hz * samples / link.sample_rate
