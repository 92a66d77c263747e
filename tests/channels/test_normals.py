# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio.blockspread.channels.normals import Normals


@pytest.mark.parametrize("seed", [0, 2**32 - 1, [1, 7]], ids=str)
def test_they_are_numpys_numbers_however_they_are_cut(seed):
    normals, out = Normals(seed), np.zeros(2_000_000, np.float32)
    for piece in np.split(out, [0, 1, 8, 70_001]):
        normals.add(piece, 3)
    expected = 3 * np.random.default_rng(seed).standard_normal(len(out))
    assert np.count_nonzero(abs(expected) > 3 * 3.66) > 300  # the tail has a method of its own
    np.testing.assert_allclose(out, expected, rtol=2e-7)


def test_they_are_added_to_what_is_there():
    out = np.full(10, 100, np.float32)
    Normals(0).add(out, 1)
    np.testing.assert_allclose(out, 100 + np.random.default_rng(0).standard_normal(10), rtol=2e-7)
