# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

from gnuradio import blockspread as bs


def test_the_named_codes():
    assert_allclose(bs.Cibs(8).codes, scipy.linalg.hadamard(8) / np.sqrt(8))
    assert_allclose(bs.Cibs(6).codes, scipy.linalg.dft(6, "sqrtn").conj(), atol=1e-14)


def test_own_codes_are_scaled_to_unit_energy():
    scheme = bs.Cibs(2, codes=[[3, 4, 0], [-8e200, 6e200, 0]])
    assert_allclose(scheme.codes, [[0.6, 0.8, 0], [-0.8, 0.6, 0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"codes": [[1, 1], [1, 0]]}, "codes 0 and 1 are not orthogonal.* 0.707 .* 1e-06"),
        ({"codes": [[1, 1], [0, 0]]}, "code 1 is all zero"),
        ({"codes": [[1, 1], [1, np.nan]]}, r"codes\[1, 1\] is .*nan"),
        ({"codes": [[1, 1], [1]]}, "array of numbers"),
        ({"codes": np.eye(3)}, r"shape \(3, 3\).* 2 rows"),
        ({"codes": "gold"}, "'gold'.* 'walsh', 'dft'"),
        ({"padding": "none"}, "'none'.* 'zeros', 'cyclic'"),
        ({"padding": "cyclic", "block_len": 8}, "guard is 8.* block_len=8"),
    ],
)
def test_bad_designs_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.Cibs(users=2, **arguments)
