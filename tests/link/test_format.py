# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter against docs/reference/frame-format.md, written out bit by bit."""

import hashlib
import itertools
import math
import zlib

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.filter import firdes

from support.commands import ROOT
from support.links import payloads

BASES = [[0, 0, 0, 0], [0, 0, 1, 3], [0, 1, 0, 3], [0, 1, 3, 0]]
SYMBOL = {
    1: lambda b0: 2 * b0 - 1,
    2: lambda b0, b1: (2 * b0 - 1 + 1j * (2 * b1 - 1)) / 2**0.5,
    4: lambda a, b, c, d: ((2 * b - 1) * (3 - 2 * a) + 1j * (2 * d - 1) * (3 - 2 * c)) / 10**0.5,
}


def sequence(name, n, count, version=1):
    return hashlib.shake_128(f"blockspread {version} {name} {n}".encode()).digest(count)


def qpsk(values):
    return np.array([SYMBOL[2](value & 1, value >> 1 & 1) for value in values])


def bits_of(value, count):
    return [value >> place & 1 for place in reversed(range(count))]


def bits_of_bytes(data):
    return [bit for value in data for bit in bits_of(value, 8)]


def code(bits):
    x, delays = [0] * 6 + bits + [0] * 6, [(0, 1, 2, 3, 6), (0, 2, 3, 5, 6)]
    return [sum(x[n - d] for d in taps) % 2 for n in range(6, len(x)) for taps in delays]


def blocks_of(bits, scrambler, size, width, span, least_step, blocks):
    step = next(s for s in itertools.count(least_step) if math.gcd(s, span) == 1)
    bits, placed = bits + [0] * (-len(bits) % span), {}
    for i, bit in enumerate(bits):
        placed[i - i % span + i * step % span] = bit ^ next(scrambler)
    symbols = [
        SYMBOL[width](*(placed[k * width + b] for b in range(width))) for k in range(blocks * size)
    ]
    return list(np.reshape(symbols, (blocks, size)))


def header_and_payload(version, user, payload, size, number, coded, count):
    mode = [(1, 3), (number, 2), (coded, 1)]
    if version == 2:
        mode = [(2, 3), (number, 4), (coded, 4), (0, 3)]
    word = [bit for field in [*mode, (len(payload), 12), (count, 16)] for bit in bits_of(*field)]
    fields, crc = bytes(np.packbits([0] * 6 + word)), 0xFFFF
    for bit in bits_of_bytes(fields):
        crc = (crc << 1 & 0xFFFF) ^ (0x1021 if crc >> 15 != bit else 0)
    header = code(word + bits_of(crc, 16))
    body = bits_of_bytes(payload) + bits_of(zlib.crc32(fields + payload), 32)
    body, width = code(body) if coded else body, 1 << number
    blocks = math.ceil(len(body) / (width * size))
    scrambler = iter(bits_of_bytes(sequence("scrambler", user, 2000)))
    if version == 1:
        own, span = math.ceil(112 / size), width * size
        header = np.resize(header, own * size).tolist()
        header = blocks_of(header, scrambler, size, 1, size, math.isqrt(size), own)
        return header, blocks_of(body, scrambler, size, width, span, math.isqrt(span), blocks)
    own, span = 3 * math.ceil(56 / size), blocks * width * size
    header = blocks_of(header * math.ceil(own * size / 64), scrambler, size, 2, 128, 49, own)
    return header, blocks_of(body, scrambler, size, width, span, int(0.382 * span), blocks)


def preamble(scheme, user):
    least = max(32, 4 * scheme.guard, 3 * (scheme.chips_per_block // 32) // 4)
    chips = 2 ** math.ceil(math.log2(least))
    segment = np.fft.ifft(qpsk(sequence("preamble", 0, chips))) * chips**0.5
    weights = np.array([int(sign + "1") for sign in "-+-+++-----+-+++-++-++---++--++-"], complex)
    for q in range(4) if user is not None else []:
        t = (user & q).bit_count() / 2 + BASES[user // 4 % 4][q] / 4
        t += (sequence("quarters", user // 16, 4)[q] + sequence("phase", user, 1)[0]) / 256
        weights[8 * q : 8 * q + 8] *= np.exp(2j * np.pi * t)
    power = (scheme.users if user is None else 3) * scheme.block_len / scheme.chips_per_block
    return np.pad(np.kron(weights, segment), (0, scheme.guard)) * power**0.5


def literal_frame(version, scheme, uplink, sent, *mode):
    size, block = scheme.block_len, scheme.chips_per_block
    group = math.ceil(max(24, 3 * (scheme.guard + 1)) / size)
    parts = {
        user: header_and_payload(version, user, own, size, *mode) for user, own in sent.items()
    }
    longest, silence = max(len(body) for _, body in parts.values()), [np.zeros(size)]
    start = sum(preamble(scheme, user) for user in (sent if uplink else [None]))
    room, many = math.ceil((len(start) - scheme.guard) / block), uplink or scheme.users < 8
    streams = []
    for user in sent if uplink else range(scheme.users):
        header, body = parts.get(user, (silence * len(parts[0][0]), []))
        body = body if uplink else body + silence * (longest - len(body))
        patterns = qpsk(sequence("pilots", user, 4 * group * size, version)).reshape(4, -1)
        pilots = itertools.cycle(patterns)
        if version == 1:
            pieces = [next(pilots) for _ in range(4 if many else 1)] + header
            runs = itertools.chain([4, 8], itertools.repeat(16))
        else:
            pieces = [next(pilots) for _ in range(1 + many)] + header[: 2 * len(header) // 3]
            run, later = (7, 7) if uplink else (8, 12)
            second = len(np.concatenate(pieces)) // size * block
            pieces += silence * room + [next(pilots) for _ in range(1 + many)]
            pieces += header[2 * len(header) // 3 :] + body[: run * group]
            body, runs = body[run * group :], itertools.repeat(later)
        for run in runs:
            if not body:
                break
            pieces, body = [*pieces, next(pilots), *body[: run * group]], body[run * group :]
        streams.append(scheme.spread(np.concatenate(pieces), user))
    least = len(start) + (0 if version == 1 else second + room * block)
    length = max(least, *map(len, streams)) + scheme.guard + 48
    blocks = sum(np.pad(each, (0, length - len(each))) for each in streams)
    if version == 2:
        kept = room * block - scheme.guard
        blocks[second:][:kept] = np.pad(start, (0, kept))[:kept]
    chips = np.r_[start, blocks]
    pulse = np.pad(firdes.root_raised_cosine(1, 2, 1, 0.35, 31), (1, 0))
    return np.convolve(np.kron(chips, [1, 0]), pulse / np.linalg.norm(pulse))[: 2 * len(chips)]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(
    ("scheme", "number", "coded"),
    [
        (bs.Cibs(), 1, True),
        (bs.Cibs(32, 60, 4), 2, True),
        (bs.Amour(3, 9, 2), 0, False),
        (bs.ShiftOrthogonal(4, 150, 9), 2, False),
        (bs.Cibs(3, 2, 0), 2, False),
    ],
    ids=str,
)
def test_frames_are_as_the_manual_says(rng, version, direction, scheme, number, coded):
    sent = {0: rng.bytes(3), scheme.users - 1: rng.bytes(8 * scheme.block_len)}
    link = bs.Link(scheme, direction=direction, frame_version=version)
    modulation = ["bpsk", "qpsk", "16qam"][number]
    transmitter = bs.PacketTransmitter(link, modulation=modulation, coded=coded, amplitude=0.1)
    for _ in range(2):
        frame = transmitter([sent.get(user) for user in range(scheme.users)])
    expected = literal_frame(version, scheme, direction == "uplink", sent, number, coded, 1)
    np.testing.assert_allclose(frame / transmitter.symbol_energy**0.5, expected, atol=1e-4)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_recordings_of_version_1_still_decode(direction):
    """Two frames through multipath at 20 dB, off by 50 kHz and 20 ppm, in 8 bits."""
    parts = np.fromfile(ROOT / "tests" / "fixtures" / f"{direction}-v1.cs8", np.int8) / 128
    packets = bs.PacketReceiver(bs.Link(direction=direction))(parts.view(complex))
    assert [(p.user, p.sequence, p.modulation, p.coded, p.payload) for p in packets] == [
        (0, 0, "qpsk", True, b"Version 1"),
        (15, 0, "qpsk", True, b""),
        (7, 0, "16qam", False, bytes(range(150))),
    ]


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_recordings_of_version_2_still_decode(direction):
    """Two frames through multipath at 25 dB, off by 50 kHz and 20 ppm, in 8 bits."""
    parts = np.fromfile(ROOT / "tests" / "fixtures" / f"{direction}-v2.cs8", np.int8) / 128
    packets = bs.PacketReceiver(bs.Link(direction=direction))(parts.view(complex))
    assert sorted((p.user, p.modulation, p.coded, p.payload) for p in packets) == [
        (0, "qpsk", True, b"Version 2"),
        (7, "16qam", False, bytes(range(250)) * 2),
        (15, "qpsk", True, b""),
    ]


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
def test_version_2_costs_at_most_8_per_cent_of_the_rate(direction, modulation):
    old, new = (bs.Link(direction=direction, frame_version=version) for version in (1, 2))
    for length in 100, 500, 1000, 1500, 4095:
        rates = [1 / link.frame_len(length, modulation=modulation) for link in (old, new)]
        assert rates[1] >= 0.92 * rates[0]


@pytest.mark.parametrize(("modulation", "peak_db"), [("bpsk", 11.3), ("qpsk", 9.4), ("16qam", 9.4)])
def test_users_who_all_send_the_same_do_not_peak_together(modulation, peak_db):
    """Gaussian samples with this guard reach 9.0 dB, or 10.9 if real; users in step 12.6."""
    transmitter = bs.PacketTransmitter(bs.Link(), modulation=modulation)
    power = np.abs(transmitter([bytes(1000)] * 16)) ** 2
    assert power.mean() == pytest.approx(0.25**2, rel=0.03)
    assert 10 * np.log10(np.quantile(power, 0.999) / power.mean()) < peak_db


def test_samples_saturate_and_do_not_wrap(rng):
    sent = payloads(rng)
    quiet, loud = (bs.PacketTransmitter(bs.Link(), amplitude=a)(sent) for a in (0.1, 1))
    assert np.abs(quiet.real).max() > 0.2
    np.testing.assert_allclose(loud.view("f"), (10 * quiet.view("f")).clip(-1, 1), atol=1e-5)


def test_sequence_numbers_wrap():
    transmitter, receiver = bs.PacketTransmitter(bs.Link(), [0]), bs.PacketReceiver(bs.Link())
    transmitter._framer.sequences = [65535]
    assert [receiver(transmitter([b""]))[0].sequence for _ in range(2)] == [65535, 0]
    assert len(transmitter([None])) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bs.Link(direction="up"), "'up'.*'uplink'"),
        (lambda: bs.Link(samples_per_chip=1), "samples_per_chip is 1.*2 to 16"),
        (lambda: bs.Link(frame_version=3), "frame_version is 3.*1 to 2"),
        (lambda: bs.PacketReceiver(bs.Link(), antennas=5), "antennas is 5.*1 to 4"),
        (lambda: bs.FrameSync(bs.Link(), antennas=2)([1, 2, 3]), "shape .3,.*2 antennas"),
        (lambda: bs.Link(rolloff=0), "rolloff is 0"),
        (lambda: bs.Link(sample_rate=np.nan), "sample_rate is nan"),
        (lambda: bs.Link(bs.Cibs(256, 1024)), "chips_per_block is 264192"),
        (lambda: bs.Link(bs.Ofdma(4, 8, 2)), "no despreader"),
        (lambda: bs.Link("cibs"), "scheme is 'cibs'"),
        (lambda: bs.PacketReceiver(bs.Cibs()), "must be a Link"),
        (lambda: bs.PacketReceiver(bs.Link(), 3), "users is 3"),
        (lambda: bs.PacketReceiver(bs.Link(), [1, 1]), "different users"),
        (lambda: bs.PacketReceiver(bs.Link(), [16]), "user is 16"),
        (lambda: bs.PacketReceiver(bs.Link(), equalizer="best"), "'best'.*'mmse'"),
        (lambda: bs.PacketReceiver(bs.Link(), equalizer="ml"), "4096"),
        (lambda: bs.PacketReceiver(bs.Link())([[1], [2]]), "one dimension"),
        (lambda: bs.PacketTransmitter(bs.Link(), modulation="8psk"), "'8psk'.*'16qam'"),
        (lambda: bs.PacketTransmitter(bs.Link(), coded="no"), "coded is 'no'"),
        (lambda: bs.PacketTransmitter(bs.Link(), amplitude=2), "amplitude is 2"),
        (lambda: bs.PacketTransmitter(bs.Link())([b"a"]), "each of 16 users"),
        (lambda: bs.PacketTransmitter(bs.Link(), [0])(["text"]), "must be bytes"),
        (lambda: bs.PacketTransmitter(bs.Link(), [0])([bytes(4096)]), "4096.*4095"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
