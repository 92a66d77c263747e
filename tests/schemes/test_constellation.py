# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gnuradio import digital
from gnuradio.blockspread.schemes.constellation import Constellation

from support.signals import gaussian


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam"])
def test_named_ones_have_unit_energy_and_gray_labels(name):
    points = Constellation(name).points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distances = np.abs(points[:, None] - points)
    neighbours = np.argwhere(np.isclose(distances, distances[distances > 0].min()))
    assert {int(a ^ b).bit_count() for a, b in neighbours} == {1}


@pytest.mark.parametrize(
    "description", ["bpsk", "qpsk", "16qam", [1, 1j, -1, -1j], digital.constellation_qpsk()]
)
def test_it_decides_for_the_nearest_point(description, rng):
    constellation, symbols = Constellation(description), gaussian(rng, 500).astype(np.complex64)
    nearest = np.abs(symbols[:, None] - constellation.points).argmin(axis=1)
    assert_array_equal(constellation.decide(symbols), nearest)


def test_three_points_are_refused():
    with pytest.raises(ValueError, match="3 points.* power of two"):
        Constellation([1, 2, 3])
