# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter's stages in one."""

from collections.abc import Iterable, Sequence

from .._checks import Samples
from ..schemes.joint_spreader import JointSpreader
from .framer import Facts, Framer
from .link import Link
from .shaper import BurstShaper


class PacketTransmitter:
    """Makes a frame from a packet for each user: `Framer`, the spreaders and `BurstShaper` in one.

    Args:
        users: Those that this radio sends for; by default all.
        modulation: "bpsk", "qpsk" or "16qam". The receiver learns it from the header.
        coded: Whether the payload has the rate-1/2 convolutional code.
        amplitude: The samples' RMS while all send: the scheme's users in a downlink, and
            `users` in an uplink. I and Q saturate at 1.

    Attributes:
        max_payload: In bytes.
        symbol_energy: Of one user. Noise of this variance in each sample makes the SNR 0 dB.
    """

    def __init__(
        self,
        link: Link,
        users: Iterable[int] | None = None,
        *,
        modulation: str = "qpsk",
        coded: bool = True,
        amplitude: float = 0.25,
    ) -> None:
        self._framer = Framer(link, users, modulation=modulation, coded=coded)
        self.users, self.max_payload = self._framer.users, self._framer.max_payload
        self._back = SpreaderAndShaper(link, self.users, amplitude)
        self.symbol_energy = self._back.shaper.symbol_energy(self.users)

    def __call__(self, payloads: Sequence[bytes | None]) -> Samples:
        """One frame, from an entry for each of `users`. None sends nothing for that user.

        Frames may follow one another directly. If nobody sends, there are no samples.
        """
        return self._back(*self._framer(payloads))


class SpreaderAndShaper:
    """All that follows the framer."""

    def __init__(self, link: Link, users: Sequence[int], amplitude: float) -> None:
        self.shaper = BurstShaper(link, amplitude=amplitude)
        self._spread, self._users = JointSpreader(link.scheme, users), users
        self._block_len = link.scheme.block_len

    def __call__(self, symbols: Samples, frame: Facts) -> Samples:
        blocks = symbols.reshape(len(symbols), frame["blocks"], self._block_len)
        return self.shaper(self._spread(blocks), frame, self._users)
