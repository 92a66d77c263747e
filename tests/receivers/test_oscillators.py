# SPDX-License-Identifier: GPL-3.0-or-later
"""The projection and space-time receivers, through radios with oscillators of their own."""

import numpy as np
import pytest

from gnuradio import blocks, gr
from gnuradio import blockspread as bs

from support.flowgraphs import data, marks, source, tag
from support.oscillators import PEAK, on_air
from support.projection import encode, noise, spread
from support.signals import bit_errors, gaussian, qpsk

CODES = bs.random_codes(3, 77, 15)
RADIOS = [
    {"delay": 40.3, "carrier_offset_hz": 98e3, "clock_offset_ppm": -40},
    {"delay": 0.6, "carrier_offset_hz": -71e3, "clock_offset_ppm": 40},
    {"delay": 91.5, "carrier_offset_hz": 97e3, "clock_offset_ppm": 15},
]


def uplink(rng, count, ebn0_db, taps=(1,), gains=(1, 30, 10)):
    bits, heard = rng.integers(0, 2, (3, count)), []
    for user, radio in enumerate(RADIOS):
        symbols = np.r_[bs.acquisition_prefix(user, 64), encode(bits[user])]
        chips = gains[user] * spread(CODES[[user]], [0], [symbols])
        heard.append(on_air(chips, **radio, taps=taps if user else [1j]))
    total = sum(np.pad(each, (0, max(map(len, heard)) - len(each))) for each in heard)
    return bits, (total + noise(rng, len(total), ebn0_db, complex) + 3).astype(np.complex64)


def test_the_tracker_is_within_a_decibel_of_a_receiver_without_offsets(rng):
    bits, samples = uplink(rng, 4000, 3)
    tracker = bs.ProjectionTracker(CODES, max_delay=64)
    errors = np.count_nonzero(tracker.decode(samples)[:4000] != bits[0])

    clean = spread(CODES, [20, 0, 46], list(map(encode, bits)))
    plain = bs.ProjectionReceiver(CODES, [20, 0, 46]).decode(clean + noise(rng, len(clean), 2))
    assert errors < np.count_nonzero(plain != bits[0])
    for found, radio in zip(tracker.tracked_users(), RADIOS, strict=True):
        assert found.delay == pytest.approx(radio["delay"] + PEAK, abs=0.3)
        assert found.carrier_offset_hz == pytest.approx(radio["carrier_offset_hz"], abs=20)
        assert found.clock_offset_ppm == pytest.approx(radio["clock_offset_ppm"], abs=2)


def test_the_tracker_projects_out_echoes_if_told_their_length(rng):
    bits, samples = uplink(rng, 200, 9, taps=[1, 0, 0, 0.7j, 0, 0, -0.5])
    tracker = bs.ProjectionTracker(CODES, [0, 1, 2], echo_len=4, max_delay=64)
    assert (tracker.decode(samples)[:, :200] == bits).all()
    with pytest.raises(ValueError, match="user 0 was not found"):
        bs.ProjectionTracker(CODES, max_delay=64).decode(samples)


def test_a_silent_user_is_not_found(rng):
    bits, samples = uplink(rng, 50, 9, gains=(1, 0, 10))
    tracker = bs.ProjectionTracker(CODES, 0, "rls", max_delay=64)
    assert (tracker.decode(samples)[:50] == bits[0]).all()
    assert tracker.tracked_users()[1] is None
    for nothing in np.zeros(9000), gaussian(rng, 9000), np.ones(9):
        with pytest.raises(ValueError, match=r"was not found|the prefix alone"):
            tracker.decode(nothing)


def run(block, rows, sinks, **options):
    flowgraph = gr.top_block()
    for port, row in enumerate(rows):
        flowgraph.connect(source(row, cut=7001, **options), (block, port))
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    flowgraph.run()


def test_the_trackers_block_gives_the_bits_and_moves_tags(rng):
    bits, samples = uplink(rng, 1200, 10)
    block, sink = bs.projection_tracker_cb(CODES, [0], max_delay=64), blocks.vector_sink_b()
    middle = 40 + PEAK + 30 * (64 + 2 * 1100) + 15
    run(block, [samples], [sink], tags=[tag(middle)])
    assert sink.data()[:1200] == bits[0].tolist()
    assert marks(sink) == {middle: 1100}
    assert block.tracked_users()[1].carrier_offset_hz == pytest.approx(-71e3, abs=20)


def downlink(rng, receivers, noise_var, count):
    system = bs.SpaceTimeCdma.with_random_codes(4, 32, 16, differential=True)
    sent, taps = qpsk(rng, 4, count), gaussian(rng, 2, receivers, 6) / 6**0.5
    chips = bs.mimo_channel(system.spread(sent), taps)
    radio = {"delay": 0.7, "carrier_offset_hz": -98e3, "clock_offset_ppm": 40, "dc": 0.2}
    samples = [on_air(row, **radio, noise_var=noise_var, seed=i) for i, row in enumerate(chips)]
    return system, sent, chips, np.array(samples)


def test_space_time_is_within_a_decibel_of_a_receiver_without_offsets(rng):
    system, sent, chips, samples = downlink(rng, 1, 0.2, 2500)
    sync = bs.SpaceTimeSync(system)
    errors = bit_errors(system.receive(sync(samples))[:, :2500], sent)
    noisier = chips + np.sqrt(0.2 * 10**0.1) * gaussian(rng, *chips.shape)
    assert 20 < errors < bit_errors(system.receive(noisier), sent)
    assert sync.carrier_offset_hz == pytest.approx(-98e3, abs=10)
    assert sync.clock_offset_ppm == pytest.approx(40, abs=2)
    assert sync.is_locked


def test_the_sync_block_serves_two_antennas_and_knows_noise(rng):
    system, sent, _, samples = downlink(rng, 2, 0.01, 1200)
    block = bs.space_time_sync_cc(system, 2, window=512)
    sinks = [blocks.vector_sink_c() for _ in samples]
    run(block, samples, sinks)
    assert not bit_errors(system.receive(list(map(data, sinks)), window=512)[:, :1200], sent)
    assert block.is_locked()

    sync = bs.SpaceTimeSync(system, window=512)
    for nothing in gaussian(rng, 40_000), np.zeros(40_000), np.zeros(3), np.zeros(0):
        assert np.isfinite(sync(nothing)).all()
        assert not sync.is_locked
