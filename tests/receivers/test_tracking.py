# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gnuradio import blockspread as bs
from gnuradio.blockspread.schemes.constellation import Constellation
from gnuradio.blockspread.schemes.pilots import pilot_symbols

from support.equalizers import despread_blocks
from support.fading import drifting_taps, through_drift
from support.signals import SCHEMES, TABLE_I, qpsk

SCHEME = bs.Cibs(2, 16, 3)


def with_pilots(scheme, data, data_blocks):
    """[block, symbol] with a pilot block after every `data_blocks`, and which ones are data."""
    places = np.arange(0, len(data), data_blocks)
    sent = np.insert(data, places, pilot_symbols(scheme, 0, 1), axis=0)
    return sent, np.insert(np.ones(len(data), bool), places, False)


def errors_over_time(scheme, stretches, taps):
    """[stretch, tap]: each estimate, and the mean channel of its stretch."""
    ends = np.cumsum([len(each.samples) // scheme.samples_per_block for each in stretches])
    assert ends[-1] == len(taps)
    assert not any(each.failure for each in stretches)
    truth = [part.mean(axis=0) for part in np.split(taps, ends[:-1])]
    return np.array([each.estimate.taps for each in stretches]), np.array(truth)


@pytest.mark.parametrize("name", ["walsh", "amour-points", "shift-qpsk"])
@pytest.mark.parametrize("constellation", ["bpsk", "qpsk", "16qam"])
def test_without_pilots_one_fixed_turn_is_all_that_is_unknown(rng, name, constellation):
    scheme, taps = SCHEMES[name](2, 16, 3), drifting_taps(rng, 3, 3001)
    symbols = rng.choice(Constellation(constellation).points, (3001, 16))
    samples = through_drift(rng, scheme, symbols, taps, 0.005)
    tracker = bs.SubspaceTracker(scheme, 0, constellation=constellation)
    estimates, truth = errors_over_time(scheme, tracker(samples), taps)
    turn = 1j ** np.round(np.angle(np.vdot(truth[0], estimates[0])) / (np.pi / 2))
    assert np.linalg.norm(estimates - turn * truth, axis=1).max() < 0.05


@pytest.mark.parametrize(
    ("constellation", "data_blocks", "error"), [("qpsk", 10**6, 0.05), (None, 31, 0.15)]
)
def test_pilots_give_the_whole_factor(rng, constellation, data_blocks, error):
    data = qpsk(rng, 3000 * 16)
    data = data if constellation else bs.Precoder(16).encode(data)
    sent, is_data = with_pilots(SCHEME, data.reshape(-1, 16), data_blocks)
    taps = drifting_taps(rng, 3, len(sent))
    tracker = bs.SubspaceTracker(
        SCHEME, 0, constellation=constellation, data_blocks=data_blocks, pilot_blocks=1
    )
    stretches = tracker(through_drift(rng, SCHEME, sent, taps, 0.005))
    estimates, truth = errors_over_time(SCHEME, stretches, taps[is_data])
    assert np.linalg.norm(estimates - truth, axis=1).max() < error


@pytest.mark.parametrize("name", ["walsh", "cyclic", "amour"])
def test_finite_alphabet_tracks_from_one_pilot_block(rng, name):
    scheme, data = SCHEMES[name](2, 16, 3), bs.Precoder(16).encode(qpsk(rng, 3000 * 16))
    sent, is_data = with_pilots(scheme, data.reshape(-1, 16), 10**6)
    taps = drifting_taps(rng, 3, len(sent))
    tracker = bs.FiniteAlphabetTracker(scheme, 0, data_blocks=10**6, pilot_blocks=1)
    stretches = tracker(through_drift(rng, scheme, sent, taps, 0.005))
    estimates, truth = errors_over_time(scheme, stretches, taps[is_data])
    assert np.linalg.norm(estimates - truth, axis=1).max() < 0.05


@pytest.mark.parametrize("make", [bs.SubspaceTracker, bs.FiniteAlphabetTracker])
def test_later_pilots_mend_a_jump_of_the_channel(rng, make):
    data = qpsk(rng, 1000 * 16)
    data = data if make is bs.SubspaceTracker else bs.Precoder(16).encode(data)
    sent, _ = with_pilots(SCHEME, data.reshape(-1, 16), 100)
    taps = np.where(np.arange(len(sent))[:, None] < 450, TABLE_I[0], 1j * TABLE_I[0])
    tracker = make(SCHEME, 0, data_blocks=100, pilot_blocks=1)
    stretches = tracker(through_drift(rng, SCHEME, sent, taps, 0.005))
    assert_allclose(stretches[-1].estimate.taps, 1j * TABLE_I[0], atol=0.03)


def test_the_stream_may_be_cut_anywhere(rng):
    samples = despread_blocks(rng, SCHEME, qpsk(rng, 301, 16), TABLE_I[0], 0.01).ravel()
    tracker, pieces = bs.SubspaceTracker(SCHEME, 0, window=50), np.array_split(samples, 97)
    cut = [each for piece in pieces for each in tracker(piece, last=False)] + tracker([])
    whole = bs.SubspaceTracker(SCHEME, 0, window=50)(samples)
    assert_array_equal(np.concatenate([each.samples for each in cut]), samples)
    assert_allclose([each.estimate.taps for each in cut], [each.estimate.taps for each in whole])


def test_a_spell_of_low_rank_keeps_the_last_estimate_and_nan_costs_nothing(rng):
    symbols = qpsk(rng, 1000, 16)
    symbols[300:600] = symbols[300]
    blocks = despread_blocks(rng, SCHEME, symbols, TABLE_I[0], 0.001)
    blocks[[50, 800], 3] = np.nan, np.inf
    stretches = bs.SubspaceTracker(SCHEME, 0)(blocks.ravel())
    failed = [index for index, each in enumerate(stretches) if "rank" in each.failure]
    assert failed
    assert 300 // 32 <= min(failed) <= max(failed) <= 600 // 32
    for each in stretches:
        assert_allclose(each.estimate.taps, stretches[0].estimate.taps, atol=0.02)


@pytest.mark.parametrize(
    ("make", "scheme", "options", "message"),
    [
        (bs.SubspaceTracker, SCHEME, {"window": 15}, "window is 15.* from 16"),
        (
            bs.SubspaceTracker,
            SCHEME,
            {"window": 20, "data_blocks": 2, "pilot_blocks": 1},
            "from 24",
        ),
        (bs.SubspaceTracker, SCHEME, {"constellation": None}, "phase needs one of them"),
        (bs.SubspaceTracker, bs.Cibs(padding="cyclic"), {}, "cyclic prefix"),
        (bs.SubspaceTracker, bs.Cibs(guard=0), {}, "guard is 0"),
        (bs.FiniteAlphabetTracker, SCHEME, {"pilot_blocks": 0}, "pilot_blocks is 0"),
    ],
)
def test_refusals_give_the_reason(make, scheme, options, message):
    with pytest.raises(ValueError, match=message):
        make(scheme, 0, **options)


def test_after_its_last_samples_a_tracker_starts_a_new_stream(rng):
    sent, is_data = with_pilots(SCHEME, qpsk(rng, 150, 16), 100)
    tracker = bs.SubspaceTracker(SCHEME, 0, data_blocks=100, pilot_blocks=1)
    for taps in TABLE_I[:2]:
        blocks = despread_blocks(rng, SCHEME, sent, taps, 0)
        stretches = tracker(blocks.ravel())
        data = np.concatenate([each.samples for each in stretches])
        assert_array_equal(data, blocks[is_data].ravel())
        assert_allclose(stretches[0].estimate.taps, taps, atol=1e-4)
