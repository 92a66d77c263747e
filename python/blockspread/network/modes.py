# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulations and codes that a network chooses among."""

from typing import Any, NamedTuple

import numpy as np

from ..link.packet import Packet


class Mode(NamedTuple):
    modulation: str
    coded: bool
    needs_db: float
    """The SINR after the equalizer from which it is chosen."""

    @property
    def keywords(self) -> dict[str, Any]:
        return {"modulation": self.modulation, "coded": self.coded}


MODES = (
    Mode("bpsk", True, -np.inf),
    Mode("qpsk", True, 8),
    Mode("16qam", True, 14.5),
    Mode("16qam", False, 24),
)


def best_mode(packet: Packet) -> int:
    """The number of the fastest one that this packet's channel carries.

    Notches cost more than the SNR shows, so it goes by the error of an MMSE equalizer.
    """
    gains = np.abs(np.fft.fft(packet.channel, 4 * len(packet.channel))) ** 2
    snrs = 10 ** (min(packet.snr_db, 100) / 10) * gains / max(gains.mean(), 1e-30)
    sinr = 1 / np.mean(1 / (1 + snrs)) - 1
    return sum(bool(sinr >= 10 ** (mode.needs_db / 10)) for mode in MODES[1:])
