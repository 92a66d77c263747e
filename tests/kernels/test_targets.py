# SPDX-License-Identifier: GPL-3.0-or-later
"""Every route of every kernel, on every instruction set, against the literal formula."""

import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs
from gnuradio.blockspread._native import _kernels
from gnuradio.blockspread.schemes.joint_spreader import JointSpreader

from support import literal
from support.signals import SCHEMES, gaussian, random_channels

pytestmark = pytest.mark.usefixtures("simd_target")

# Narrower than a vector, just one, and not a multiple; codes of all radices.
SIZES = [(1, 1, 0), (2, 2, 1), (3, 7, 2), (6, 13, 3), (8, 19, 14), (16, 5, 1)]
BLOCKS = 19  # more than the widest target's lanes, with some left over


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
def test_despreader_equalizer_and_both_fused(make, rng):
    for size in SIZES:
        scheme = make(*size)
        chips = gaussian(rng, BLOCKS * scheme.chips_per_block)
        taps = random_channels(rng, scheme.users, scheme.guard)
        despread = scheme._despreader(range(scheme.users))(chips)
        fused = bs.Receiver(scheme, "mmse", taps, 0.1)(chips)
        for user in {0, scheme.users - 1}:
            samples = literal.blockwise(literal.transceiver(scheme, user)[1], chips)
            assert_allclose(despread[user], samples, atol=5e-6)
            assert_allclose(scheme.despread(chips, user), samples, atol=5e-6)
            matrix, _ = literal.equalizer(scheme, "mmse", taps[user], 0.1, user)
            symbols = literal.blockwise(matrix, samples)
            assert_allclose(fused[user], symbols, atol=5e-5)
            equalizer = bs.Equalizer(scheme, "mmse", taps[user], 0.1, user=user)
            assert_allclose(equalizer(samples), symbols, atol=5e-5)


@pytest.mark.parametrize(
    ("codes", "users"),
    [("walsh", n) for n in (5, 32, 64, 128, 256)]
    + [("dft", n) for n in (12, 17, 30, 38, 47, 49, 64, 143, 251, 256)],
)
def test_fast_transforms_for_some_or_all_users(codes, users, rng):
    scheme = bs.Cibs(users, 17, 2, codes)
    chips = gaussian(rng, 2, scheme.codes.shape[1], 19)
    for chosen in range(users), rng.permutation(users)[: users // 2 + 3]:
        expected = np.einsum("mr,brj->mbj", scheme.codes[chosen].conj(), chips)
        found = scheme._despreader(chosen)(chips.ravel())
        assert_allclose(found, expected.reshape(len(chosen), -1), atol=5e-6)


@pytest.mark.parametrize("width", [1, 3, 21])
@pytest.mark.parametrize(
    "length",
    [
        *(6, 10, 60),  # composite radices
        *(19, 31, 167, 2 * 23, 19 * 23),  # primes by their matrix
        *(43, 97, 257, 2 * 61, 5 * 97),  # by Rader's algorithm
        *(53, 179, 359),  # with a matrix inside it, or itself once or twice
    ],
)
def test_every_kind_of_fft_pass(length, width, rng):
    chips = gaussian(rng, 2, length, width)
    weights = np.fft.fft(np.eye(length), norm="ortho")
    shape = _kernels.BlockShape(length * width, width, width)
    despreader = _kernels.Despreader(shape, length, [_kernels.Correlator(0, 0, width, weights)])
    expected = (weights @ chips).swapaxes(0, 1).reshape(length, -1)
    assert_allclose(despreader(chips.ravel()), expected, atol=5e-6)


@pytest.mark.parametrize("codes", ["bpsk", "qpsk"])
@pytest.mark.parametrize("users", [9, 16, 64, 200])
def test_recursive_codes_share_their_sums(codes, users, rng):
    scheme = bs.ShiftOrthogonal(users, 75, 3, codes)
    length = scheme.codes.shape[1]
    chips = gaussian(rng, 2, length, 75)
    weights = scheme.codes.conj() * length / (length - 1)
    heads = np.einsum("mr,brj->mbj", weights[:, 1:], chips[:, 1:])
    tails = np.einsum("mr,brj->mbj", weights[:, :-1], chips[:, 1:, :3])
    expected = np.concatenate([heads, tails], axis=2).reshape(users, -1)
    assert_allclose(scheme._despreader(range(users))(chips.ravel()), expected, atol=5e-6)


@pytest.mark.parametrize("codes", ["walsh", "dft"])
@pytest.mark.parametrize("width", [64, 71, 72, 135, 200])
def test_rows_longer_than_one_piece_of_a_transform(codes, width, rng):
    scheme = bs.Cibs(32, width, 0, codes)
    chips = gaussian(rng, BLOCKS, 32, width)
    expected = np.einsum("mr,brj->mbj", scheme.codes.conj(), chips).reshape(32, -1)
    assert_allclose(scheme._despreader(range(32))(chips.ravel()), expected, atol=5e-6)


@pytest.mark.parametrize("size", [(64, 130, 4), (9, 1000, 1)])
def test_fused_receiver_on_blocks_that_outgrow_the_cache(size, rng):
    users, block_len, guard = size
    scheme = bs.Cibs(*size)
    taps = np.c_[np.ones(users), 0.1 * gaussian(rng, users, guard)]
    symbols = gaussian(rng, users, BLOCKS, block_len)
    samples = np.zeros((users, BLOCKS, block_len + guard), complex)
    for delay in range(guard + 1):
        samples[..., delay : delay + block_len] += taps[:, delay, None, None] * symbols
    chips = (scheme.codes.T @ samples.swapaxes(0, 1)).ravel()
    assert_allclose(bs.Receiver(scheme, "zf", taps)(chips), symbols.reshape(users, -1), atol=2e-5)


@pytest.mark.parametrize("size", [1, 19, 97, 128, 19 * 23, 1019])
def test_equalizing_by_fft_at_sizes_with_large_primes(size, rng):
    taps = [1, 0.3j, -0.2][:size]
    scheme = bs.Cibs(1, size, len(taps) - 1, padding="cyclic")
    samples = gaussian(rng, 3, size)
    expected = np.fft.ifft(np.fft.fft(samples) / np.fft.fft(taps, size))
    assert_allclose(bs.Equalizer(scheme, "zf", taps)(samples.ravel()), expected.ravel(), atol=1e-5)


@pytest.mark.parametrize("size", [*range(2, 9), 11, 24, 36, 49, 50, 64, 210, 1024])
def test_equalizing_by_fft_with_each_radix_in_each_place(size, rng):
    scheme, taps = bs.Cibs(1, size, 1), [1, 0.3j]
    samples = gaussian(rng, BLOCKS, size + 1)
    folded = samples[:, :size] + np.pad(samples[:, size:], [(0, 0), (0, size - 1)])
    expected = np.fft.ifft(np.fft.fft(folded) / np.fft.fft(taps, size))
    found = bs.Equalizer(scheme, "fft-zf", taps)(samples.ravel())
    assert_allclose(found, expected.ravel(), atol=5e-6)


@pytest.mark.parametrize(("size", "order"), [(1, 5), (4, 6), (8, 12), (13, 20), (22, 107)])
def test_equalizing_by_fft_a_channel_longer_than_the_block(size, order, rng):
    taps, symbols = 0.8 ** np.arange(order + 1), gaussian(rng, BLOCKS, size)
    samples = np.concatenate([np.convolve(block, taps) for block in symbols])
    found = bs.Equalizer(bs.Cibs(1, size, order), "fft-zf", taps)(samples)
    assert_allclose(found, symbols.ravel(), atol=1e-5)


@pytest.mark.parametrize("kind", ["zf", "mmse"])
@pytest.mark.parametrize(
    ("size", "order"), [(56, 8), (55, 8), (4, 13), (5, 20), (7, 33), (33, 15), (117, 13), (290, 13)]
)
def test_long_channels_take_the_fft_and_stay_exact(size, order, kind, rng):
    """The padding is odd or even, and as long as the channel or more than twice that."""
    scheme = bs.Cibs(1, size, order + 2)
    taps = random_channels(rng, 1, order)[0]
    samples = gaussian(rng, BLOCKS, scheme.samples_per_block)
    samples[5] = np.nan
    matrix, _ = literal.equalizer(scheme, kind, taps, 0.05, 0)
    found = bs.Equalizer(scheme, kind, taps, 0.05)(samples.ravel())
    assert_allclose(found, (samples @ matrix.T).ravel(), atol=2e-5)


@pytest.mark.parametrize("depth", [0, 1e-6, 1e-4, 1e-2])
def test_a_long_channel_with_a_null_on_a_bin_of_the_fft(depth, rng):
    scheme = bs.Cibs(1, 48, 16)
    taps = np.convolve([1, depth - 1], [1] + [0] * 14 + [0.5j])
    symbols = gaussian(rng, BLOCKS * 48)
    samples = literal.blockwise(literal.channel_matrix(scheme, taps), symbols)
    assert_allclose(bs.Equalizer(scheme, "zf", taps)(samples), symbols, atol=3e-5)


@pytest.mark.parametrize(("gain", "noise"), [(1e-25, 0.1), (1e15, 0.1), (1, 1e6)])
def test_a_long_channel_at_any_level(gain, noise, rng):
    scheme = bs.Cibs(1, 48, 16)
    taps, samples = random_channels(rng, 1, 16)[0], gaussian(rng, BLOCKS * 64)
    expected = literal.blockwise(literal.equalizer(scheme, "mmse", taps, noise, 0)[0], samples)
    equalizer = bs.Equalizer(scheme, "mmse", gain * taps, gain**2 * noise)
    assert_allclose(equalizer(gain * samples), expected, atol=2e-5)


@pytest.mark.parametrize("size", [*range(1, 14), 301])
def test_blocks_of_any_length_keep_a_nan_to_themselves(size, rng):
    """The longest also has weights that settle, and are shared between steps."""
    scheme, taps = bs.Cibs(1, size, 3), [1, 0.5j, 0.2]
    samples = gaussian(rng, BLOCKS, size + 3)
    samples[5] = np.nan
    matrix, _ = literal.equalizer(scheme, "mmse", taps, 0.1, 0)
    found = bs.Equalizer(scheme, "mmse", taps, 0.1)(samples.ravel())
    assert_allclose(found, (samples @ matrix.T).ravel(), atol=5e-6)


@pytest.mark.parametrize("width", [1, 3, 8, 21])
def test_repeating_by_a_code_writes_only_its_columns(width, rng):
    blocks, code = gaussian(rng, 3, width), gaussian(rng, 5)
    chips = np.zeros((3, 5 * width + 2), np.complex64)
    _kernels.repeat_by_code(blocks, code, chips[:, 1:-1])
    assert_allclose(chips, np.pad(np.kron(code, blocks), [(0, 0), (1, 1)]), atol=1e-6)
    with pytest.raises(ValueError, match="a row for each block"):
        _kernels.repeat_by_code(blocks, code, chips)
    with pytest.raises(ValueError, match="contiguous"):
        _kernels.repeat_by_code(blocks, code, chips[:, -2:0:-1])


@pytest.mark.parametrize("order", [*range(15), 40])
def test_zero_forcing_at_every_order(order, rng):
    scheme = bs.Cibs(1, 23, order)
    taps, samples = random_channels(rng, 1, order)[0], gaussian(rng, BLOCKS * (23 + order))
    expected = literal.blockwise(np.linalg.pinv(literal.channel_matrix(scheme, taps)), samples)
    assert_allclose(bs.Equalizer(scheme, "zf", taps)(samples), expected, atol=2e-4)


@pytest.mark.parametrize("taps", [[1, -2, 1], np.convolve([1, -2, 1], [1] + [0] * 12 + [0.5])])
def test_zero_forcing_stays_exact_where_floats_would_fail(taps, rng):
    scheme = bs.Cibs(1, 256, len(taps) - 1)
    symbols = rng.choice([-1, 1], BLOCKS * 256) * (1 + 1j)
    samples = literal.blockwise(literal.channel_matrix(scheme, taps), symbols)
    assert_allclose(bs.Equalizer(scheme, "zf", taps)(samples), symbols, atol=1e-4)


@pytest.mark.parametrize(("taps", "count"), [(1, 1), (3, 7), (9, 2500), (200, 70)])
def test_convolution(taps, count, rng):
    taps, samples = gaussian(rng, taps), gaussian(rng, count + taps - 1)
    out = np.ones(count, np.complex64)
    _kernels.add_convolution(taps, samples, out)
    assert_allclose(out, 1 + np.convolve(samples, taps, "valid"), atol=1e-4)


def test_kernels_release_the_gil():
    scheme = bs.Cibs()
    chips = np.zeros(256 * 1024, np.complex64)
    receiver, equalizer = bs.Receiver(scheme, "zf", [[1]] * 16), bs.Equalizer(scheme, "zf", [1])
    despreader = scheme._despreader(range(16))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so that the other thread runs only if this one lets go
    try:
        for kernel in (
            despreader,
            equalizer._kernel,
            lambda chips: _kernels.receive(despreader, receiver._equalizers, chips),
        ):
            go, ran = threading.Event(), []
            other = threading.Thread(target=lambda go=go, ran=ran: (go.wait(), ran.append(1)))
            other.start()
            go.set()
            for _ in range(5000):
                if ran:
                    break
                kernel(chips)
            assert ran
            other.join()
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
def test_all_users_spread_at_once(make, rng):
    for size in SIZES:
        scheme = make(*size)
        symbols = gaussian(rng, scheme.users, BLOCKS, scheme.block_len).astype(np.complex64)
        matrices = (literal.transceiver(scheme, user)[0] for user in range(scheme.users))
        expected = sum(map(literal.blockwise, matrices, symbols))
        assert_allclose(JointSpreader(scheme, range(scheme.users))(symbols), expected, atol=1e-5)
