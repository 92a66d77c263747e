# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest

from gnuradio.blockspread.lab.sweep.plan import Plan
from gnuradio.blockspread.lab.sweep.values import parse_values
from gnuradio.blockspread.lab.trials.channel import Channel
from gnuradio.blockspread.lab.trials.packets import PacketTrial
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial


def plan(measure="ber", x=None, channels=None, **settings):
    return Plan(settings, measure, x, channels)


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("0:7:2", [0, 2, 4, 6]),
        ("-1:1", [-1, 0, 1]),
        ("10:0:-5", [10, 5, 0]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        (["3, 1e3", "3"], [3, 1000]),
        (np.arange(2, dtype=np.float32), [0, 1]),
        (5, [5]),
    ],
)
def test_values(given, values):
    assert parse_values("snr", given, numeric=True) == values


@pytest.mark.parametrize(
    "given", ["", "a", "0:2:20", "0:1:0", "5:0", "1:2:3:4", "nan", "0:1e300", "1,,2", [], [[1]], 1j]
)
def test_bad_values(given):
    with pytest.raises(ValueError, match="^snr "):
        parse_values("snr", given, numeric=True)


def test_the_first_number_that_varies_is_the_axis_and_the_rest_make_curves():
    settings = {"ebn0": [0, 5], "users": [2, 4], "equalizer": "zf,dfe", "guard": 2}
    found = plan(**settings)
    assert list(found.trials) == ["M = 2, ZF", "M = 2, DFE", "M = 4, ZF", "M = 4, DFE"]
    assert found.trials["M = 4, ZF"][5] == SymbolTrial(
        users=4, guard=2, equalizer="zf", ebn0_db=5, channel=Channel("rayleigh", paths=3)
    )
    assert list(plan(**settings, x="users").trials["Eb/N0 5 dB, DFE"]) == [2, 4]


@pytest.mark.parametrize(
    ("name", "field"),
    [("near_far", "near_far_db"), ("offset", "offset_hz"), ("block_len",) * 2, ("users",) * 2],
)
def test_another_axis_holds_the_snr_still(name, field):
    [curve] = plan(**{name: [8, 16]}).trials.values()
    assert [(getattr(each, field), each.snr_db) for each in curve.values()] == [(8, 10), (16, 10)]


def test_a_channel_gets_only_the_settings_that_it_has():
    found = plan(channel="awgn,tdl-a", doppler=[0, 50], delay_spread=100)
    assert found.trials["AWGN"][50].channel == Channel()
    assert found.trials["TDL-A"][50].channel == Channel("tdl-a", doppler_hz=50, delay_spread_ns=100)


def test_packets_points_and_taps():
    assert plan("per", snr=3, channel="awgn", coding="uncoded").trials["CIBS"][3] == PacketTrial(
        snr_db=3, coded=False
    )
    trial = plan(scheme="amour", points=9, block_len=4, guard=1, channels=[[1, 1j], [1]])
    trial = trial.trials["AMOUR"][0]
    assert (trial.users, trial.options, trial.channel.model) == (2, (("points", 9),), "fixed")


def test_a_default_that_is_spelt_out_is_the_same_setting():
    assert plan(users="16.0", paths=9, snr="0:20:2").settings == plan().settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"users": [4, 0]}, "with M = 0: users is 0"),
        ({"guard": -1}, "guard is -1"),
        ({"snr": 1, "ebn0": 1}, "only one"),
        ({"channel": "awgn", "doppler": 5}, "doppler means nothing to the channel awgn"),
        ({"channel": "eva", "channels": [1]}, "'fixed', which is not chosen"),
        ({"payload_len": 5}, "setting of packets"),
        ({"measure": "per", "estimator": "pilots"}, "setting of uncoded symbols"),
        ({"x": "scheme"}, "x is 'scheme'"),
        ({"snr": "0:99", "near_far": "0:99"}, "10000 points"),
        ({"points": 70}, "amour alone"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        plan(**settings)


def test_a_misspelt_setting():
    with pytest.raises(TypeError, match="no setting 'snr_db'; try snr"):
        plan(snr_db=3)


def test_curves_have_settings_of_their_own():
    curves = [{"equalizer": "dfe"}, {"scheme": "amour", "points": 9, "guard": 1, "channel": "awgn"}]
    common = {"snr": [0, 5], "users": 2, "block_len": 8, "doppler": 10}
    found = Plan(common, "ber", None, curves=curves)
    link = {"users": 2, "block_len": 8, "shortcut": True}
    fading = Channel("rayleigh", paths=9, doppler_hz=10)
    amour = {"scheme": "general-amour", "options": {"points": 9}, "guard": 1}
    assert found.trials == {
        "CIBS, L = 8, DFE, Rayleigh": {
            db: SymbolTrial(**link, snr_db=db, equalizer="dfe", channel=fading) for db in (0, 5)
        },
        "AMOUR, L = 1, J = 9, MMSE, AWGN": {
            db: SymbolTrial(**link, **amour, snr_db=db) for db in (0, 5)
        },
    }
    again = dict(found.settings)
    apart = {name: again.pop(name) for name in ("measure", "x", "curves")}
    assert Plan(again, **apart).trials == found.trials


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ([], "list of dicts"),
        ({"scheme": "cibs"}, "list of dicts"),
        ([{"snr": 3}], "also swept"),
        ([{"equalizer": "zf,mmse"}], "2 values of equalizer"),
        ([{"rice_factor": 2}], "means nothing"),
        ([{"scheme": "ofdma", "equalizer": "dfe"}], "with .*OFDMA, DFE"),
    ],
)
def test_bad_curves(curves, message):
    with pytest.raises(ValueError, match=message):
        Plan({"snr": [0, 5]}, "ber", None, curves=curves)


def test_ebn0_as_the_axis_has_a_default_range():
    [curve] = plan(x="ebn0", users=2).trials.values()
    assert [trial.ebn0_db for trial in curve.values()] == list(range(0, 21, 2))


def test_a_huge_value_is_named_as_it_was_given():
    with pytest.raises(ValueError, match=r"guard is 1e\+300;"):
        plan(guard="1e300")
