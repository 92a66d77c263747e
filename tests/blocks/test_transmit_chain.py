# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs
from gnuradio import filter as gr_filter

from support import literal
from support.flowgraphs import data, marks, run, tag, through
from support.signals import SCHEMES, gaussian

cuts = pytest.mark.parametrize("cut", [None, 1, 13])


@pytest.mark.parametrize("make", SCHEMES.values(), ids=SCHEMES)
@cuts
def test_the_spreader_pads_the_last_block_and_moves_tags(make, cut, rng):
    scheme, symbols = make(3, 5, 2), gaussian(rng, 103)
    spreader = bs.block_spreader_cc(scheme, 2)
    (sink,) = run(symbols, spreader, tags=[tag(0), tag(7), tag(102)], cut=cut)
    codes, size = literal.transceiver(scheme, 2)[0], scheme.chips_per_block
    assert_allclose(data(sink), literal.blockwise(codes, np.pad(symbols, (0, 2))), atol=3e-6)
    assert marks(sink) == {0: 0, 7: size + 2, 102: 20 * size + 2}
    assert spreader.leftover_items() == 3


@pytest.mark.parametrize("padding", ["zeros", "cyclic"])
@pytest.mark.parametrize("users", [4, 6])
def test_ds_spreading_interleaver_and_guard_make_cibs(padding, users, rng):
    scheme, symbols = bs.Cibs(users, 7, 3, padding=padding), gaussian(rng, 700)
    energy = 7 / 10 if padding == "cyclic" else 1  # the inserter scales nothing
    chips = through(
        symbols,
        gr_filter.interp_fir_filter_ccc(users, scheme.codes[3] * np.sqrt(energy)),
        bs.chip_interleaver_cc(7, users),
        bs.guard_inserter_cc(7, 3, padding),
    )
    assert_allclose(chips, through(symbols, bs.block_spreader_cc(scheme, 3)), atol=1e-6)


@cuts
def test_the_interleaver_writes_rows_and_reads_columns(cut):
    tags = [tag(i) for i in range(8)]
    (sink,) = run(np.arange(8), bs.chip_interleaver_cc(2, 3), tags=tags, cut=cut)
    assert_array_equal(data(sink), [0, 3, 1, 4, 2, 5, 6, 0, 7, 0, 0, 0])
    assert_array_equal(data(sink)[[marks(sink)[i] for i in range(8)]], np.arange(8))


@pytest.mark.parametrize(
    ("padding", "expected"),
    [("zeros", [1, 2, 3, 0, 0, 4, 0, 0, 0, 0]), ("cyclic", [2, 3, 1, 2, 3, 0, 0, 4, 0, 0])],
)
def test_the_guard_inserter(padding, expected):
    (sink,) = run([1, 2, 3, 4], bs.guard_inserter_cc(3, 2, padding), tags=[tag(0), tag(3)])
    assert_array_equal(data(sink), expected)
    assert marks(sink) == {0: expected.index(1), 3: expected.index(4)}


@pytest.mark.parametrize(
    "pair",
    [
        lambda: (bs.chip_interleaver_cc(5, 3), bs.chip_deinterleaver_cc(5, 3)),
        lambda: (bs.guard_inserter_cc(5, 2), bs.guard_remover_cc(5, 2)),
        lambda: (bs.guard_inserter_cc(5, 5, "cyclic"), bs.guard_remover_cc(5, 5, "cyclic")),
        lambda: (bs.guard_inserter_cc(5, 0, "cyclic"), bs.guard_remover_cc(5, 0, "cyclic")),
    ],
)
@cuts
def test_each_inverse_restores_samples_and_tags(pair, cut):
    (sink,) = run(np.arange(60), *pair(), tags=[tag(i) for i in range(60)], cut=cut)
    assert_array_equal(data(sink), np.arange(60))
    assert marks(sink) == {i: i for i in range(60)}


def test_tags_in_a_guard_move_to_the_nearest_sample():
    (sink,) = run(np.arange(10), bs.guard_remover_cc(3, 2), tags=[tag(4), tag(9)])
    assert marks(sink) == {4: 2, 9: 5}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bs.block_spreader_cc(bs.Cibs(), 16), "user is 16.* 0 to 15"),
        (lambda: bs.chip_interleaver_cc(0, 4), "rows is 0"),
        (lambda: bs.chip_deinterleaver_cc(4, 10**7), "columns is 10000000"),
        (lambda: bs.guard_inserter_cc(4, 5, "cyclic"), "guard is 5.* 0 to 4"),
        (lambda: bs.guard_remover_cc(4, 1, "ones"), "'ones'"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_what_is_not_a_scheme_is_refused():
    with pytest.raises(TypeError, match="scheme is 'cibs'"):
        bs.block_spreader_cc("cibs", 0)
