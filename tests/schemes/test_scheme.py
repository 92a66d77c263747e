# SPDX-License-Identifier: GPL-3.0-or-later
"""What every scheme promises."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs

from support import literal
from support.signals import SCHEMES, gaussian, mixture, qpsk, random_channels

every_scheme = pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
KINDS = [bs.Cibs, bs.Amour, bs.VlAmour, bs.ShiftOrthogonal]


@st.composite
def sizes(draw):
    block_len = draw(st.integers(1, 24))
    return draw(st.integers(2, 12)), block_len, draw(st.integers(0, block_len - 1))


@every_scheme
@pytest.mark.parametrize("size", [(1, 1, 0), (3, 5, 2), (4, 6, 0), (5, 4, 3)], ids=str)
def test_it_equals_the_papers_matrices(make, size, rng):
    scheme = make(*size)
    symbols, chips = gaussian(rng, 3 * scheme.block_len), gaussian(rng, 3 * scheme.chips_per_block)
    for user in range(scheme.users):
        codes, despreader = literal.transceiver(scheme, user)
        assert_allclose(scheme.spread(symbols, user), literal.blockwise(codes, symbols), atol=3e-6)
        expected = literal.blockwise(despreader, chips)
        assert_allclose(scheme.despread(chips, user), expected, atol=3e-6)
        assert_allclose(scheme.noise_covariance(user), despreader @ despreader.conj().T, atol=1e-9)


@every_scheme
@given(size=sizes(), seed=st.integers(0, 999))
def test_a_user_gets_its_own_convolution_and_nothing_of_the_others(make, size, seed):
    scheme, rng = make(*size), np.random.default_rng(seed)
    taps = random_channels(rng, scheme.users, scheme.guard)
    symbols = qpsk(rng, scheme.users, 4 * scheme.block_len)
    user = seed % scheme.users

    expected = literal.blockwise(literal.channel_matrix(scheme, taps[user]), symbols[user])
    assert_allclose(scheme.despread(mixture(scheme, symbols, taps), user), expected, atol=1e-5)

    symbols[user] = 0
    leaked = scheme.despread(mixture(scheme, symbols, taps), user)
    assert np.sum(np.abs(leaked) ** 2) / symbols.shape[1] < 1e-10  # -100 dB of one interferer


@every_scheme
def test_a_channel_longer_than_the_guard_does_interfere(make, rng):
    scheme = make(4, 3, 1)
    symbols = qpsk(rng, 4, 30) * [[0], [1], [1], [1]]
    leaked = scheme.despread(mixture(scheme, symbols, random_channels(rng, 4, 8)), 0)
    assert np.mean(np.abs(leaked) ** 2) > 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_the_largest_sizes_work(kind, rng):
    scheme = kind(256, 1024, 128)
    taps, symbols = random_channels(rng, 2, 128), qpsk(rng, 2, 1024)
    chips = sum(
        np.convolve(scheme.spread(symbols[i], user), taps[i]) for i, user in enumerate([7, 255])
    )
    assert_allclose(scheme.despread(chips, 255), np.convolve(symbols[1], taps[1]), atol=2e-5)


@pytest.mark.parametrize(
    ("scheme", "chips"),
    [
        (bs.Cibs(), 16 * 64),
        (bs.Cibs(5, 8, 2), 5 * 10),
        (bs.Cibs(5, 8, 2, "walsh"), 8 * 10),
        (bs.Amour(16, 16, 1), 16 * 17 + 1),
        (bs.VlAmour(3, 2, 1), 3 * 3 + 1),
        (bs.ShiftOrthogonal(8, 4, 3), 17 * 4),
    ],
    ids=repr,
)
def test_sizes_are_those_of_the_papers(scheme, chips):
    assert scheme.chips_per_block == scheme.latency == chips
    assert scheme.bandwidth_efficiency == scheme.users * scheme.block_len / chips


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"users": 0}, "users is 0.* 1 to 256"),
        ({"users": 257}, "users is 257.* 256"),
        ({"users": 2.5}, "users is 2.5"),
        ({"users": "4"}, "users is '4'"),
        ({"users": 10**400}, "users is 1000"),
        ({"block_len": 10**9}, "block_len is 1000000000.* 1024"),
        ({"guard": -1}, "guard is -1.* 0 to 128"),
        ({"guard": float("nan")}, "guard is nan"),
    ],
)
def test_bad_sizes_are_refused(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(**arguments)


@pytest.mark.parametrize("user", [-1, 16, 1.5, None])
def test_a_user_out_of_range_is_refused(user):
    for call in bs.Cibs().spread, bs.Cibs().despread:
        with pytest.raises(ValueError, match=f"user is {user}.* 0 to 15"):
            call([], user)


@every_scheme
def test_partial_blocks_are_padded_or_reported(make):
    scheme = make(2, 4, 1)
    chips = scheme.spread([1, 2, 3, 4, 5], 1)
    assert_array_equal(chips, scheme.spread([1, 2, 3, 4, 5, 0, 0, 0], 1))
    with pytest.warns(RuntimeWarning, match=f"{scheme.chips_per_block - 1} items into a block"):
        assert len(scheme.despread(chips[:-1], 1)) == scheme.samples_per_block
    assert len(scheme.despread(scheme.spread([], 0), 0)) == 0


@every_scheme
def test_it_is_immutable_and_can_be_pickled(make):
    scheme = make(3, 4, 1)
    with pytest.raises(AttributeError, match="immutable"):
        scheme.guard = 2
    with pytest.raises(ValueError, match="read-only"):
        (scheme.codes if hasattr(scheme, "codes") else scheme.points)[0, 0] = 2
    assert_array_equal(pickle.loads(pickle.dumps(scheme)).spread([1], 2), scheme.spread([1], 2))
