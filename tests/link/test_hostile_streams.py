# SPDX-License-Identifier: GPL-3.0-or-later
"""Anyone can transmit: whatever arrives, the receiver keeps to its limits and to the truth."""

import binascii
from unittest import mock

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _link
from gnuradio.blockspread.link.header import Header
from gnuradio.blockspread.link.packet import Counters
from gnuradio.blockspread.link.preamble import PreambleFinder

from support.links import SCHEMES, on_air, payloads, together
from support.signals import gaussian

pytestmark = pytest.mark.filterwarnings("error")

DIRECTIONS = ["downlink", "uplink"]


def sealed(word, version):
    """A header of any 34 or 42 bits, with a checksum that is right."""
    check = binascii.crc_hqx(word.to_bytes(4 + version, "big"), 0xFFFF)
    return ((word << 16 | check) << 6).to_bytes(6 + version, "big")


def forged(transmitter, sent, change):
    """A frame whose headers are change(their bits before the checksum)."""

    def to_bytes(header):
        word = change(int.from_bytes(header._unchecked(), "big"))
        return sealed(word % (1 << 26 + 8 * header.version), header.version)

    with mock.patch.object(Header, "to_bytes", to_bytes):
        return transmitter(sent)


def random_link(rng):
    name = rng.choice(list(SCHEMES))
    sizes = [(4, 20, 6), (3, 9, 4), (8, 12, 1), (1, 5, 0), (2, 40, 2)][rng.integers(5)]
    scheme = SCHEMES[name](*sizes) if sizes[2] > 3 else bs.Cibs(*sizes)
    settings = {"samples_per_chip": rng.choice([2, 2, 3]), "frame_version": rng.choice([1, 2, 2])}
    return bs.Link(scheme, direction=rng.choice(DIRECTIONS), **settings)


def damaged_frame(rng, link, sent):
    mode = {"modulation": rng.choice(["bpsk", "qpsk", "16qam"]), "coded": rng.random() < 0.5}
    changes = [
        lambda word: word,
        lambda word: word ^ 1 << int(rng.integers(42)),
        lambda word: word | 0xFFF << 16,
        lambda word: word & ~(0xFFF << 16),
        lambda word: word ^ int(rng.integers(1 << 31)),
        lambda _: int(rng.integers(1 << 42)),
    ]
    frame = forged(bs.PacketTransmitter(link, **mode), sent, rng.choice(changes))
    for _ in range(rng.integers(3)):
        first, end = np.sort(rng.integers(1, len(frame) + 1, size=2))
        part, fault = frame[first:end], rng.integers(5)
        if fault == 0:
            frame = frame[:end]
        elif fault == 1:
            frame = np.delete(frame, np.s_[first : min(end, first + rng.integers(1, 99))])
        elif fault == 2:
            part[:: rng.choice([1, 7, 500])] = rng.choice([np.nan, np.inf, 0, 9e14, 3e38, 1e-42])
        elif fault == 3:
            part[:] = gaussian(rng, len(part)) * 10.0 ** rng.integers(-3, 14)
        else:
            part *= np.exp(1j * rng.uniform(-0.1, 0.1) * np.arange(len(part)))
    return frame * np.float32(10.0 ** rng.choice([0, 0, 0, -1, 1, -17, -19, -22, -39, 14, 15]))


def fuzz(seed):
    rng = np.random.default_rng(seed)
    link, equalizer = random_link(rng), rng.choice(["mmse", "mmse", "zf", "fft-zf", "dfe-zf"])
    receiver, sent, stream = bs.PacketReceiver(link, equalizer=equalizer), set(), np.zeros(1)
    for _ in range(8):
        own = payloads(rng, link.scheme.users, rng.integers(60))
        sent.update(enumerate(own))
        start = rng.choice([len(stream), rng.integers(len(stream))])
        with np.errstate(all="ignore"):
            stream = together(stream, np.pad(damaged_frame(rng, link, own), (start, 0)))
    transmitter, last = bs.PacketTransmitter(link), payloads(rng, link.scheme.users)
    stream = np.concatenate([stream, on_air(transmitter, transmitter(last), 30, delay=5000)])

    pieces = np.split(stream, np.sort(rng.integers(len(stream), size=5)))
    packets = [packet for piece in pieces for packet in receiver(piece)] + receiver.flush()
    got = {(packet.user, packet.payload) for packet in packets}
    assert got - sent == set(enumerate(last))
    assert receiver.counters.packets == len(packets)
    for each in packets:
        measured = each.snr_db, each.level_db, each.carrier_offset_hz, each.clock_offset_ppm
        assert np.isfinite([*measured, *each.channel]).all()


@pytest.mark.parametrize("seed", range(40))
def test_forged_damaged_and_overlapping_frames_yield_nothing_wrong_and_hide_no_later_one(seed):
    fuzz(seed)


@pytest.mark.parametrize("version", [1, 2])
def test_every_mode_that_a_header_can_name(version):
    link = bs.Link(bs.Cibs(1), frame_version=version)
    transmitter, receiver = bs.PacketTransmitter(link), bs.PacketReceiver(link)
    modes = range(64)
    if version == 2:  # each field in turn: version, modulation, code and the spare bits
        sent, fields = 2 << 11 | 1 << 7 | 1 << 3, [(11, 8), (7, 16), (3, 16), (0, 8)]
        modes = {sent & ~(size - 1 << at) | n << at for at, size in fields for n in range(size)}
    for mode in modes:
        frame = forged(transmitter, [b"x"], lambda word, mode=mode: mode << 28 | word % (1 << 28))
        receiver(np.pad(frame, (0, 2000)))
    counts = {1: (64, 5, 58), 2: (45, 3, 41)}[version]
    frames, others, unknown = counts
    expected = Counters(frames=frames, packets=1, bad_payloads=others, unknown_formats=unknown)
    assert receiver.counters == expected


def test_a_claim_beyond_the_longest_frame_is_a_bad_header():
    link = bs.Link(bs.Cibs(64, 8, 4), samples_per_chip=8)
    transmitter, receiver = bs.PacketTransmitter(link, [0]), bs.PacketReceiver(link)
    for length in transmitter.max_payload + 1, transmitter.max_payload:
        receiver(forged(transmitter, [b""], lambda word, length=length: word | length << 16))
    receiver.flush()
    assert receiver.counters == Counters(frames=2, cut_short=1, bad_headers=1)


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_memory_stays_within_the_stated_limit(rng, benchmark_module, direction):
    hostile, link = benchmark_module("link_hostile"), bs.Link(direction=direction)
    for name, stream in hostile.streams(rng, link, 600_000).items():
        assert hostile.cost(link, stream)[1] < 32, name


def test_the_oldest_frame_gives_way_to_a_fifth():
    link = bs.Link()
    transmitter, receiver = bs.PacketTransmitter(link, [0]), bs.PacketReceiver(link)
    starts = [transmitter([bytes(4000 - number)])[:14600] for number in range(5)]
    with mock.patch.object(
        _link.Tracker, "read_pilots", return_value=[]
    ):  # as if the pilots went on
        receiver(np.concatenate(starts[:4]))
        assert receiver.counters == Counters(frames=4)
        receiver(starts[4])
    assert receiver.counters == Counters(frames=5, cut_short=1)
    assert [each.incoming[0][0].length for each in receiver._finder._readers] == [
        3999,
        3998,
        3997,
        3996,
    ]


def test_piled_up_preambles_are_rationed_and_the_next_frame_is_not(rng, benchmark_module):
    link, count = bs.Link(), 60_000
    stream = benchmark_module("link_hostile").streams(rng, link, count)["preambles, piled up"]
    window, finder = _link.Window(10_000, count, 0), PreambleFinder(link)
    window.append(stream)
    assert 20 < len(finder([window])) <= 4 + count / (30 * 64)
    frame = bs.PacketTransmitter(link, [3])([b"next"])
    packets = bs.PacketReceiver(link)(np.concatenate([stream, frame]))
    assert [packet.payload for packet in packets] == [b"next"]
