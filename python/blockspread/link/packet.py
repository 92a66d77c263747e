# SPDX-License-Identifier: GPL-3.0-or-later
"""What a packet receiver hands out."""

from dataclasses import dataclass

from .._checks import Samples


@dataclass(frozen=True, eq=False, kw_only=True)
class Packet:
    """A payload that passed its check, and what was measured on the way.

    Attributes:
        sequence: The transmitter's count of this user's packets, modulo 65,536.
        snr_db: Es/N0 of this user, with any interference counted as noise.
        level_db: This user's mean power in the samples, where 0 dB is an amplitude of 1.
        carrier_offset_hz: How far the signal lies above the centre.
        clock_offset_ppm: How much faster the receiver samples than the transmitter.
        channel: L+1 taps, a chip apart, at the end of the packet. With several antennas,
            [antenna, tap].
        sample_index: Of the frame's first sample, by this user's strongest path. It is 0 if the
            frame began before the stream.
        sample_count: The length of the frame, were this its longest packet.
        doppler_hz: Roughly the Doppler shift that would make the channel fade as fast as it did.
        bursts: Of noise during the frame: those that the front end blanked, or that raised a
            block's noise by 10 dB.
        tones: How many the front end cut out.
        clipping: The share of I and Q values at full scale, where the front end looked.
        inverted: Whether the spectrum was mirrored, as swapped I and Q leave it.
    """

    user: int
    payload: bytes
    sequence: int
    modulation: str
    coded: bool
    snr_db: float
    level_db: float
    carrier_offset_hz: float
    clock_offset_ppm: float
    channel: Samples
    sample_index: int
    sample_count: int
    doppler_hz: float = 0.0
    bursts: int = 0
    tones: int = 0
    clipping: float = 0.0
    inverted: bool = False


@dataclass(kw_only=True)
class Counters:
    """Each packet that a receiver finds for one of its users adds to one count after `frames`.

    Attributes:
        frames: Preambles that pilots followed.
        packets: Those handed out.
        bad_headers: The user was on the air, but its header failed its check.
        bad_payloads: The payload failed its check.
        cut_short: The signal or the stream ended before the packet did.
        unknown_formats: The header is of a later version.
    """

    frames: int = 0
    packets: int = 0
    bad_headers: int = 0
    bad_payloads: int = 0
    cut_short: int = 0
    unknown_formats: int = 0
