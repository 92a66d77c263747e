# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.link.packet import Counters

from support.links import HACKRFS, SCHEMES, on_air, payloads, received, together

LINK = bs.Link(direction="uplink")


def arrival(link, user, payload, mode=None, **impairments):
    frame = bs.PacketTransmitter(link, [user], **mode or {})([payload])
    return bs.RadioModel(4e6, **impairments)(frame, last=True)


def noisy(link, streams, snr_db, **impairments):
    return on_air(bs.PacketTransmitter(link, [0]), together(*streams), snr_db, **impairments)


def test_eight_users_over_20_db_lose_nothing_unless_despread_plainly(rng, benchmark_module):
    link = bs.Link(bs.Cibs(8), direction="uplink")
    lost = benchmark_module("link_trials").uplink(rng, link, 60)
    assert lost["offset-aware"] == [0] * 8
    assert lost["plain"][0] >= 2


@pytest.mark.parametrize("name", SCHEMES)
def test_every_scheme(rng, name):
    link, sent = bs.Link(SCHEMES[name](4, 26, 6), direction="uplink"), payloads(rng, 4, 100)
    # Without codes to invert, such schemes keep the interference of the offsets.
    cycles = 0.01 if name.endswith("points") else 0.1
    offsets = np.array([1, -1, -0.5, 0.7]) * cycles * 2e6 / link.scheme.chips_per_block
    streams = [
        arrival(
            link, user, sent[user], delay=1.7 * user, gain_db=7 * user, carrier_offset_hz=offset
        )
        for user, offset in enumerate(offsets)
    ]
    assert received(link, noisy(link, streams, 15)) == list(enumerate(sent))


def test_users_differ_in_everything(rng):
    users = {
        2: (rng.bytes(900), {"modulation": "16qam"}, 0, 10, 150),
        3: (rng.bytes(5), {"modulation": "bpsk", "coded": False}, 6, 20, -190),
        8: (rng.bytes(400), {}, 12, 0, 30),
        15: (rng.bytes(200), {"coded": False}, 2, 15, -60),
    }
    streams = [
        arrival(
            LINK, user, payload, mode, delay=900 + delay, gain_db=gain, carrier_offset_hz=offset
        )
        for user, (payload, mode, delay, gain, offset) in users.items()
    ]
    receiver = bs.PacketReceiver(LINK)
    packets = receiver(noisy(LINK, streams, 15, **HACKRFS | {"bits": 0}))
    assert receiver.counters == Counters(frames=1, packets=4)
    for packet in packets:
        payload, _, delay, gain, offset = users[packet.user]
        assert packet.payload == payload
        assert packet.sample_index == pytest.approx(900 + delay, abs=1)
        assert packet.level_db == pytest.approx(20 * np.log10(0.25) + gain, abs=0.5)
        assert packet.carrier_offset_hz == pytest.approx(98e3 + offset, abs=5)
    assert received(LINK, noisy(LINK, streams, 15), users=[8]) == [(8, users[8][0])]


@pytest.mark.parametrize("delays", [(0, 14), (14, 0)])
def test_a_weak_user_at_the_far_end_of_the_guard(delays):
    strong = arrival(LINK, 0, b"strong", delay=delays[0], gain_db=20, carrier_offset_hz=190)
    weak = arrival(LINK, 1, b"weak", delay=delays[1], carrier_offset_hz=-190)
    assert received(LINK, noisy(LINK, [strong, weak], 15)) == [(0, b"strong"), (1, b"weak")]


@pytest.mark.parametrize("other", range(1, 16))
def test_two_users_cannot_cancel_each_others_preamble(other):
    streams = [arrival(LINK, 0, b"a"), arrival(LINK, other, b"b")]
    overlap = np.vdot(streams[1][:2048], streams[0][:2048])
    streams[1] *= -overlap / abs(overlap)
    assert received(LINK, noisy(LINK, streams, 15)) == [(0, b"a"), (other, b"b")]


def test_a_lone_user_is_found_as_low_as_it_can_be_decoded(rng):
    transmitter, receiver = bs.PacketTransmitter(LINK, [6]), bs.PacketReceiver(LINK)
    frames = np.concatenate([transmitter([rng.bytes(30)]) for _ in range(30)])
    receiver(on_air(transmitter, frames, 5, carrier_offset_hz=-30e3))
    assert receiver.counters == Counters(frames=30, packets=30)


def test_without_noise_idle_users_stay_idle():
    receiver = bs.PacketReceiver(LINK)
    receiver(bs.PacketTransmitter(LINK, [1, 4, 5])([b"a", None, bytes(200)]))
    assert receiver.counters == Counters(frames=1, packets=2)


@pytest.mark.parametrize("fault", [0, np.nan, 1e14])
@pytest.mark.parametrize("start", [2100, 5000, 12000, 20000])
def test_the_frame_after_a_fault_decodes(fault, start):
    transmitter = bs.PacketTransmitter(LINK, [3])
    first, second = transmitter([bytes(300)]), transmitter([b"next"])
    samples = on_air(transmitter, np.concatenate([first, second]))
    samples[start : len(first)] = fault
    assert received(LINK, samples) == [(3, b"next")]


def test_tones_make_no_empty_frames(rng):
    """Two tones that beat at this rate look like a preamble, over and over."""
    receiver, time = bs.PacketReceiver(LINK), np.arange(20_000)
    for frequency in rng.uniform(-0.2, 0.2, 10):
        receiver(np.exp(2j * np.pi * np.outer([frequency, frequency + 14 / 2048], time)).sum(0))
    assert receiver.counters == Counters()
