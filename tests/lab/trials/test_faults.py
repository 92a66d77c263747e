# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.engine.identity import plain
from gnuradio.blockspread.lab.sweep.plan import Plan
from gnuradio.blockspread.lab.trials import faults, packets


def trial(**settings):
    plan = Plan({"snr": 200, "channel": "awgn", "users": 2} | settings, "per", None)
    ((only,),) = (curve.values() for curve in plan.trials.values())
    return only


def heard(monkeypatch, **settings):
    """What the receiver is given in the first draw."""
    given = []
    monkeypatch.setattr(bs.PacketReceiver, "__call__", lambda _, x: given.append(x) or [])
    packets._Frames(trial(**settings)).lost(np.random.default_rng(0))
    return given[0]


def test_every_fault_has_a_setting_that_changes_what_is_heard(monkeypatch):
    settings = {"leakage": -10, "tx_iq_gain": 1, "tx_iq_phase": 5, "linewidth": 100, "tone": 1}
    settings |= {"tone_offset": 1e5, "neighbour": 1, "neighbour_offset": 1e6, "bursts": 1000}
    settings |= {"neighbour_width": 1e5, "burst_level": 3, "burst_len": 50, "gain_steps": 9000}
    settings |= {"gain_step": 3, "iq_gain": 1, "iq_phase": 5, "swap_iq": 1}
    assert [name for name, _ in trial(**settings).faults] == sorted(faults.FAULTS)
    first = heard(monkeypatch, **settings)
    for name, value in settings.items():
        assert not np.allclose(heard(monkeypatch, **settings | {name: value // 2}), first), name


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_levels_count_from_the_whole_signal(monkeypatch, direction):
    clean = heard(monkeypatch, direction=direction, payload_len=1000)
    tone = heard(monkeypatch, direction=direction, payload_len=1000, tone=20) - clean
    payload = clean[len(clean) // 2 : -len(clean) // 10]  # an uplink's preambles are louder
    ratio = np.mean(abs(tone) ** 2) / np.mean(abs(payload) ** 2)
    assert 10 * np.log10(ratio) == pytest.approx(20, abs=0.2)


def test_without_faults_a_trial_and_its_sweep_are_named_as_before():
    assert "faults" not in plain(trial())[1]
    assert plain(trial(tone=3))[1]["faults"] == [["tone_db", 3]]
    assert "tone" not in Plan({}, "per", None).settings


def test_a_fault_can_be_the_axis():
    options = {"channel": "awgn", "snr": 25, "max_count": 32, "workers": 1}
    result = bs.error_rates(measure="per", neighbour=[-30, 30], neighbour_width=4e6, **options)
    assert [(row["x"], row["errors"] / row["count"]) for row in result.rows] == [(-30, 0), (30, 1)]


def test_faults_that_cannot_act_are_refused():
    with pytest.raises(ValueError, match="burst_len is given, but means nothing without bursts"):
        trial(burst_len=20)
    with pytest.raises(ValueError, match="tone_offset is 3000000"):
        trial(tone=0, tone_offset=3e6)
    with pytest.raises(ValueError, match="'per' is the one that sends packets"):
        Plan({"tone": 0}, "ber", None)
