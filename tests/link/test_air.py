# SPDX-License-Identifier: GPL-3.0-or-later
"""The link in fading, beside other signals, and through faulty radios."""

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.link.link import layout_of

from support import chains
from support.links import HACKRFS, on_air, payloads, received
from support.signals import gaussian

LINK = bs.Link()
DIRECTIONS = ["downlink", "uplink"]

FAULTS = {
    "driving": {"profile": "eva", "doppler_hz": 60},
    "leakage": {"leakage_db": -6},
    "tone": {"tone_db": 20, "tone_hz": -765_432},
    "slow tone": {"tone_db": 15, "tone_hz": 2500, "dc": 0.1},
    "neighbour": {"neighbour_db": 30, "neighbour_hz": -1.7e6, "neighbour_width_hz": 3e5},
    "impulses": {"burst_us": 10, "burst_db": 20, "bursts_per_second": 1000},
    "beacons": {"burst_us": 1500, "burst_db": 10, "bursts_per_second": 20},
    "gain steps": {"gain_step_db": 6, "gain_steps_per_second": 60},
    "phase noise": {"linewidth_hz": 10},
    "clock": {"clock_offset_ppm": -250},
}


@pytest.mark.parametrize("name", FAULTS)
@pytest.mark.parametrize(
    ("direction", "modulation", "chain"),
    [("downlink", "16qam", False), ("downlink", "qpsk", True), ("uplink", "qpsk", False)],
)
def test_nothing_is_lost(benchmark_module, name, direction, modulation, chain):
    link = bs.Link(bs.Cibs(4, 248) if direction == "uplink" else bs.Cibs(), direction=direction)
    trial, options = benchmark_module("link_air").trial, {"modulation": modulation, "chain": chain}
    assert trial(link, FAULTS[name], 2, length=600, snr_db=26, **options)[0] == 0


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("length", "gain"), [(1000, 3), (2500, 30), (2500, 0)])
def test_a_burst_or_a_fade_anywhere_in_the_opening_costs_nothing(rng, direction, length, gain):
    link = bs.Link(direction=direction)
    transmitter, sent = bs.PacketTransmitter(link), payloads(rng, length=200)
    clean = on_air(transmitter, transmitter(sent), delay=3000, carrier_offset_hz=60e3)
    for start in range(2200, 3000 + 2048 * (layout_of(link).header_end + 1), 700):
        samples = clean.copy()
        samples[start : start + length] *= gain > 0
        samples[start : start + length] += 0.25 * gain * gaussian(rng, length)
        assert received(link, samples) == list(enumerate(sent)), start


@pytest.mark.parametrize(("start", "length"), [(7000, 6000), (6600, 6000), (5800, 6000)])
def test_a_header_block_that_is_mostly_blanked_is_no_fade(rng, start, length):
    transmitter = bs.PacketTransmitter(bs.Link())
    for _ in range(4):
        sent = payloads(rng, length=200)
        samples = on_air(transmitter, transmitter(sent), 22, delay=20_000)
        samples[20_000 + start :][:length] += 0.8 * gaussian(rng, length)
        assert received(bs.Link(), samples) == list(enumerate(sent))


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_receiver_reads_both_versions_either_way_round(rng, direction):
    links = [bs.Link(direction=direction, frame_version=version) for version in (1, 2, 2, 1, 1, 2)]
    sent = [payloads(rng, length=length) for length in (0, 0, 90, 90, 7, 7)]
    frames = [bs.PacketTransmitter(link)(own) for link, own in zip(links, sent, strict=True)]
    samples = on_air(bs.PacketTransmitter(links[0]), np.concatenate(frames), **HACKRFS)
    for link, stream in (links[0], samples), (links[1], samples.imag + 1j * samples.real):
        receiver = bs.PacketReceiver(link)
        packets = receiver(stream)
        assert [each.payload for each in packets] == [each for own in sent for each in own]
        assert {each.inverted for each in packets} == {stream is not samples}
        assert receiver.counters.frames == 6


def test_version_1_gains_what_needs_no_new_format(benchmark_module):
    faults = FAULTS["tone"] | FAULTS["leakage"] | FAULTS["phase noise"] | {"gain_step_db": 6}
    link, trial = bs.Link(frame_version=1), benchmark_module("link_air").trial
    assert trial(link, faults, 2, snr_db=25, modulation="16qam")[0] == 0


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("users", [[0], [5], None])
@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_the_front_end_leaves_a_clean_signal_as_it_is(rng, direction, users, modulation):
    """A lone user's spectrum is a comb of lines, and BPSK on the centre is its own image."""
    link = bs.Link(direction=direction)
    transmitter = bs.PacketTransmitter(link, users, modulation=modulation)
    frames = [transmitter(payloads(rng, len(transmitter.users), 300)) for _ in range(2)]
    stream = np.concatenate([np.pad(frame, (7000, 0)) for frame in frames])
    samples, front = on_air(transmitter, stream, 30, taps=[1, 0, 0.8j], dc=0.2), bs.FrontEnd(link)
    assert np.array_equal(np.r_[front(samples), front.flush()], samples)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_a_lone_users_lines_are_not_reported_as_tones_even_without_noise(rng, direction):
    link = bs.Link(direction=direction)
    transmitter, receiver = bs.PacketTransmitter(link, [1]), bs.PacketReceiver(link)
    packets = [each for _ in range(30) for each in receiver(transmitter([rng.bytes(1000)]))]
    assert [each.tones for each in packets] == [0] * 30


@pytest.mark.parametrize(
    ("fault", "left_db"),
    [
        (FAULTS["tone"], -28),
        ({"tone_db": -12, "tone_hz": 1e5}, -28),
        ({"iq_gain_db": 1.5, "iq_phase_deg": 8}, -33),
        (FAULTS["impulses"], -11),  # they are as strong as the signal
    ],
    ids=str,
)
def test_the_front_end_removes(rng, fault, left_db):
    clean = bs.PacketTransmitter(LINK)(payloads(rng, length=1500))
    cleaned = bs.FrontEnd(LINK)(bs.RadioModel(4e6, **fault)(clean))
    wanted, got = clean[250_000:450_000], cleaned[250_000:450_000]
    gain = np.vdot(wanted, got) / np.vdot(wanted, wanted)
    assert 20 * np.log10(np.std(got / gain - wanted) / np.std(wanted)) < left_db


@pytest.mark.parametrize(
    "fault",
    [
        {"neighbour_width_hz": 25e3},
        {"tone_db": 0, "tone_hz": 1.1e5},
        {"tone_db": -3, "tone_hz": -9e5},
    ],
    ids=str,
)
def test_a_narrow_neighbour_is_no_tone_and_a_wide_one_hides_none(rng, fault):
    transmitter = bs.PacketTransmitter(LINK, modulation="16qam")
    frames = np.concatenate([transmitter(payloads(rng, length=1000)) for _ in range(4)])
    samples = on_air(transmitter, frames, 22, **FAULTS["neighbour"] | fault)
    assert len(received(LINK, samples)) == 64


def test_the_front_end_does_not_depend_on_how_the_stream_is_cut(rng):
    faults = FAULTS["tone"] | FAULTS["neighbour"] | FAULTS["impulses"] | {"iq_gain_db": 1}
    samples = bs.RadioModel(4e6, **faults)(bs.PacketTransmitter(LINK)(payloads(rng, length=300)))

    def cleaned(pieces):
        front = bs.FrontEnd(LINK)
        return np.concatenate([*map(front, pieces), front.flush()]), front.notes()

    whole, notes = cleaned([samples])
    cut, other_notes = cleaned(np.split(samples, np.sort(rng.integers(len(samples), size=300))))
    assert (len(whole), notes) == (len(samples), other_notes)
    np.testing.assert_allclose(cut, whole, atol=1e-3)


@pytest.mark.parametrize("fault", ["iq", "tx_iq"])
def test_either_ends_image_is_removed(benchmark_module, fault):
    """At -17 dB it would cost uncoded 16-QAM every packet."""
    faults = {f"{fault}_gain_db": 2, f"{fault}_phase_deg": 10}
    options = {"modulation": "16qam", "coded": False, "snr_db": 28}
    assert benchmark_module("link_air").trial(LINK, faults, 4, **options)[0] <= 25


@pytest.mark.parametrize(
    ("fault", "key", "least", "most"),
    [
        (FAULTS["tone"], "tones", 1, 1),
        ({"burst_us": 100, "burst_db": 10, "bursts_per_second": 200}, "bursts", 10, 40),
        ({"gain_db": 7, "bits": 8}, "clipping", 0.005, 0.03),
        ({"profile": "eva", "doppler_hz": 50}, "doppler_hz", 35, 70),
    ],
    ids=str,
)
def test_packets_say_what_the_receiver_met(rng, fault, key, least, most):
    transmitter = bs.PacketTransmitter(LINK)
    samples = on_air(transmitter, transmitter(payloads(rng, length=1500)), 25, delay=9000, **fault)
    (packet,) = bs.PacketReceiver(LINK, [3])(samples)
    (((metadata, _),),) = chains.received(LINK, [3], samples, front=[bs.front_end_cc(LINK)])
    for facts in vars(packet), metadata:
        assert least <= facts[key] <= most
        quiet = {"tones": 0, "bursts": 0, "clipping": 0, "doppler_hz": 3}
        assert all(facts[name] <= limit for name, limit in quiet.items() if name != key)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("antennas", [2, 4])
def test_antennas_add_their_snr(rng, direction, antennas):
    """Maximal-ratio combining, whatever each antenna's gain. One of them hears only noise."""
    link = bs.Link(direction=direction)
    transmitter, sent = bs.PacketTransmitter(link), payloads(rng, length=200)
    frame, paths = transmitter(sent), [1e-6, 1, 0.7j, -0.5][:antennas]
    rows = [
        on_air(transmitter, frame, 10, seed=i, taps=[path], gain_db=-9 * i, dc=0.01 * i)
        for i, path in enumerate(paths)
    ]
    packets = bs.PacketReceiver(link, antennas=antennas)(np.array(rows))
    assert [each.payload for each in packets] == sent
    assert packets[0].channel.shape == (antennas, 9)
    expected = 10 + 10 * np.log10(np.sum(np.abs(paths) ** 2))
    assert np.mean([each.snr_db for each in packets]) == pytest.approx(expected, abs=0.4)


def test_two_antennas_in_a_flowgraph_decode_what_neither_does_alone(rng):
    transmitter, sent = bs.PacketTransmitter(LINK), payloads(rng, length=1000)
    frame = transmitter(sent)
    rows = [on_air(transmitter, frame, 2.2, seed=seed, taps=[1j**seed]) for seed in (1, 2)]
    assert not any(received(LINK, row, users=[2]) for row in rows)
    assert chains.combined(LINK, 2, rows) == ([sent[2]], [sent[2]])
