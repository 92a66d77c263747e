# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames and channels for the packet link's tests."""

import numpy as np

from gnuradio import blockspread as bs

HACKRFS = {"carrier_offset_hz": 98e3, "clock_offset_ppm": -40, "dc": 0.1 - 0.05j, "bits": 8}


def payloads(rng, users=16, length=40):
    return [rng.bytes(length) for _ in range(users)]


def on_air(transmitter, samples, snr_db=20, **impairments):
    noise_var = transmitter.symbol_energy / 10 ** (snr_db / 10)
    return bs.RadioModel(4e6, noise_var=noise_var, **impairments)(samples, last=True)


def received(link, samples, **options):
    """[(user, payload)], in order of user."""
    packets = bs.PacketReceiver(link, **options)(samples)
    return sorted((packet.user, packet.payload) for packet in packets)


def together(*streams):
    total = np.zeros(max(map(len, streams)), np.complex64)
    for stream in streams:
        total[: len(stream)] += stream
    return total
