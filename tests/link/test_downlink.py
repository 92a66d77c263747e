# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc
from collections import Counter

import numpy as np
import pytest
import scipy.special

from gnuradio import blockspread as bs
from gnuradio.blockspread.link.packet import Counters
from gnuradio.blockspread.receivers.equalizer import KINDS

from support.links import HACKRFS, SCHEMES, on_air, payloads, received
from support.signals import gaussian

LINK = bs.Link()


@pytest.fixture
def transmitter():
    return bs.PacketTransmitter(LINK)


def test_every_impairment_at_once(rng, benchmark_module):
    for _ in range(4):
        counts = benchmark_module("link_trials").downlink(rng, 10, LINK.max_payload())
        assert counts == Counter(sent=160, lost=0, wrong=0)


def test_it_loses_less_than_an_oracle_with_0_3_db_less(benchmark_module):
    errors = benchmark_module("link_oracle").packet_errors
    fused, chain, ideal = errors(np.random.default_rng(1), 5.5, 40, 100)
    weaker = errors(np.random.default_rng(1), 5.2, 40, 100)
    assert 0.03 < ideal <= min(fused, chain) <= max(fused, chain) < weaker[2]


def test_uncoded_packet_errors_are_near_theory(rng):
    transmitter, receiver = bs.PacketTransmitter(LINK, coded=False), bs.PacketReceiver(LINK)
    frames = np.concatenate([transmitter(payloads(rng, length=100)) for _ in range(60)])
    lost = 1 - len(receiver(on_air(transmitter, frames, 11, **HACKRFS))) / 960

    def theory(snr_db):
        return 1 - (1 - scipy.special.ndtr(-(10 ** (snr_db / 20)))) ** (8 * 104)

    assert theory(11.1) < lost < theory(10.7)
    assert receiver.counters.packets + receiver.counters.bad_payloads == 960


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
def test_the_longest_frame_of_every_mode_beside_short_and_no_packets(rng, modulation, coded):
    transmitter = bs.PacketTransmitter(LINK, [9, 2, 7, 4], modulation=modulation, coded=coded)
    sent = [rng.bytes(transmitter.max_payload), b"", None, rng.bytes(77)]
    frame = transmitter(sent)
    assert len(frame) == LINK.frame_len(4095, modulation=modulation, coded=coded)
    receiver = bs.PacketReceiver(LINK)
    packets = receiver(on_air(transmitter, frame, 25, taps=[1, 0, 0.3j], **HACKRFS))
    assert [(each.user, each.payload) for each in packets] == [(2, b""), (4, sent[3]), (9, sent[0])]
    assert {(each.modulation, each.coded) for each in packets} == {(modulation, coded)}
    assert receiver.counters == Counters(frames=1, packets=3)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("sizes", [(4, 20, 6), (3, 9, 4)])
def test_every_scheme(rng, name, sizes):
    link = bs.Link(SCHEMES[name](*sizes))
    transmitter, sent = bs.PacketTransmitter(link), payloads(rng, sizes[0], 150)
    samples = on_air(transmitter, transmitter(sent), taps=[1, 0, 0.4j], delay=99.4, **HACKRFS)
    assert received(link, samples) == list(enumerate(sent))


@pytest.mark.parametrize(
    "link",
    [
        bs.Link(bs.Cibs(1, 1, 0)),
        bs.Link(bs.Cibs(2, 8, 1), rolloff=1),
        bs.Link(bs.Cibs(32, 31, 0)),
        bs.Link(bs.Amour(32, 4, 20)),
        bs.Link(bs.Cibs(64)),
        bs.Link(bs.Cibs(256)),
        bs.Link(bs.Cibs(4, 512, 64), rolloff=0.2),
        bs.Link(samples_per_chip=3),
        bs.Link(samples_per_chip=16),
    ],
    ids=repr,
)
def test_other_sizes(rng, link):
    transmitter, sent = bs.PacketTransmitter(link), payloads(rng, link.scheme.users, 60)
    offsets = {"carrier_offset_hz": 20e3, "clock_offset_ppm": 40}
    samples = on_air(transmitter, transmitter(sent), delay=500.5, **offsets)
    assert received(link, samples) == list(enumerate(sent))


@pytest.mark.parametrize("kind", KINDS)
def test_every_equalizer(rng, kind):
    link = bs.Link(bs.Cibs(4, 24, 4))
    transmitter, sent = bs.PacketTransmitter(link), payloads(rng, 4)
    samples = on_air(transmitter, transmitter(sent), taps=[1, 0, 0.5], **HACKRFS)
    assert received(link, samples, equalizer=kind) == list(enumerate(sent))


@pytest.mark.parametrize("kind", ["dfe", "dfe-zf", "ml"])
def test_equalizers_that_decide_do_not_take_silent_users_for_senders(rng, kind):
    link = bs.Link(bs.Cibs(16, 24, 4))
    transmitter, sent = bs.PacketTransmitter(link, [1]), payloads(rng, 8, 100)
    frames = np.concatenate([transmitter([each]) for each in sent])
    samples = on_air(transmitter, frames, 30, taps=[1, 0, 0.8j], delay=50.3)
    assert received(link, samples, equalizer=kind) == sorted((1, each) for each in sent)


@pytest.mark.parametrize(("kind", "modulation"), [("dfe", "16qam"), ("ml", "qpsk")])
def test_equalizers_that_decide_do_better_at_a_null(rng, kind, modulation):
    link = bs.Link(bs.Cibs(8, 56, 4))
    transmitter = bs.PacketTransmitter(link, modulation=modulation, coded=False)
    frames = np.concatenate([transmitter(payloads(rng, 8)) for _ in range(5)])
    snr_db = 23 if modulation == "16qam" else 15
    samples = on_air(transmitter, frames, snr_db, taps=[0.707, 0, 0.707j])
    assert len(received(link, samples)) < 25 < 36 < len(received(link, samples, equalizer=kind))


@pytest.mark.parametrize(
    "impairments",
    [
        {"gain_db": -150},
        {"gain_db": 150},
        {"gain_db": -40, "dc": 0.7 + 0.7j},
        {"gain_db": -24, "bits": 8},
        {"gain_db": 7, "bits": 8},
        {"carrier_offset_hz": -250e3},
        {"carrier_offset_hz": 31250},  # half a turn in a segment of the preamble
        {"clock_offset_ppm": 150},
        {"linewidth_hz": 10},
        {"doppler_hz": 5, "rice_factor": 3},
        {"iq_gain_db": 0.5, "iq_phase_deg": 3, "carrier_offset_hz": 5e3},
        {"taps": np.r_[0.6, np.zeros(15), 0.8j]},
        {"taps": np.r_[0.3, np.zeros(13), 0.95]},
    ],
    ids=str,
)
def test_radios_at_their_worst(rng, transmitter, impairments):
    sent = payloads(rng, length=600)
    samples = on_air(transmitter, transmitter(sent), delay=777.7, **impairments)
    assert received(LINK, samples) == list(enumerate(sent))


def test_measurements(rng, transmitter):
    receiver = bs.PacketReceiver(LINK, [5])
    transmitter(payloads(rng))
    frame, taps = transmitter(payloads(rng, length=500)), [0.8, 0, 0, 0, 0.6j]
    samples = on_air(transmitter, frame, 15, taps=taps, delay=12345, gain_db=-6, **HACKRFS)
    (packet,) = receiver(samples)
    assert (packet.user, packet.sequence, packet.sample_count) == (5, 1, len(frame))
    assert packet.sample_index == pytest.approx(12345, abs=1)
    assert packet.snr_db == pytest.approx(15, abs=0.3)
    assert packet.level_db == pytest.approx(10 * np.log10(0.25**2 / 16) - 6, abs=0.2)
    assert packet.carrier_offset_hz == pytest.approx(98e3, abs=3)
    assert packet.clock_offset_ppm == pytest.approx(-40, abs=1)
    first = np.abs(packet.channel).argmax()
    assert packet.channel[first + 2] / packet.channel[first] == pytest.approx(0.75j, abs=0.03)


@pytest.mark.parametrize("delay", np.arange(0, 2, 0.25))
def test_the_window_starts_ahead_of_the_pulses_peak(rng, transmitter, delay):
    samples = bs.RadioModel(4e6, delay=delay)(transmitter(payloads(rng)), last=True)
    for packet in bs.PacketReceiver(LINK)(samples)[::15]:
        assert 2 <= np.abs(packet.channel).argmax() <= 6
        assert packet.snr_db > 43
    assert packet.user == 15


def test_results_do_not_depend_on_how_the_stream_is_cut(rng, transmitter):
    frames = [transmitter([rng.bytes(rng.integers(300)) for _ in range(16)]) for _ in range(4)]
    samples = on_air(transmitter, np.concatenate(frames), 8, delay=300.2, **HACKRFS)

    def read(pieces):
        receiver = bs.PacketReceiver(LINK)
        packets = [packet for piece in pieces for packet in receiver(piece)]
        return [(p.user, p.payload, p.sample_index, round(p.snr_db, 3)) for p in packets]

    whole = read([samples])
    assert len(whole) == 64
    assert read(np.split(samples, np.sort(rng.integers(len(samples), size=500)))) == whole
    assert read([*samples[:6000, None], samples[6000:]]) == whole


@pytest.mark.parametrize("fault", [0, np.nan, np.inf, 3e38, 1e14])
@pytest.mark.parametrize("start", [0, 1000, 3000, 7000, 30000])
def test_the_frame_after_a_fault_decodes(rng, transmitter, fault, start):
    first, sent = transmitter(payloads(rng, length=300)), payloads(rng)
    samples = on_air(transmitter, np.concatenate([first, transmitter(sent)]), **HACKRFS)
    samples[start : len(first) - 10] = fault
    assert received(LINK, samples) == list(enumerate(sent))


@pytest.mark.parametrize("cut", [500, 1500, 1900, 2100, 3000, 6000, 9000, 50000])
@pytest.mark.parametrize("gain", [1, 0.01])
def test_a_frame_right_after_a_cut_decodes_at_once(rng, transmitter, cut, gain):
    first, sent = transmitter(payloads(rng, length=1000)), payloads(rng)
    samples = np.concatenate([first[:cut], gain * transmitter(sent)])
    snr_db = 20 - 20 * np.log10(gain)
    assert received(LINK, on_air(transmitter, samples, snr_db)) == list(enumerate(sent))


def test_dropped_samples_cost_only_their_own_frame(rng, transmitter):
    sent = [payloads(rng) for _ in range(3)]
    frames = [transmitter(each) for each in sent]
    frames[1] = np.delete(frames[1], np.s_[12000:13001])
    receiver = bs.PacketReceiver(LINK)
    packets = receiver(on_air(transmitter, np.concatenate(frames), **HACKRFS))
    assert [packet.payload for packet in packets] == sent[0] + sent[2]
    assert receiver.counters.bad_payloads + receiver.counters.cut_short == 16


def test_each_failure_has_its_counter(rng):
    def counts(samples):
        receiver = bs.PacketReceiver(LINK, [1, 2, 3])
        receiver(samples)
        receiver.flush()
        return receiver.counters

    def jammed(*spans):
        samples = frame.copy()
        for first, end in spans:
            samples[first:end] = gaussian(rng, end - first) / 2
        return samples

    frame = bs.PacketTransmitter(LINK)(payloads(rng, length=500))
    assert counts(frame[:-100]) == Counters(frames=1, packets=3)
    assert counts(jammed((4200, 8200), (12400, 14400))) == Counters(frames=1, bad_headers=3)
    assert counts(jammed((15000, 110000))).packets == 0
    assert counts(frame[:20000]) == Counters(frames=1, cut_short=3)
    assert counts(np.pad(frame[:20000], (0, 2 * 10**5))) == Counters(frames=1, cut_short=3)
    frame = bs.PacketTransmitter(LINK, coded=False)(payloads(rng, length=500))
    assert counts(jammed((15000, 19000))) == Counters(frames=1, bad_payloads=3)


def test_the_stream_goes_on_after_a_flush(transmitter):
    receiver, frame = bs.PacketReceiver(LINK, [0]), transmitter([b"x"] * 16)
    assert not receiver(frame[:-100])
    assert [packet.sample_index for packet in receiver.flush()] == [0]
    assert [packet.sample_index for packet in receiver(frame)] == [len(frame) - 100]


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_clutter_yields_nothing_and_takes_no_memory(rng, benchmark_module, direction):
    receiver = bs.PacketReceiver(bs.Link(direction=direction))
    heap_bytes = benchmark_module("link_hostile").heap_bytes
    before = heap_bytes()
    tracemalloc.start()
    for samples in benchmark_module("link_trials").clutter(rng, 4_000_000):
        assert not receiver(samples)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert receiver.counters == Counters()
    assert max(held, heap_bytes() - before) < 4 * samples.nbytes


@pytest.mark.parametrize("seed", [0, 3])
def test_a_narrow_channel_makes_no_ghost_frames_of_a_payload(transmitter, seed):
    rng, receiver = np.random.default_rng(seed), bs.PacketReceiver(LINK)
    receiver(np.convolve(transmitter([rng.bytes(4095) for _ in range(16)]), np.ones(13)))
    receiver.flush()
    assert receiver.counters == Counters(frames=1, packets=16)
