# SPDX-License-Identifier: GPL-3.0-or-later
"""The real gr-soapy blocks, on the mock HackRF."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.commands import BLOCKSPREAD

PRELUDE = """
import time
import numpy as np
from gnuradio import blocks, gr, soapy
from gnuradio.blockspread.radio import streams
from gnuradio.blockspread.radio.devices import Radio
"""


def python(hackrf, script):
    result = hackrf.run(sys.executable, "-c", PRELUDE + script)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(("count", "radiated"), [(1000, 0), (16 * 131_072 + 5, 131_072)])
def test_the_mock_keeps_the_last_buffers_and_wraps_around(hackrf, count, radiated):
    script = f"""
flowgraph = gr.top_block()
sink = soapy.sink("driver=hackrf", "fc32", 1, {hackrf.args()!r}, "", [""], [""])
flowgraph.connect(blocks.vector_source_c([1.1], True), blocks.head(8, {count}), sink)
flowgraph.run()
"""
    python(hackrf, script)
    assert len(hackrf.radiated()) == radiated
    assert (hackrf.radiated().real < -0.9).all()


def test_a_short_loud_burst_leaves_whole_saturated_and_beside_the_leakage(hackrf):
    script = f"""
with streams.send_to(Radio("soapy", {hackrf.args(serial=1)!r}, 4e6, 2.45e9, 30)) as sender:
    sender.write(np.full(1000, 2))
"""
    python(hackrf, script)
    air = hackrf.radiated()
    burst = np.flatnonzero(abs(air) > 0.9)
    assert len(burst) == pytest.approx(2000, abs=4)
    centred = air[burst] * np.exp(-2j * np.pi * 2e6 / 8e6 * burst)
    assert abs(np.angle(centred / centred.mean())).max() < 0.8  # nothing has wrapped around
    wanted = {"rate": 8e6, "bandwidth": 8e6, "frequency": 2.448e9, "VGA": 30, "AMP": 0}
    assert wanted.items() <= hackrf.settings().items()


def test_a_silent_underflow_is_reported(hackrf):
    script = f"""
with streams.send_to(Radio("hackrf", {hackrf.args(realtime=1)!r}, 4e6, 2.45e9)) as sender:
    sender.write(np.full(400_000, 0.5))
    sender.start()
    time.sleep(0.7)
    sender.write(np.full(400_000, 0.5))
print(sender.faults)
"""
    said = float(re.search(r"had nothing to send for (\S+) s", python(hackrf, script))[1])
    gap = np.diff(np.flatnonzero(abs(hackrf.radiated()) > 0.2)).max() / 8e6
    assert 0.4 < said < gap + 0.2


def test_tuning_off_centre_removes_the_spike_and_keeps_the_band(hackrf, tmp_path):
    frequencies = np.array([-1.44e6, 0.2e6, 1.44e6])
    tones = np.exp(2j * np.pi * np.outer(np.arange(400_000), frequencies / 8e6)).sum(axis=1)
    np.rint(tones.view(float) * 32).astype(np.int8).tofile(hackrf.air)
    script = f"""
with streams.listen_to(Radio("hackrf", {hackrf.args()!r}, 4e6, 2.45e9, gain=102)) as listener:
    pieces = iter(listener)
    np.save({str(tmp_path / "heard")!r}, np.concatenate([next(pieces), next(pieces)]))
"""
    python(hackrf, script)
    spectrum = abs(np.fft.fft(np.load(tmp_path / "heard.npy")[1000:41_000])) / 40_000
    bins = (frequencies / 100).astype(int)
    np.testing.assert_allclose(spectrum[bins], 32 / 127, rtol=0.02)
    assert np.delete(spectrum, bins).max() < 0.002  # the spike was 0.14
    wanted = {"frequency": 2.448e9, "bandwidth": 8e6, "LNA": 40, "VGA": 62, "AMP": 0}
    assert wanted.items() <= hackrf.settings().items()


def test_a_radio_that_stalls_is_given_up(hackrf):
    script = f"""
streams.PATIENCE = 0.2
radio = Radio("hackrf", {hackrf.args(stall=1)!r}, 4e6, 2.45e9)
with streams.listen_to(radio) as listener:
    print(list(listener), listener.faults)
del listener
try:
    with streams.send_to(radio) as sender:
        sender.write(np.ones(10))
except RuntimeError as error:
    print(error)
"""
    heard, sent = python(hackrf, script).splitlines()[-2:]
    assert heard.startswith("[] [")
    assert "has given no samples for 0.2 s" in heard
    assert "has taken no samples for 0.2 s" in sent


def command(hackrf, *arguments):
    return hackrf.run(*BLOCKSPREAD, *arguments, "--freq", 2.45e9, "--json")


@pytest.mark.parametrize(
    ("radio", "rate", "ppm"), [("hackrf:", 4e6, 40), ("soapy:driver=hackrf,", 20e6, -40)]
)
def test_files_cross_between_two_hackrfs(hackrf, tmp_path, rng, radio, rate, ppm):
    files = [tmp_path / str(user) for user in range(16)]
    for path in files:
        path.write_bytes(rng.bytes(1500))
    sent = command(hackrf, "tx", *files, "--to", radio + hackrf.args(leakage=0.02), "--rate", rate)
    assert sent.returncode == 0, sent.stderr
    centre = hackrf.settings()["frequency"]
    clocked = bs.RadioModel(1, clock_offset_ppm=ppm)(hackrf.radiated())
    np.rint(clocked.view(np.float32) * 127).clip(-127, 127).astype(np.int8).tofile(hackrf.air)
    options = "--out", tmp_path / "out", "--rate", rate, "--seconds", 2
    heard = command(hackrf, "rx", "--from", radio + hackrf.args(ppm=ppm, centre=centre), *options)
    assert heard.returncode == 0, heard.stdout + heard.stderr

    result = json.loads(heard.stdout)
    assert result["seconds"] < 1  # it stopped by itself
    for path, user in zip(files, result["users"], strict=True):
        assert Path(user["output"]).read_bytes() == path.read_bytes()
        assert user["carrier_offset_hz"] == pytest.approx(-2450 * ppm, abs=500)
        assert user["clock_offset_ppm"] == pytest.approx(ppm, abs=3)


def test_any_other_radio_starts_at_its_least_gain_and_leaks_beside_the_signal(hackrf):
    sent = command(hackrf, "tx", __file__, "--to", "soapy:driver=other," + hackrf.args())
    assert sent.returncode == 0, sent.stderr
    wanted = {"rate": 8e6, "bandwidth": 8e6, "frequency": 2.448e9, "VGA": 0}
    assert wanted.items() <= hackrf.settings().items()
    powers = abs(np.fft.fft(hackrf.radiated()[2**19 : 2**20])) ** 2
    assert powers[abs(np.fft.fftfreq(2**19, 1 / 8e6) - 2e6) < 1.35e6].sum() > 0.99 * powers.sum()


def test_other_radios_get_their_gain_a_rate_that_they_have_or_advice(hackrf):
    script = f"""
from gnuradio.blockspread.radio.devices import open_device

for driver, *settings in [
    ("rtlsdr", 0.5e6, 915e6),
    ("rtlsdr", 4e6, 915e6),
    ("rtlsdr", 2e6, 2.45e9),
    ("hackrf", 4.3e6, 915e6),
    ("pluto", 4e6, 915e6),
    ("other", 4e6, 5.8e9, 70),
    ("other", 4e6, 915e6, 70),
]:
    try:
        radio = Radio("soapy", f"driver={{driver}},{hackrf.args()}", *settings)
        print(open_device(radio, sending=False).rate)
    except ValueError as error:
        print(error)
"""
    endings = ["1000000.0", "--rate 2M", "to 1.764e+09", "9000000.0"]
    endings += ["4000000.0", "from 0 to 62", "8000000.0"]
    for line, ending in zip(python(hackrf, script).splitlines()[-7:], endings, strict=True):
        assert line.endswith(ending)
    assert hackrf.settings()["VGA"] == 70  # so its automatic control was off


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--gain", 48], "from 0 to 47"),
        (["--rate", 30e6], "give both ends --rate 20M"),
        (["--to", "hackrf:serial=1"], "cannot open hackrf:serial=1"),
    ],
)
def test_what_a_hackrf_cannot_do_is_refused_before_it_sends(hackrf, options, message):
    place = [] if "--to" in options else ["--to", "hackrf:" + hackrf.args()]
    sent = command(hackrf, "tx", __file__, *place, *options)
    assert (sent.returncode, hackrf.air.exists()) == (2, False)
    assert message in sent.stderr


def selftest(hackrf, tmp_path, driver, sending, hearing, *options):
    to, source = (
        f"soapy:driver={driver},{hackrf.args(air='cable', **each)}" for each in (sending, hearing)
    )
    options = "--to", to, "--from", source, "--record", tmp_path / "kept.sigmf", *options
    done = command(hackrf, "selftest", *options)
    assert done.returncode in (0, 1), done.stderr
    return json.loads(done.stdout)


def test_selftest_finds_a_hackrfs_leakage_and_image_beside_the_signal(hackrf, tmp_path):
    sending, hearing = {"leakage": 0.05, "loss": 3}, {"image": 0.1, "ppm": 8, "loss": 40}
    result = selftest(hackrf, tmp_path, "hackrf", sending, hearing, "--rx-gain", 40)
    checks = result["checks"]
    # On a busy computer the mock is slower than the radio, but loses nothing.
    assert {each["verdict"] for name, each in checks.items() if name != "dropped_samples"} == {"ok"}
    assert checks["leakage"]["value"] == pytest.approx(-14, abs=0.5)
    assert checks["image"]["value"] == pytest.approx(-20, abs=0.5)
    assert checks["carrier_offset"]["value"] == pytest.approx(-8 * 2448, abs=20)


def test_selftest_names_the_faults_of_a_driver(hackrf, tmp_path):
    sending = {"leakage": 0.05, "loss": 10}
    hearing = {"image": 0.1, "ppm": 30, "clock": 100, "linewidth": 5}
    slow = {"fastest": 1e6}  # so it cannot be tuned off centre
    result = selftest(hackrf, tmp_path, "other", sending | slow, hearing | slow, "--rate", "1M")
    assert result["steps"][-1]["clipped"] > 1e-4 >= result["steps"][0]["clipped"]
    for name, value, within in [
        ("carrier_offset", -30 * 2450, 20),
        ("clock_offset", 100, 5),
        ("phase_noise", 5, 2),
        ("leakage", -14, 0.5),
        ("image", -20, 0.5),
    ]:
        assert result["checks"][name]["value"] == pytest.approx(value, abs=within), name
        assert result["checks"][name]["verdict"] in ("warning", "fault"), name


def test_selftest_counts_the_samples_that_a_driver_drops(hackrf, tmp_path):
    """Apart from the other faults, as each drop coarsens the measurement of the clock."""
    sending, hearing = {"loss": 10, "fastest": 1e6}, {"drop": 150_000, "fastest": 1e6}
    result = selftest(hackrf, tmp_path, "other", sending, hearing, "--rate", "1M")
    dropped = result["checks"]["dropped_samples"]
    assert dropped["verdict"] == "fault"
    assert round(dropped["value"], -1) in (2000, 3000)  # by where the capture starts


def test_selftest_names_too_much_signal_and_too_little(hackrf, tmp_path):
    loud = selftest(hackrf, tmp_path, "other", {"loss": -14}, {}, "--rate", "2M")["checks"]
    assert "add 20 dB of attenuation" in loud["clipping"]["cure"]
    options = "--rate", "2M", "--rx-gain", 0
    weak = selftest(hackrf, tmp_path, "other", {"loss": 36}, {}, *options)["checks"]
    assert (weak["level"]["verdict"], weak["snr"]["cure"][:9]) == ("warning", "Send with")
