# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.linalg

from gnuradio import blockspread as bs

from support.signals import qpsk
from support.systems import random_chips


def test_ds_cdma_is_each_symbol_times_the_code(rng):
    symbols, code = qpsk(rng, 6), scipy.linalg.hadamard(4)[3] / 2
    np.testing.assert_allclose(
        bs.DsCdma(4, 3, 2).spread(symbols, 3), np.kron(symbols, np.r_[code, 0, 0])
    )
    unpadded = bs.DsCdma(4, 1, 2, padding="none")
    np.testing.assert_allclose(unpadded.spread(symbols, 3), np.kron(symbols, code))


def test_a_long_code_repeats_after_a_block_of_any_length(rng):
    codes, symbols = random_chips(3, 2047, 2), qpsk(rng, 2 * 2047)
    expected = symbols[:, None] * np.tile(codes[2], (2, 1)) / np.sqrt(2)
    chips = bs.DsCdma(3, 2047, 0, codes=codes).spread(symbols, 2)
    np.testing.assert_allclose(chips, expected.ravel(), atol=1e-6)


def test_ofdma_and_mc_cdma_are_sums_of_subcarriers(rng):
    symbols = qpsk(rng, 3)
    subcarriers = np.exp(2j * np.pi * np.outer(range(-2, 12), range(12)) / 12) / np.sqrt(14)
    np.testing.assert_allclose(
        bs.Ofdma(4, 3, 2).spread(symbols, 1), subcarriers[:, [1, 5, 9]] @ symbols, atol=1e-6
    )
    codes = subcarriers @ np.kron([[1], [-1], [1], [-1]], np.eye(3))
    codes *= np.sqrt(3) / np.linalg.norm(codes)
    np.testing.assert_allclose(bs.McCdma(4, 3, 2).spread(symbols, 1), codes @ symbols, atol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.DsCdma(4, 1, 4, padding="none"), "less than the 4 chips"),
        (lambda: bs.DsCdma(4, 1, 1, padding="cyclic"), "one of 'zeros', 'none'"),
        (lambda: bs.DsCdma(4, 1, 1, codes="gold"), "one of 'walsh', 'shift'"),
        (lambda: bs.DsCdma(2, 3, 1, codes=np.ones((2, 4, 8))), r"or \(2, 3, N\)"),
        (lambda: bs.DsCdma(2, 1, 1, codes=[[1, 1], [0, 0]]), "code 1 is all zero"),
        (lambda: bs.DsCdma(2, 1, 1, codes=[[1, 1], [1]]), "array of numbers"),
        (lambda: bs.Ofdma(4, 1, 4), "shorter than the 4 subcarriers"),
        (lambda: bs.McCdma(2, 4, 1, codes=[[1, 1], [1, 0]]), "not orthogonal"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
