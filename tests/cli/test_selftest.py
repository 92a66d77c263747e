# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault is planted in the radio model. tests/radio/test_soapy.py plants them in a driver."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread import cli
from gnuradio.blockspread.radio import streams
from gnuradio.blockspread.radio.recordings.reader import read_recording
from gnuradio.blockspread.radio.selftest import bench

from support.commands import ROOT


@pytest.fixture(autouse=True)
def no_radio(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(streams, "open_device", lambda *_, **__: pytest.fail("it opens a radio"))


@pytest.fixture
def selftest(monkeypatch, capfd):
    def selftest(*options, **faults):
        monkeypatch.setattr(bench, "MODEL", bench.MODEL | faults)
        status = cli.main(["selftest", "--json", *map(str, options)])
        result = json.loads(capfd.readouterr().out)
        assert status == any(each["verdict"] == "fault" for each in result["checks"].values())
        return result

    return selftest


def shape(value):
    if isinstance(value, dict):
        return {key: shape(each) for key, each in value.items()}
    if isinstance(value, list):
        return shape(value[0])
    return "number" if isinstance(value, int | float) else type(value)


def test_sound_radios_pass_and_their_samples_are_kept(selftest):
    Path("selftest.sigmf").write_text("an earlier test")
    result = selftest()
    assert {each["verdict"] for each in result["checks"].values()} == {"ok"}
    assert [step["clipped"] > 0.01 for step in result["steps"]] == [False] * 4 + [True]
    assert result["rx_gain_db"] in (20, 30)
    stored = json.loads((ROOT / "tests" / "fixtures" / "selftest-v1.json").read_text())
    assert (shape(result), result["format_version"]) == (shape(stored), 1)

    assert result["recording"] == "selftest-2.sigmf"
    with read_recording(Path(result["recording"]), None) as reader:
        assert len(bs.PacketReceiver(bs.Link())(np.concatenate(list(reader)))) >= 9 * 16


def image_db(gain_db):
    gain = 10 ** (gain_db / 20)
    return 20 * math.log10((gain - 1) / (gain + 1))


@pytest.mark.parametrize(
    ("faults", "name", "value", "verdict", "cure"),
    [
        ({"carrier_offset_hz": -600e3}, "carrier_offset", (-600e3, 50), "fault", "by -600 kHz"),
        ({"clock_offset_ppm": 110}, "clock_offset", (110, 4), "warning", "10 MHz reference"),
        ({"linewidth_hz": 30}, "phase_noise", (30, 8), "warning", "--block-len"),
        ({"leakage_db": -10, "taps": [1]}, "leakage", (-10, 0.5), "warning", "DC offset"),
        ({"iq_gain_db": 2}, "image", (image_db(2), 0.5), "warning", "the receiver's"),
        (
            {"tx_iq_gain_db": 2, "taps": [1]},
            "image",
            (image_db(2), 0.5),
            "warning",
            "transmitter's",
        ),
        ({"swap_iq": True}, "image", None, "warning", "Exchange its I and Q"),
        ({"drops_per_second": 15, "drop_len": 700}, "dropped_samples", None, "fault", "receiving"),
        ({"taps": [9]}, "clipping", None, "fault", "Lower the receive gain"),
        ({"taps": [0.05]}, "level", None, "warning", "Raise the receive gain"),
        ({"taps": [1e-6], "tone_db": 0, "tone_hz": 4e5}, "snr", None, "fault", "--tx-gain 50"),
    ],
    ids=lambda each: next(iter(each)) if isinstance(each, dict) else "",
)
def test_a_fault_is_named_with_its_size_and_cure(selftest, faults, name, value, verdict, cure):
    gain = 10 if name == "level" else 20
    checks = selftest("--rx-gain", gain, **faults)["checks"]
    assert checks[name]["verdict"] == verdict
    assert cure in checks[name]["cure"]
    if value:
        assert checks[name]["value"] == pytest.approx(value[0], abs=value[1])
    if name == "dropped_samples":
        assert abs((checks[name]["value"] + 350) % 700 - 350) < 10
    innocent = {"carrier_offset", "clock_offset", "phase_noise", "leakage", "dropped_samples"}
    assert {checks[each]["verdict"] for each in innocent - {name}} <= {"ok", "unknown"}


@pytest.mark.parametrize("gain", [0, 14])
def test_the_gain_that_is_advised_cures_a_weak_signal(selftest, gain):
    weak = selftest("--tx-gain", gain, "--rx-gain", 50 - gain)["checks"]
    assert {weak[each]["verdict"] for each in ("phase_noise", "leakage", "image")} == {"ok"}
    advised = float(weak["snr"]["cure"].rstrip(".").split("--tx-gain")[1])
    cured = selftest("--tx-gain", advised, "--rx-gain", 55 - advised)["checks"]["snr"]
    assert cured["value"] == pytest.approx(22.5, abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--to uhd --freq 915M", "--from is missing"),
        ("--from uhd --freq 915M", "--to is missing"),
        ("--to uhd --from uhd", "needs --freq"),
        ("--to air.cs8 --from uhd --freq 915M", "it must be a radio"),
        ("--to hackrf --from hackrf --freq 915M", "cannot send and receive at once"),
        ("--record air.cs8", "must end in .sigmf"),
        ("--rx-gain 99", "from 0 to 60"),
        ("--rate 10k", "--rate is"),
    ],
)
def test_nothing_is_sent_or_kept_after_a_mistake(options, message, capfd):
    assert cli.main(["selftest", *options.split()]) == 2
    assert message in capfd.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("late", [300, 5660])
def test_a_capture_that_starts_within_a_frame_has_dropped_nothing(selftest, monkeypatch, late):
    first = bench._first
    monkeypatch.setattr(bench, "_first", lambda pieces, count: first(pieces, count + late)[late:])
    assert {each["verdict"] for each in selftest()["checks"].values()} == {"ok"}
