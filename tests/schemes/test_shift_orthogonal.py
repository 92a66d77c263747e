# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs

from support.signals import qpsk


def test_the_first_codes_of_length_17():
    signs = [
        "".join("+-"[int(chip < 0)] for chip in code.real) for code in bs.ShiftOrthogonal(8).codes
    ]
    assert signs[:2] == ["+++-+-+++-+++++-+", "-+++--+---+--+++-"]


@pytest.mark.parametrize("alphabet", ["bpsk", "qpsk"])
@pytest.mark.parametrize("users", [1, 2, 3, 16, 256])
def test_codes_are_orthogonal_to_each_other_and_to_all_shifts(alphabet, users):
    codes = bs.ShiftOrthogonal(users, codes=alphabet).codes
    late, early, energy = codes[:, 1:], codes[:, :-1], 1 - 1 / codes.shape[1]
    assert_allclose(late @ late.conj().T, energy * np.eye(users), atol=1e-12)
    assert_allclose(early @ early.conj().T, energy * np.eye(users), atol=1e-12)
    assert_allclose(late @ early.conj().T, 0, atol=1e-12)


@pytest.mark.parametrize("alphabet", ["bpsk", "qpsk"])
def test_the_chips_have_a_constant_modulus(alphabet, rng):
    chips = bs.ShiftOrthogonal(8, 4, 3, alphabet).spread(qpsk(rng, 40), 5)
    assert_allclose(np.abs(chips), 17**-0.5, rtol=1e-6)


def test_a_guard_longer_than_the_block_is_refused():
    with pytest.raises(ValueError, match="guard is 5.* block_len=4"):
        bs.ShiftOrthogonal(2, 4, 5)
