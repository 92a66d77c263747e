# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from gnuradio.blockspread._native import _lab
from gnuradio.blockspread.channels.radio import RadioModel

from support.signals import gaussian

RATE = 4e6
EVERYTHING = {
    "taps": [1, 0.3j, -0.2],
    "delay": 7.3,
    "clock_offset_ppm": -900,
    "doppler_hz": 300,
    "rice_factor": 2,
    "carrier_offset_hz": 98e3,
    "linewidth_hz": 50,
    "noise_var": 0.01,
    "gain_db": -12,
    "iq_gain_db": 0.5,
    "iq_phase_deg": 2,
    "dc": 0.02 - 0.01j,
    "drops_per_second": 3000,
    "drop_len": 90,
}


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * times)


def impaired(samples, **impairments):
    return RadioModel(RATE, **impairments)(samples, last=True)


def test_by_default_nothing_changes_and_nothing_is_held_back(rng):
    samples = gaussian(rng, 40_000).astype(np.complex64)
    assert np.array_equal(RadioModel(RATE)(samples), samples)


def test_multipath_and_whole_delay_keep_the_tail(rng):
    samples, taps = gaussian(rng, 100), [1, 0.5j, -0.25]
    expected = np.pad(np.convolve(samples, taps), (5, 0))
    np.testing.assert_allclose(impaired(samples, taps=taps, delay=5), expected, atol=1e-6)


@pytest.mark.parametrize("frequency", [0, 0.13, -0.34, 0.4])
@pytest.mark.parametrize(("delay", "ppm"), [(0.5, 0), (3.21, 0), (0, 40), (9.7, -40), (0, 1e4)])
def test_delay_and_clock_match_the_continuous_tone(frequency, delay, ppm):
    out = impaired(tone(frequency, np.arange(60_000)), delay=delay, clock_offset_ppm=ppm)
    expected = tone(frequency, np.arange(len(out)) / (1 + ppm / 1e6) - delay)
    assert abs(out - expected)[50:-50].max() < 10 ** (-85 / 20)
    assert len(out) == pytest.approx((60_000 + delay + 16) * (1 + ppm / 1e6), abs=1.5)


def test_the_carrier_keeps_its_phase_over_a_long_stream_and_through_a_change():
    model = RadioModel(RATE, carrier_offset_hz=-98_765.4)
    count = 3_000_000
    first = model(np.ones(count))
    model.change(carrier_offset_hz=1000)
    second = model(np.ones(100))
    np.testing.assert_allclose(first, tone(-98_765.4 / RATE, np.arange(count)), atol=1e-6)
    expected = tone(-98_765.4 / RATE, count) * tone(1000 / RATE, np.arange(100))
    np.testing.assert_allclose(second, expected, atol=1e-6)


def test_timing_goes_on_through_changes_of_clock_and_delay():
    samples = tone(0.1, np.arange(3000))
    model = RadioModel(RATE, clock_offset_ppm=1000)
    done = len(model(samples[:1000]))
    model.change(clock_offset_ppm=-500, delay=30.5)
    out = model(samples[1000:])
    expected = tone(0.1, done / 1.001 - 30.5 + np.arange(len(out)) / 0.9995)
    np.testing.assert_allclose(out, expected, atol=1e-4)


def test_phase_noise_has_the_lorentzian_linewidth():
    out = impaired(np.ones(1_000_000), linewidth_hz=2000)
    np.testing.assert_allclose(abs(out), 1, atol=1e-6)
    for lag in (100, 400):
        coherence = np.mean(out[lag:] * out[:-lag].conj(), dtype=complex)
        assert coherence == pytest.approx(np.exp(-np.pi * 2000 * lag / RATE), abs=0.02)


def test_fading_has_clarkes_correlation_and_rayleighs_depth():
    out = impaired(np.ones(2_000_000), doppler_hz=4000).astype(complex)
    for lag in (0, 200, 383, 600):
        correlation = np.mean(out[lag:] * out[: len(out) - lag].conj())
        assert correlation == pytest.approx(special.j0(2 * np.pi * lag / 1000), abs=0.03)
    assert np.mean(abs(out) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), rel=0.15)


def test_the_rice_factor_is_steady_over_scattered_power():
    out = impaired(np.ones(1_000_000), doppler_hz=4000, rice_factor=4).astype(complex)
    assert (abs(out.mean()) ** 2, out.var()) == pytest.approx((0.8, 0.2), abs=0.02)


def test_gain_acts_on_noise_and_not_on_dc():
    out = impaired(np.zeros(200_000), noise_var=0.5, gain_db=-20, dc=0.25j).astype(complex)
    assert out.var() == pytest.approx(0.005, rel=0.01)
    assert out.mean() == pytest.approx(0.25j, abs=1e-3)


def test_iq_imbalance_gives_the_textbook_image(simd_target):
    spectrum = abs(np.fft.fft(impaired(tone(0.1, np.arange(1000)), iq_gain_db=1, iq_phase_deg=5)))
    gain, cosine = 10 ** (1 / 20), np.cos(np.radians(5))
    image = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    assert (spectrum[-100] / spectrum[100]) ** 2 == pytest.approx(image, rel=1e-4)


def test_eight_bits_round_and_saturate(simd_target):
    out = impaired([0.3 + 0.001j, 5 - 5j, 1 - 1j], bits=8) * 128
    assert out.tolist() == [38, 127 - 128j, 127 - 128j]


def test_drops_have_their_length_and_rate():
    out = impaired(np.arange(1_000_000), drops_per_second=2000, drop_len=50).real
    jumps = np.diff(out)[np.diff(out) != 1]
    assert set(jumps) == {51}
    assert len(jumps) == pytest.approx(1_000_000 / (2000 + 50), rel=0.15)


@given(cuts=st.lists(st.integers(0, 20_000), max_size=12), ppm=st.sampled_from([0, -900]))
def test_the_cuts_do_not_matter(cuts, ppm):
    samples = gaussian(np.random.default_rng(0), 20_000)
    impairments = EVERYTHING | {"clock_offset_ppm": ppm}
    model = RadioModel(RATE, **impairments)
    pieces = [model(piece) for piece in np.split(samples, sorted(cuts))] + [model([], last=True)]
    np.testing.assert_allclose(np.concatenate(pieces), impaired(samples, **impairments), atol=1e-6)


@pytest.mark.parametrize("name", ["noise_var", "linewidth_hz", "doppler_hz", "drops_per_second"])
def test_the_seed_decides(name):
    runs = [impaired(np.arange(20_000), seed=seed, **{name: 4000}) for seed in (1, 1, 2)]
    assert np.array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


def test_nan_and_inf_pass_and_are_forgotten(simd_target):
    samples = np.ones(2000, complex)
    samples[[100, 110]] = np.nan, np.inf
    out = impaired(samples, **EVERYTHING | {"drops_per_second": 0, "bits": 8})
    assert np.isnan(out).any()
    assert np.isfinite(out[200:]).all()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"delay": -1}, "delay is -1; it must be a number from 0"),
        ({"carrier_offset_hz": 3e6}, "carrier_offset_hz is 3000000.0.*2e.06"),
        ({"bits": 7.5}, "bits is 7.5"),
        ({"dc": np.nan}, "dc.*NaN"),
        ({"taps": [0]}, "taps are all zero"),
        ({"cfo": 1}, "'cfo'; it must be one of .*carrier_offset_hz"),
    ],
)
def test_a_bad_value_is_named_and_changes_nothing(bad, message):
    model = RadioModel(RATE)
    with pytest.raises(ValueError, match=message):
        model.change(gain_db=20, **bad)
    assert model([1]).tolist() == [1]


def test_the_kernels_match_the_formulas_on_every_target(simd_target):
    """Clock slips, the fading's grid and the odd cuts all fall inside vectors."""
    settings = {"clock_offset_ppm": 9000, "delay": 2.5, "carrier_offset_hz": 1.7e6}
    model, samples = RadioModel(RATE, **settings), tone(0.3, np.arange(2000))
    out = np.concatenate([model(piece) for piece in np.split(samples, [37, 40, 1001])])
    times = np.arange(len(out))
    expected = tone(0.3, times / 1.009 - 2.5) * tone(1.7e6 / RATE, times)
    assert abs(out - expected)[30:].max() < 10 ** (-85 / 20)

    gains, faded = gaussian(np.random.default_rng(0), 20), samples[:333].astype(np.complex64)
    _lab.fade(faded, 7.25, 10, 0.047, 7, gains)
    lines = np.interp(7.25 + (10 + np.arange(333)) * 0.047, 7 + np.arange(20), gains)
    np.testing.assert_allclose(faded, samples[:333] * lines, atol=1e-6)
