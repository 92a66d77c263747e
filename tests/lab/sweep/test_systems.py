# SPDX-License-Identifier: GPL-3.0-or-later
"""Every system and option in a sweep, against closed forms and an independent model's figures."""

import json

import numpy as np
import pytest
import scipy.stats

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.sweep.plan import Plan
from gnuradio.blockspread.lab.trials.space_time_system import first_tap_mse

from support.signals import TABLE_I, jittered_points

Q = scipy.stats.norm.sf
SMALL = {"users": 4, "block_len": 8, "guard": 3}


def trial(measure="ber", channels=None, **settings):
    ((found,),) = (
        each.values() for each in Plan(settings, measure, None, channels).trials.values()
    )
    return found


def rate(batches=1, **settings):
    point, rng = trial(**settings), np.random.default_rng(1)
    return np.mean(
        [
            draws.totals.mean() / (draws.size or 1)
            for draws in (point.run(rng) for _ in range(batches))
        ]
    )


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"users": 1, "ebn0": 3}, 3.4e-3),
        ({"users": 1, "ebn0": 0, "rx_antennas": 2}, 3.4e-3),
        ({"users": 8, "ebn0": 3, "near_far": 30}, 8.0e-2),
    ],
)
def test_projection_meets_the_reference_figures(settings, expected):
    found = rate(
        2, scheme="projection", channel="awgn", guard=0, code_len=15, blocks=1000, **settings
    )
    assert found == pytest.approx(expected, rel=0.35)


def test_the_metrics_and_the_tracker_serve_in_multipath():
    link = {"scheme": "projection", "users": 3, "guard": 3, "channels": TABLE_I, "blocks": 60}
    link |= {"ebn0": 12, "near_far": 20}
    assert rate(**link, metric="joint") == rate(**link, estimator="pilots", offset=5e3) == 0
    assert rate(**link, metric="correlator") > 0.3


def test_space_time_has_the_diversity_of_its_antennas():
    """With orthogonal codes in flat fading, Alamouti's code is maximal-ratio combining."""
    flat = {"users": 2, "guard": 0, "paths": 1, "modulation": "qpsk"}
    for antennas in 1, 2:
        expected = trial(**flat, snr=6 - 3.01 * (antennas - 1), rx_antennas=antennas).theory()
        found = rate(
            100, **flat, scheme="space-time", snr=6, tx_antennas=antennas, codes="walsh", blocks=32
        )
        assert found == pytest.approx(expected, rel=0.25)


def test_space_time_estimates_and_offsets():
    link = {"scheme": "space-time", "users": 3, "guard": 3, "channels": TABLE_I, "snr": 20}
    link |= {"blocks": 400}
    assert rate(**link, estimator="subspace", offset=5e4) == 0
    ideal = link | {"estimator": "subspace-ideal", "equalizer": "subspace_mmse"}
    assert rate(**ideal, known_codes="own") == 0
    assert rate(**ideal, measure="nmse") < rate(**ideal, measure="nmse", known_codes="own") < 0.01
    assert 0 < rate(**ideal, measure="tap-mse", constraint="taps") < 0.01
    assert first_tap_mse(np.array([[[2j, 4j, 0]]]), np.array([[[1, 2, 3j]]])) == 9 / 2


def test_ds_cdma_takes_codes_and_no_guard():
    link = {"scheme": "ds-cdma", "users": 8, "guard": 3, "channels": TABLE_I, "equalizer": "zf"}
    assert trial(**link, snr=10, codes="shift", padding="none").theory() == pytest.approx(
        7.97e-3, rel=0.01
    )
    for codes, chips in ("gold", 31), ("long", 16), (np.eye(8, 9), 9):
        assert trial(**link, snr=10, codes=codes)._scheme().codes.shape[-1] == chips


def test_differential_coding_doubles_the_errors_and_needs_no_pilots():
    plain = Q(10**0.4)
    assert rate(**SMALL, channel="awgn", snr=8, differential="on") == pytest.approx(
        2 * plain, rel=0.1
    )
    blind = SMALL | {"channels": TABLE_I, "snr": 25, "estimator": "subspace", "differential": True}
    assert rate(**blind) == 0


def test_bit_loading_meets_its_own_estimate_and_beats_plain_subcarriers():
    link = SMALL | {"channels": [1, 0.9], "equalizer": "zf", "snr": 12, "scheme": "cibs-cp"}
    taps = np.array([1, 0.9]) / np.hypot(1, 0.9)
    expected = bs.BitLoading(
        bs.Cibs(4, 8, 3, padding="cyclic"), taps, 10**-1.2, bits_per_block=16
    ).ber
    assert rate(**link, precoder="loading") == pytest.approx(expected, rel=0.2)
    assert rate(**link, precoder="ifft") > 3 * expected


def test_matrices_come_from_arrays_or_files_and_survive_json(tmp_path):
    points, matrix = jittered_points(4, 11), np.fft.fft(np.eye(8))
    np.save(tmp_path / "points.npy", points)
    given = SMALL | {"scheme": "amour", "snr": 5, "precoder": matrix}
    plan = Plan(given | {"signature_points": str(tmp_path / "points.npy")}, "ber", None)
    ((first,),) = (each.values() for each in plan.trials.values())
    assert np.allclose(first._scheme().points, points)
    assert np.allclose(first.precoder, matrix)
    settings = json.loads(json.dumps(plan.settings))
    del settings["x"]
    assert trial(**settings) == first


def test_packets_with_known_timing():
    link = SMALL | {"measure": "per", "channel": "awgn", "payload_len": 20, "scheme": "ofdma"}
    expected = 1 - (1 - Q(10**0.45)) ** 192
    ideal = rate(**link | {"scheme": "cibs", "guard": 0}, timing="known", snr=9, coding="uncoded")
    assert expected < ideal < 1.7 * expected  # as the channel is estimated
    assert rate(**link, snr=-10) == 1
    for scheme in "ofdma", "mc-cdma", "ds-cdma":
        assert rate(**link | {"scheme": scheme, "payload_len": 400}, snr=9) < 0.05


def test_one_sweep_holds_all_five_papers():
    schemes = "cibs,amour,shift,projection,space-time"
    plan = Plan(SMALL | {"scheme": schemes, "ebn0": 5, "equalizer": "zf,mmse"}, "ber", None)
    assert len(plan.trials) == 9
    assert {"projection (coded BPSK)", "space-time, ZF", "CIBS, MMSE"} < set(plan.trials)
    assert len({each.channel for curve in plan.trials.values() for each in curve.values()}) == 1


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"scheme": "projection", "equalizer": "zf"}, "use metric"),
        ({"scheme": "projection", "measure": "per"}, "sends no packets"),
        ({"scheme": "projection", "precoder": "ifft"}, "which projection does not have"),
        ({"scheme": "projection", "offset": 5}, "told the channels it must be 0"),
        ({"scheme": "projection", "code_len": 3}, "more users"),
        ({"scheme": "space-time", "near_far": 5}, "share one transmitter"),
        ({"scheme": "space-time", "known_codes": "own"}, "needs every user's codes"),
        ({"scheme": "space-time", "estimator": "subspace", "code_len": 7}, "A1|duplicates"),
        ({"metric": "rls"}, "means nothing to cibs; it is for projection"),
        ({"codes": "no-such"}, "it must be 'walsh', .* a file or a matrix"),
        ({"precoder": "loading"}, "with bit loading it must be 'zf'"),
        ({"measure": "tap-mse"}, "for space-time"),
        ({"scheme": "ofdma", "measure": "per", "timing": "found"}, "no despreader"),
        ({"scheme": "ofdma", "measure": "per", "tone": 3}, "the timing 'known' does not have"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_reason(settings, reason):
    with pytest.raises(ValueError, match=reason):
        trial(**{"users": 4, "guard": 3, "snr": 5} | settings)
