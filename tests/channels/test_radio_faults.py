# SPDX-License-Identifier: GPL-3.0-or-later
"""Selective fading, the transmitter's faults, others in the band, gain steps and swapped IQ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special

from gnuradio import blockspread as bs

from support import flowgraphs
from support.signals import gaussian

RATE = 4e6
POWER = 0.25**2
EVERYTHING = {
    "tx_iq_gain_db": 1,
    "leakage_db": -10,
    "profile": "eva",
    "doppler_hz": 300,
    "delay": 2.5,
    "tone_db": 0,
    "tone_hz": 3e5,
    "neighbour_db": 0,
    "neighbour_hz": -1e6,
    "bursts_per_second": 2000,
    "burst_us": 100,
    "gain_steps_per_second": 3000,
    "swap_iq": True,
}


def impaired(samples, **impairments):
    return bs.RadioModel(RATE, **impairments)(samples, last=True)


def tone(hz, count):
    return np.exp(2j * np.pi * hz / RATE * np.arange(count))


def test_the_cuts_of_a_stream_do_not_matter(rng):
    samples, model = gaussian(rng, 60_000), bs.RadioModel(RATE, **EVERYTHING)
    cuts = [0, 1, 2, 2, 5, *np.sort(rng.integers(5, 60_000, 40))]
    pieces = [*map(model, np.split(samples, cuts)), model([], last=True)]
    whole = impaired(samples, **EVERYTHING)
    assert_allclose(np.concatenate(pieces), whole, atol=2e-5)
    assert not np.allclose(impaired(samples, seed=1, **EVERYTHING), whole, atol=0.1)


def test_the_block_gives_the_same_and_a_profile_moves_no_tag(rng):
    samples, block = gaussian(rng, 20_000), bs.radio_model_cc(RATE, **EVERYTHING | {"delay": 0})
    (sink,) = flowgraphs.run(samples, block, tags=map(flowgraphs.tag, [0, 17_000]), cut=999)
    assert_allclose(
        flowgraphs.data(sink), impaired(samples, **EVERYTHING | {"delay": 0}), atol=2e-5
    )
    assert flowgraphs.marks(sink) == {0: 0, 17_000: 17_000}


def test_a_profile_has_its_frequency_correlation_and_clarkes_in_time():
    """EVA's table is that of 3GPP TS 36.104, annex B.2."""
    delays = np.array([0, 30, 150, 310, 370, 710, 1090, 1730, 2510]) / 1e9
    powers = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
    count, doppler = 200_000, 1000

    def gain(hz, seed):
        faded = impaired(tone(hz, count), profile="eva", doppler_hz=doppler, seed=seed)
        return faded[:count] / tone(hz, count)

    low, high = (np.array([gain(hz, seed) for seed in range(3)]) for hz in (-3e5, 4e5))
    assert np.mean(abs(low) ** 2) == pytest.approx(1, abs=0.12)
    expected = np.average(np.exp(-2j * np.pi * 7e5 * delays), weights=powers)
    assert np.mean(high * low.conj()) == pytest.approx(expected, abs=0.12)
    for lag in 600, 1530, 2440:
        measured = np.mean(low[:, lag:] * low[:, :-lag].conj())
        assert measured == pytest.approx(special.j0(2 * np.pi * doppler * lag / RATE), abs=0.12)


def test_a_profile_without_doppler_holds_still_and_a_rice_factor_steadies_it():
    still = impaired(np.ones(500), profile="etu")[50:450]
    assert_allclose(still, still[0], rtol=1e-5)
    steady = impaired(np.eye(40)[20], profile="tdl-a", rice_factor=1e6)
    assert_allclose(steady[:40], np.eye(40)[20], atol=0.005)


def test_doppler_changes_without_a_jump():
    model = bs.RadioModel(RATE, profile="epa", doppler_hz=200)
    before = model(np.ones(9000))
    model.change(doppler_hz=20)
    assert model(np.ones(10))[0] == pytest.approx(before[-1], abs=2e-3)


def test_the_transmitters_leakage_and_image_go_through_the_channel():
    faults = {"leakage_db": -20, "tx_iq_gain_db": 1, "tx_iq_phase_deg": 3, "signal_rms": 1}
    samples = tone(1e5, 4000).astype(np.complex64)
    out = impaired(samples, taps=[0.5], carrier_offset_hz=6e4, **faults)
    assert np.array_equal(samples, tone(1e5, 4000).astype(np.complex64))
    lines = abs(np.fft.fft(out)) / 4000 / 0.5  # a bin is 1 kHz
    q_path = 10 ** (1 / 20) * np.exp(1j * np.radians(3))
    assert_allclose(lines[[160, 60, -40]], [abs(1 + q_path) / 2, 0.1, abs(1 - q_path) / 2], 1e-4)


def test_a_tone_has_its_level_and_ignores_the_carrier_offset():
    out = impaired(np.zeros(50_000), tone_db=20, tone_hz=-123_456, carrier_offset_hz=1e4)
    assert abs(out[0]) == pytest.approx(2.5)
    assert_allclose(out, out[0] * tone(-123_456, 50_000), atol=1e-5)


def test_a_neighbour_is_flat_gaussian_and_inside_its_band():
    out = impaired(np.zeros(1 << 20), neighbour_db=25, neighbour_hz=1.75e6)
    hz, density = signal.welch(out, RATE, "blackmanharris", 1024, None, None, False, False)
    flat = POWER * 10**2.5 / 200e3
    assert_allclose(density[abs(hz - 1.75e6) < 85e3], flat, rtol=0.12)
    assert density[abs(hz - 1.75e6) > 125e3].max() < flat * 1e-7
    power = abs(out) ** 2 / (flat * 200e3)
    assert_allclose(power.reshape(-1, 4, 4096).mean(axis=(0, 2)), 1, rtol=0.04)  # no ripple
    assert np.mean(power**2) == pytest.approx(2, rel=0.05)


def test_the_part_of_a_neighbour_beyond_the_band_is_lost():
    out = impaired(np.zeros(1 << 18), neighbour_db=0, neighbour_hz=2e6)
    assert np.mean(abs(out) ** 2) == pytest.approx(POWER / 2, rel=0.06)


def test_bursts_have_their_level_length_and_rate():
    out = impaired(np.zeros(1 << 21), bursts_per_second=2000, burst_us=20, burst_db=20)
    is_on = out != 0
    assert np.mean(abs(out[is_on]) ** 2) == pytest.approx(100 * POWER, rel=0.02)
    assert is_on.mean() == pytest.approx(1 - np.exp(-2000 * 20e-6), rel=0.1)
    lengths = np.diff(np.flatnonzero(np.diff(is_on, prepend=False, append=False)))[::2]
    assert lengths[1:-1].min() == np.median(lengths) == 80


def test_a_burst_may_be_under_way_when_the_stream_begins():
    firsts = [impaired([0], bursts_per_second=500, burst_us=1000, seed=s)[0] for s in range(300)]
    assert np.mean(np.array(firsts) != 0) == pytest.approx(1 - np.exp(-0.5), abs=0.09)


def test_gain_steps_have_their_size_and_rate():
    out = impaired(np.ones(1 << 20), gain_steps_per_second=4000, gain_step_db=6, gain_db=10)
    assert_allclose(20 * np.log10(np.unique(out.real)), [4, 10], atol=1e-4)
    gaps = np.diff(np.flatnonzero(np.diff(out)))
    assert_allclose([gaps.mean(), gaps.std()], RATE / 4000, rtol=0.12)  # exponential


def test_swapping_i_and_q_inverts_the_spectrum():
    assert_allclose(impaired(tone(1e5, 99), swap_iq=True), 1j * tone(-1e5, 99), atol=1e-6)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"profile": "urban"}, "profile is 'urban'.*'eva'"),
        ({"profile": "tdl-a", "delay_spread_ns": 1e6}, "profile's length"),
        ({"tone_hz": 3e6}, "tone_hz is 3000000.0"),
        ({"burst_db": None}, "burst_db is None"),
        ({"leakage_db": np.nan}, "leakage_db is nan"),
        ({"neighbour_width_hz": 0}, "neighbour_width_hz is 0"),
        ({"swap_iq": "yes"}, "swap_iq is 'yes'"),
    ],
)
def test_a_bad_fault_is_named_and_changes_nothing(faults, message):
    model = bs.RadioModel(RATE)
    with pytest.raises(ValueError, match=message):
        model.change(gain_db=6, **faults)
    assert model([1]) == [1]
