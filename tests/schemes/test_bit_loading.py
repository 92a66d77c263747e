# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.signals import SCHEMES, TABLE_I
from support.systems import add_noise

CYCLIC = bs.Cibs(2, 32, 3, padding="cyclic")


def error_rate(rng, scheme, loading, taps, noise_var, blocks):
    bits = rng.integers(0, 2, blocks * loading.bits_per_block)
    samples = loading.modulate(bits)
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(1, rel=0.02)
    received = add_noise(rng, np.convolve(scheme.spread(samples, 0), taps), noise_var)
    equalized = bs.Equalizer(scheme, "zf", taps)(scheme.despread(received, 0))
    return np.mean(loading.demodulate(equalized) != bits)


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("snr_db", [6, 26])
def test_the_error_rate_is_the_one_asked_for(make, snr_db, rng):
    scheme, noise_var = make(2, 32, 3), 10 ** (-snr_db / 10)
    loading = bs.BitLoading(scheme, TABLE_I[0], noise_var, ber=5e-3)
    fuller = bs.BitLoading(scheme, TABLE_I[0], noise_var, bits_per_block=loading.bits_per_block + 1)
    assert loading.ber <= 5e-3 < fuller.ber
    blocks = 400_000 // loading.bits_per_block
    measured = error_rate(rng, scheme, loading, TABLE_I[0], noise_var, blocks)
    assert measured == pytest.approx(loading.ber, rel=0.12)


def test_no_other_loading_needs_less_energy():
    energy = np.array([0, 1, 2, 6, 10, 26, 42, 106, 170])  # of QAM with points 2 apart
    gains = np.abs(np.fft.fft(TABLE_I[2], 4)) ** 2
    loading = bs.BitLoading(bs.Cibs(1, 4, 3, padding="cyclic"), TABLE_I[2], 0, bits_per_block=13)
    choices = [list(bits) for bits in itertools.product(range(9), repeat=4) if sum(bits) == 13]
    best = min(choices, key=lambda bits: np.sum(energy[bits] / gains))
    assert loading.bits.tolist() == best
    np.testing.assert_allclose(loading.powers, energy[best] / gains / np.mean(energy[best] / gains))


def test_it_carries_qpsks_rate_across_a_null(rng):
    taps = np.array([1, -1]) / np.sqrt(2)
    loading = bs.BitLoading(CYCLIC, taps, 0.01, bits_per_block=64)
    assert loading.bits[0] == loading.powers[0] == 0
    assert error_rate(rng, CYCLIC, loading, taps, 0.01, 2000) == 0


def test_power_loading_alone_inverts_the_channel():
    loading = bs.BitLoading(CYCLIC, TABLE_I[0], 0.1, bits_per_block=64, max_bits=2)
    arriving = loading.powers * np.abs(np.fft.fft(TABLE_I[0], 32)) ** 2
    np.testing.assert_allclose(arriving, arriving[0])


def test_the_ends_of_streams():
    loading = bs.BitLoading(CYCLIC, [1], 0, bits_per_block=256)
    assert loading.demodulate(loading.modulate([1, 0, 1])).tolist() == [1, 0, 1] + [0] * 253
    assert len(loading.demodulate(loading.modulate([]))) == 0
    with pytest.raises(ValueError, match="a list of 0 and 1"):
        loading.modulate([0, 2])


@pytest.mark.parametrize(
    ("noise_var", "options", "message"),
    [
        (100, {}, "even one bit a block has"),
        (0.1, {"bits_per_block": 249}, "from 1 to 248"),
        (0.1, {"max_bits": 9}, "from 1 to 8"),
        (0.1, {"ber": 0.5}, "ber is 0.5"),
    ],
)
def test_refusals(noise_var, options, message):
    with pytest.raises(ValueError, match=message):
        bs.BitLoading(CYCLIC, [1, -1], noise_var, **options)
