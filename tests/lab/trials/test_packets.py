# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.stats

from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.packets import PacketTrial

UPLINK = {"direction": "uplink", "users": 4}


def lost(batches=1, **settings):
    trial, rng = PacketTrial(**settings), np.random.default_rng(2)
    runs = [trial.run(rng) for _ in range(batches)]
    return np.mean([each.totals / each.size for each in runs])


def test_uncoded_packets_are_lost_as_their_bits_predict():
    """Synchronisation and estimation may cost half a decibel, and can gain nothing."""
    bits = 8 * (100 + 4)
    best, worst = (
        1 - scipy.stats.norm.cdf(np.sqrt(2 * 10 ** (db / 10))) ** bits for db in (7, 6.5)
    )
    assert best - 0.04 < lost(4, coded=False, ebn0_db=7) < worst


def test_ebn0_counts_the_code_rate():
    assert 0 < lost(ebn0_db=2.5) == lost(snr_db=2.5) < 1


@pytest.mark.parametrize(
    "settings",
    [
        {"offset_hz": 50e3, "clock_offset_ppm": 40, "modulation": "16qam"},
        {"channel": Channel("eva", doppler_hz=5)},
        {"channel": Channel("fixed", taps=[1, 0, 0.8j]), "scheme": "shift"},
        {**UPLINK, "channel": Channel("rician", paths=3), "offset_hz": 300, "near_far_db": 10},
    ],
    ids=["offsets", "eva", "fixed", "uplink"],
)
def test_all_arrive_at_high_snr_and_none_at_low(settings):
    assert lost(**settings, snr_db=30) == 0
    assert lost(**settings, snr_db=-15) == 1


@pytest.mark.parametrize(
    "settings",
    [
        {"channel": Channel("rayleigh", doppler_hz=2000)},
        {"channel": Channel("rayleigh", paths=40)},
        {"offset_hz": 500e3},
        {"clock_offset_ppm": 5000},
        {**UPLINK, "offset_hz": 2000, "near_far_db": 60},
    ],
    ids=["doppler", "delay", "carrier", "clock", "near-far"],
)
def test_each_impairment_reaches_the_receiver(settings):
    assert lost(**settings, snr_db=30) > 0.2


def test_a_seed_repeats():
    trial = PacketTrial(snr_db=2)
    first, second = (trial.run(np.random.default_rng(0)) for _ in range(2))
    assert np.array_equal(first.totals, second.totals)
    assert first.totals.std() > 0
    assert first.size == 16


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scheme": "ds-cdma"}, "no despreader"),
        ({"near_far_db": 3}, "'uplink'"),
        ({"direction": "up"}, "direction is 'up'"),
        ({"payload_len": 5000}, "payload_len is 5000.*4095"),
        ({"equalizer": "rake"}, "equalizer is 'rake'"),
    ],
)
def test_bad_settings_fail_at_once(settings, message):
    with pytest.raises(ValueError, match=message):
        PacketTrial(**settings)


def test_a_second_antenna_saves_packets_from_a_flat_fade():
    def lost(antennas):
        trial = PacketTrial(
            users=1, channel=Channel("rayleigh"), snr_db=10, payload_len=20, rx_antennas=antennas
        )
        return trial.run(np.random.default_rng(0)).totals.mean()

    assert lost(2) < lost(1) / 3
