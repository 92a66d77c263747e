# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio.blockspread.radio.tuner import Tuner


def tones(frequencies, rate, count):
    return np.exp(2j * np.pi * np.outer(frequencies, np.arange(count)) / rate).sum(axis=0)


def through(tuner, pieces):
    return np.concatenate([*map(tuner, pieces), tuner.flush()], axis=-1)


@pytest.mark.parametrize(
    ("rate", "offset"),
    [
        (3e6, 0),
        (4e6, 6e5),
        (5e6, -1e6),
        (7.68e6, 2e6),
        (20e6, -8.5e6),
        (4_000_123, 0),
        (1e8 / 7, 0),
    ],
)
def test_the_passband_is_moved_and_nothing_else_comes_through(rate, offset, rng):
    tuner = Tuner(rate, 4e6, offset, passband=1.4e6)
    wanted = np.array([-1.39e6, 0.2e6, 1.3e6])
    others = [] if rate < 4e6 else [offset + 1.77e6]
    samples = tones([*(wanted + tuner.offset), *others], rate, 60_000)
    out = through(tuner, np.split(samples, np.sort(rng.integers(0, len(samples), 9))))
    assert (tuner.out_rate, tuner.offset) == (
        pytest.approx(4e6, 4e-6),
        pytest.approx(offset, abs=3e3),
    )
    assert len(out) == pytest.approx(len(samples) * tuner.out_rate / rate, abs=1)
    assert np.abs(out - tones(wanted, tuner.out_rate, len(out)))[200:-200].max() < 2e-3


def test_antennas_are_tuned_alike_and_nan_stays_where_it_is():
    samples = np.outer([1, 1j], tones([1e5], 5e6, 9000))
    samples[0, 4000] = np.nan
    out = through(Tuner(5e6, 4e6), [samples[:, :77], samples[:, 77:]])
    assert set(np.flatnonzero(np.abs(1j * out[0] - out[1]) > 1e-3)) <= set(range(3100, 3300))


def test_it_waits_for_no_whole_block():
    assert len(Tuner(20e6, 4e6, passband=1.5e6)(np.ones(1000))) > 160
