# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.theory import budget
from gnuradio.blockspread.schemes.presets import DETECTOR_PRESETS, PRESETS

from support import links

ALL_PRESETS = PRESETS | DETECTOR_PRESETS


def simulated_db(scheme, cycles, rng, draws=100):
    """All users on the air at once, each with an offset of its own."""
    users, size = scheme.users, max(16, 2 * scheme.block_len)
    detector = bs.Detector(scheme, "zf", np.ones((users, 1)))
    errors = []
    for _ in range(draws):
        symbols = np.exp(2j * np.pi * rng.random((users, size)))
        chips = np.array([scheme.spread(symbols[user], user) for user in range(users)])
        times = np.arange(chips.shape[1]) / scheme.chips_per_block
        carriers = np.exp(2j * np.pi * rng.uniform(-cycles, cycles, (users, 1)) * times)
        received = (chips * carriers).sum(axis=0)
        errors += [detector(received / carriers[u])[u] - symbols[u] for u in range(users)]
    return 10 * np.log10(np.mean(np.abs(errors) ** 2))


@pytest.mark.parametrize("name", ALL_PRESETS)
def test_the_tolerated_offset_gives_its_interference_chip_by_chip(name, rng):
    scheme = ALL_PRESETS[name](8, 12, 3)
    cycles = budget.tolerated_offset(scheme)
    assert simulated_db(scheme, cycles, rng) == pytest.approx(-20, abs=0.6)


def test_some_users_can_stand_for_many(rng):
    scheme = bs.Cibs(40, 4, 1, codes="walsh")
    cycles = budget.tolerated_offset(scheme, -30)
    assert simulated_db(scheme, cycles, rng, draws=25) == pytest.approx(-30, abs=0.6)


@pytest.mark.parametrize(("cycles", "level"), [(0.01, -37), (0.1, -17), (0.25, -9), (0.5, -5)])
def test_sixteen_walsh_users_lose_what_the_dirichlet_kernel_leaves(cycles, level):
    grid = np.linspace(-cycles, cycles, 801)
    apart = grid - grid[:, None]
    leaked = 1 - np.mean((np.sinc(apart) / np.sinc(apart / 16)) ** 2)
    result = budget.offset_interference_db(bs.Cibs(users=16), cycles)
    assert result == pytest.approx(10 * np.log10(leaked), abs=0.05)
    assert round(result) == level


def test_two_users_can_stand_for_all_in_the_longest_blocks():
    # Many users leak (2 pi^2 / 9) cycles^2.
    cycles = budget.tolerated_offset(bs.Cibs(256, 1024, 8), -40)
    assert 2 * np.pi**2 / 9 * cycles**2 == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize("codes", ["walsh", "dft"])
def test_mc_cdma_needs_no_detector_in_flat_channels(codes, rng):
    scheme = bs.McCdma(6, 5, 3, codes=codes)
    chips = rng.normal(size=6 * scheme.chips_per_block).astype(np.float32).view(np.complex64)
    expected = bs.Detector(scheme, "zf", np.ones((6, 1)))(chips)
    assert np.allclose(budget._flat_receiver(scheme)(chips), expected, atol=1e-5)


def test_the_largest_multicarrier_schemes_have_a_budget():
    # The first leaks as CIBS does. The second is too large for a detector.
    assert budget.offset_interference_db(bs.Ofdma(256, 1024), 0.01) == pytest.approx(-36.6, abs=0.1)
    assert budget.offset_interference_db(bs.McCdma(256, 1024), 0.01) < -40


def test_one_user_tolerates_any_offset():
    assert budget.tolerated_offset(bs.Cibs(users=1)) == math.inf
    assert budget.offset_interference_db(bs.Cibs(users=1), 0.3) == -math.inf


def test_so_do_users_who_take_turns(rng):
    scheme = bs.McCdma(6, 12, 3, codes="dft")  # each is on the air for one chip in six
    assert budget.tolerated_offset(scheme) == math.inf
    assert simulated_db(scheme, 1, rng, draws=5) < -100


def test_a_scheme_in_seconds_and_hertz():
    result = budget.scheme_budget(bs.Cibs(16, 56, 8), 1.024e6, "16qam")
    assert result.latency_s == pytest.approx(1e-3)
    assert result.delay_spread_s == pytest.approx(8 / 1.024e6)
    assert result.bits_per_second == pytest.approx(224e3)
    assert result.offset_hz == pytest.approx(1e3 * result.offset_cycles)


def test_the_link_sends_at_its_net_rate(rng):
    link = bs.Link(bs.Cibs(4, 24, 4))
    result = budget.link_budget(link, "16qam", coded=False)
    transmitter = bs.PacketTransmitter(link, modulation="16qam", coded=False)
    seconds = len(transmitter(links.payloads(rng, 4, result.packet_bytes))) / link.sample_rate
    assert result.bits_per_second == pytest.approx(8 * transmitter.max_payload / seconds)


@pytest.mark.parametrize("name", PRESETS)
def test_the_link_takes_its_common_offset_and_not_much_more(name, rng):
    link = bs.Link(PRESETS[name](4, 24, 4))
    transmitter, sent = bs.PacketTransmitter(link), links.payloads(rng, 4)
    frame, hertz = transmitter(sent), budget.link_budget(link).common_offset_hz
    for share, wanted in [(-1, sent), (1, sent), (1.5, [])]:
        samples = links.on_air(transmitter, frame, carrier_offset_hz=share * hertz)
        assert links.received(link, samples) == list(enumerate(wanted))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="interference_db is 3; it must be a number from -80"):
        budget.tolerated_offset(bs.Cibs(), 3)
    with pytest.raises(ValueError, match="chip_rate is 0"):
        budget.scheme_budget(bs.Cibs(), 0)
