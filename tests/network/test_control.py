# SPDX-License-Identifier: GPL-3.0-or-later
"""Control messages, and what false ones can do."""

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.network import messages
from gnuradio.blockspread.network.messages import Call, Down, Report, Segment, Up

from support.commands import ROOT

SCHEME, RATE = bs.Cibs(2, 56, 8), 1e6
SEGMENT = Segment(0x0102, 0xA0B0, 0x10000, 0x20, 0x300, 0xFFFF, 0x8001, b"hi")
MESSAGES = [
    Call(True, -3.5),
    Up(True, -12.5, 2, SEGMENT),
    Down(3, True, 2, Report(0x1234, 0.25, -(2**-12), 2.5, -0.5), SEGMENT),
]


def test_version_1_is_read_and_written():
    lines = (ROOT / "tests" / "fixtures" / "network-messages-v1.hex").read_text().split()
    assert [messages.unpack(bytes.fromhex(line)) for line in lines] == MESSAGES
    assert [messages.pack(each).hex() for each in MESSAGES] == lines


@pytest.mark.parametrize("message", MESSAGES)
def test_other_versions_and_stumps_are_no_messages(message):
    data = messages.pack(message).removesuffix(b"hi")
    assert messages.unpack(bytes([data[0] + 16]) + data[1:]) is None
    assert not any(messages.unpack(data[:size]) for size in range(len(data)))


def false_message(rng, kind):
    """Of the right version, so that it is read to the end."""
    return bytes([0x10 | kind << 1 | rng.integers(2)]) + rng.bytes(rng.choice([1, 22, 31, 60]))


def test_false_orders_lift_no_limit():
    rng, limit, shift = np.random.default_rng(0), 0.1, 20e3
    station = bs.Station(SCHEME, 1, RATE, amplitude=limit, max_shift_hz=shift, seed=0)
    station.send(bytes(4000))
    liar = bs.PacketTransmitter(bs.Link(SCHEME, sample_rate=RATE), [1])
    listener = bs.PacketReceiver(bs.Link(SCHEME, direction="uplink", sample_rate=RATE))
    heard = []
    for turn in range(60):
        # Reports on real frames, which call for the most of everything, or for anything at all.
        extreme = rng.random(), rng.choice([-0.5, 0.49]), -64, 15
        report = Report(heard[-1].sequence if heard else 0, *extreme)
        order = messages.pack(Down(0, False, 3, report, SEGMENT))
        lies = [false_message(rng, 2), order[:4] + rng.bytes(40), order]
        station.receive(np.concatenate([liar([lies[turn % 3]]), np.zeros(4000)]))
        heard += listener(station.transmit(60_000))
    levels = 10 ** (np.array([packet.level_db for packet in heard]) / 20)
    offsets = np.abs([packet.carrier_offset_hz for packet in heard])
    assert levels.max() == pytest.approx(limit, rel=0.03)
    assert offsets.max() == pytest.approx(shift, rel=0.01)


def test_false_stations_do_not_stop_the_base_station():
    rng, base = np.random.default_rng(1), bs.BaseStation(SCHEME, RATE, seed=0)
    liar = bs.PacketTransmitter(bs.Link(SCHEME, direction="uplink", sample_rate=RATE), [0])
    listener = bs.PacketReceiver(bs.Link(SCHEME, sample_rate=RATE), [0])
    base.send(bytes(4000), 0)
    answers = []
    for turn in range(80):
        base.receive(np.pad(liar([false_message(rng, turn % 4)]), 3000))
        answers += listener(base.transmit(30_000))
    assert list(base.stations()) == [0]
    assert len(answers) > 15
    assert all(isinstance(messages.unpack(each.payload), Down) for each in answers)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: bs.Station(SCHEME, 2), "user is 2"),
        (lambda: bs.Station(SCHEME, 0, max_shift_hz=1e6), "max_shift_hz is 1000000.0"),
        (lambda: bs.Station(SCHEME, 0).send("text"), "must be bytes"),
        (lambda: bs.Station(SCHEME, 0).transmit(-1), "count is -1"),
        (lambda: bs.BaseStation(SCHEME).send(bytes(4096), 0), "the most is 4095"),
        (lambda: bs.BaseStation(SCHEME).send(b"", 2), "user is 2"),
    ],
)
def test_bad_input_is_named(make, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        make()
