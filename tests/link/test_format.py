# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter against docs/frame-format.md, written out bit by bit."""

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


def sequence(name, n, count):
    return hashlib.shake_128(f"blockspread 1 {name} {n}".encode()).digest(count)


def qpsk(values):
    return np.array([SYMBOL[2](value & 1, value >> 1 & 1) for value in values])


def bits_of(value, count):
    return [value >> place & 1 for place in reversed(range(count))]


def bits_of_bytes(data):
    return [bit for value in data for bit in bits_of(value, 8)]


def code(bits):
    x, delays = [0] * 6 + bits + [0] * 6, [(0, 1, 2, 3, 6), (0, 2, 3, 5, 6)]
    return [sum(x[n - d] for d in taps) % 2 for n in range(6, len(x)) for taps in delays]


def blocks_of(bits, scrambler, size, width):
    count = size * width
    step = next(s for s in itertools.count(math.isqrt(count)) if math.gcd(s, count) == 1)
    bits, blocks = bits + [0] * (-len(bits) % count), []
    for first in range(0, len(bits), count):
        placed = {i * step % count: bits[first + i] ^ next(scrambler) for i in range(count)}
        blocks.append(
            [SYMBOL[width](*(placed[k * width + b] for b in range(width))) for k in range(size)]
        )
    return blocks


def header_and_payload(user, payload, size, number, coded, count):
    word = (1 << 31) + (number << 29) + (coded << 28) + (len(payload) << 16) + count
    fields, crc = word.to_bytes(5, "big"), 0xFFFF
    for bit in bits_of_bytes(fields):
        crc = (crc << 1 & 0xFFFF) ^ (0x1021 if crc >> 15 != bit else 0)
    header = np.resize(code(bits_of(word, 34) + bits_of(crc, 16)), math.ceil(112 / size) * size)
    body = bits_of_bytes(payload) + bits_of(zlib.crc32(fields + payload), 32)
    scrambler = iter(bits_of_bytes(sequence("scrambler", user, 2000)))
    header = blocks_of(header.tolist(), scrambler, size, 1)
    return header, blocks_of(code(body) if coded else body, scrambler, size, 1 << number)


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


def literal_frame(scheme, uplink, sent, *mode):
    size = scheme.block_len
    group = math.ceil(max(24, 3 * (scheme.guard + 1)) / size)
    parts = {user: header_and_payload(user, payload, size, *mode) for user, payload in sent.items()}
    longest, silence = max(len(body) for _, body in parts.values()), [np.zeros(size)]
    streams = []
    for user in sent if uplink else range(scheme.users):
        header, body = parts.get(user, (silence * math.ceil(112 / size), []))
        body = body if uplink else body + silence * (longest - len(body))
        pilots = itertools.cycle(qpsk(sequence("pilots", user, 4 * group * size)).reshape(4, -1))
        pieces = [next(pilots) for _ in range(4 if uplink or scheme.users < 8 else 1)] + header
        for run in itertools.chain([4, 8], itertools.repeat(16)):
            if not body:
                break
            pieces, body = [*pieces, next(pilots), *body[: run * group]], body[run * group :]
        streams.append(scheme.spread(np.concatenate(pieces), user))
    start = sum(preamble(scheme, user) for user in (sent if uplink else [None]))
    length = max(len(start), *map(len, streams)) + scheme.guard + 48
    chips = np.r_[start, sum(np.pad(each, (0, length - len(each))) for each in streams)]
    pulse = np.pad(firdes.root_raised_cosine(1, 2, 1, 0.35, 31), (1, 0))
    return np.convolve(np.kron(chips, [1, 0]), pulse / np.linalg.norm(pulse))[: 2 * len(chips)]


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
def test_frames_are_as_the_manual_says(rng, direction, scheme, number, coded):
    sent = {0: rng.bytes(3), scheme.users - 1: rng.bytes(4 * scheme.block_len)}
    link, modulation = bs.Link(scheme, direction=direction), ["bpsk", "qpsk", "16qam"][number]
    transmitter = bs.PacketTransmitter(link, modulation=modulation, coded=coded, amplitude=0.1)
    for _ in range(2):
        frame = transmitter([sent.get(user) for user in range(scheme.users)])
    expected = literal_frame(scheme, direction == "uplink", sent, number, coded, 1)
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
    transmitter._sequences = [65535]
    assert [receiver(transmitter([b""]))[0].sequence for _ in range(2)] == [65535, 0]
    assert len(transmitter([None])) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bs.Link(direction="up"), "'up'.*'uplink'"),
        (lambda: bs.Link(samples_per_chip=1), "samples_per_chip is 1.*2 to 16"),
        (lambda: bs.Link(rolloff=0), "rolloff is 0"),
        (lambda: bs.Link(sample_rate=np.nan), "sample_rate is nan"),
        (lambda: bs.Link(bs.Cibs(256, 1024)), "chips_per_block is 264192"),
        (lambda: bs.Link("cibs"), "scheme is 'cibs'"),
        (lambda: bs.PacketReceiver(bs.Cibs()), "must be a Link"),
        (lambda: bs.PacketReceiver(bs.Link(), 3), "users is 3"),
        (lambda: bs.PacketReceiver(bs.Link(), [1, 1]), "different users"),
        (lambda: bs.PacketReceiver(bs.Link(), [16]), "user is 16"),
        (lambda: bs.PacketReceiver(bs.Link(), equalizer="best"), "'best'.*'mmse'"),
        (lambda: bs.PacketReceiver(bs.Link())([[1]]), "one dimension"),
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
