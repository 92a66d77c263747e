# SPDX-License-Identifier: GPL-3.0-or-later
"""The trials' kernels, on every instruction set, against distributions and literal formulas."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

from gnuradio.blockspread._native import _lab
from gnuradio.blockspread.lab.trials import air
from gnuradio.blockspread.lab.trials.scene import Scene
from gnuradio.blockspread.lab.trials.settings import SCHEMES, make_scheme
from gnuradio.blockspread.schemes.constellation import Constellation, differing_bits

from support.signals import gaussian

both_streams = pytest.mark.parametrize("lean", [False, True], ids=["plain", "lean"])


def noise(rng, count, variance, lean):
    if lean:
        return _lab.gaussian_noise(air.noise_seed(rng), count, variance, lean)
    return air.noise(rng, count, variance)


def literal_noise(seed, groups, lean):
    """xoshiro128++ or xoshiro128+, and the Box-Muller transform in double precision."""

    def rotated(x, bits):
        return x << np.uint32(bits) | x >> np.uint32(32 - bits)

    a, b, c, d = seed.reshape(4, -1).copy()
    words = []
    for _ in range(2 * groups):
        words.append(a + d if lean else rotated(a + d, 7) + a)
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ b << np.uint32(9), rotated(d ^ b, 11)
    high, low = np.array(words[::2]), np.array(words[1::2])
    angle = low >> 10 << 10
    if lean:
        first, low, second = np.reshape(words[: 3 * groups // 2], (-1, 3, 16)).swapaxes(0, 1)
        high, angle = np.hstack([first, second]), np.hstack([low >> 16 << 16, low << 16])
        low = np.hstack([low, low])
    uniform = ((high >> 1) * 1024.0 + (low & 1023) + 0.5) / 2**41
    turns = (angle << 1).view(np.int32) / 2**33 + (angle >> 31) / 2
    return (np.sqrt(-np.log(uniform)) * np.exp(2j * np.pi * turns)).ravel()


@both_streams
def test_noise_is_the_literal_transform_on_every_target(lean, simd_target, rng):
    seed = rng.integers(2**32, size=64, dtype=np.uint32)
    found = _lab.gaussian_noise(seed, 16 * 140, 4, lean)
    assert_allclose(found, 2 * literal_noise(seed, 140, lean), atol=2e-5)


@both_streams
def test_the_largest_noise_is_rarer_than_1e_12(lean, simd_target):
    power = np.abs(_lab.gaussian_noise(np.zeros(64, np.uint32), 64, 1, lean)) ** 2
    assert_allclose(np.exp(-power), 2.0**-42, rtol=1e-4)


@both_streams
def test_noise_has_gaussian_tails(lean, rng):
    size, batches, limits = 1 << 18, 800, np.array([3, 4, 4.5, 5, 5.5])
    beyond = np.zeros((2, len(limits)))
    for _ in range(batches):
        parts = noise(rng, size, 2, lean).view(np.float32)
        far = parts[np.abs(parts) > 3, None]
        beyond += (far > limits).sum(axis=0), (far < -limits).sum(axis=0)
    expected = 2 * size * batches * scipy.stats.norm.sf(limits)  # 8 at 5.5 sigma
    assert np.all(np.abs(beyond - expected) < 3.5 * np.sqrt(expected))


@both_streams
def test_noise_is_white_circular_and_new_each_time(lean, rng):
    size = 1 << 18
    first, second = (noise(rng, size, 1, lean).astype(complex) for _ in range(2))
    assert scipy.stats.kstest(np.sqrt(2) * first.real, "norm").pvalue > 1e-3
    assert scipy.stats.kstest(np.angle(first), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    power = np.abs(first) ** 2 - 1
    for a, b in (
        (first, first),
        (first, first.conj()),
        (first, second),
        (power, power),
        (power, first),
    ):
        every_lag = np.abs(np.fft.ifft(np.fft.fft(a) * np.fft.fft(b).conj())) / np.sqrt(size)
        assert every_lag[int(a is b) :].max() < 6


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
def test_symbols_are_uniform_and_their_errors_counted(modulation, simd_target, rng):
    constellation = Constellation(modulation)
    labels, symbols = air.random_symbols(rng, constellation, 3, 1667)
    assert np.array_equal(symbols, constellation.points[labels])
    pairs = labels.ravel()[:-1:2].astype(int) * len(constellation.points) + labels.ravel()[1::2]
    counts = np.bincount(pairs, minlength=len(constellation.points) ** 2)
    assert scipy.stats.chisquare(counts).pvalue > 1e-3

    noisy = (symbols + gaussian(rng, *symbols.shape)).astype(np.complex64)
    wrong = differing_bits(constellation.decide(noisy), labels)
    counted = _lab.count_errors(constellation.points, noisy, labels)
    assert counted == (wrong.sum(), np.count_nonzero(wrong))


@pytest.mark.parametrize(("count", "length"), [(1, 1), (5, 20), (64, 1), (333, 9)])
@pytest.mark.parametrize("step", [0, 16, 80, 1024])
def test_a_moving_channel_with_a_carrier(count, length, step, simd_target, rng):
    size = count + length - 1
    taps, signal = gaussian(rng, -(-size // step) + 1 if step else 1, length), gaussian(rng, count)
    scene = Scene((0,), (0,), taps[None], step, np.array([0.03]))
    times, expected = np.arange(size), np.zeros(size, complex)
    gains = np.array([np.interp(times / max(step, 1), range(len(tap)), tap) for tap in taps.T])
    for lag in range(length):
        expected[lag : lag + count] += gains[lag, lag : lag + count] * signal
    out = np.ones(size + 3, np.complex64)
    air.add_arrival(scene, 0, signal, out)
    assert_allclose(out - 1, np.pad(expected * np.exp(0.03j * times), (0, 3)), atol=2e-5)
    start = size // 3
    assert_allclose(scene.mean_taps(start, size)[0], gains[:, start:].mean(axis=1), atol=0.02)


@pytest.mark.parametrize("name", SCHEMES)
def test_the_chips_are_the_spreaders_own_through_each_channel(name, simd_target, rng):
    cases = [
        ((16, 56, 8), range(16), 9),
        ((16, 7, 2), [0, 5], 30),
        ((8, 5, 3), [0], 2),
        ((8, 5, 3), [0, 1, 2, 3], 4),
        ((3, 70, 0), range(3), 1),
    ]
    for sizes, users, length in cases:
        scheme = make_scheme(name, *sizes)
        symbols = gaussian(rng, len(users), 3, scheme.block_len).astype(np.complex64)
        taps = gaussian(rng, len(users), 1, length)
        expected = sum(
            np.convolve(scheme.spread(own.ravel(), user), channel[0])
            for user, own, channel in zip(users, symbols, taps, strict=True)
        )
        out = np.ones(len(expected) + 1, np.complex64)
        air.Uplink(scheme, users, length)(symbols, Scene((), (), taps, 0, None), out)
        assert_allclose(out - 1, np.append(expected, 0), atol=3e-5)


def test_arrays_that_do_not_fit_are_refused():
    out, layout = np.zeros(8, np.complex64), _lab.CopyLayout(3, 0, 4, 8, 2, np.ones((2, 2)))
    for call in (
        lambda: _lab.gaussian_noise(np.ones(63), 64, 1),
        lambda: _lab.gaussian_noise(np.ones(64), 17, 1),
        lambda: _lab.add_arrival([[1, 1]], 0, 0, 0, np.ones(8), out),
        lambda: _lab.add_arrival([[1], [1]], 0, 0, 0, np.ones(8), out),
        lambda: _lab.CopyLayout(3, 0, 4, 7, 2, np.ones((2, 2))),
        lambda: layout.add_copies(np.ones((2, 2)), np.ones((2, 1, 3)), out),
        lambda: _lab.count_errors([1, -1], np.ones(3), np.ones(2)),
        lambda: _lab.count_errors([1, -1, 0], np.ones(3), np.ones(3)),
    ):
        with pytest.raises(ValueError, match="must"):
            call()
