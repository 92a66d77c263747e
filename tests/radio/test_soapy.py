# SPDX-License-Identifier: GPL-3.0-or-later
"""The real gr-soapy blocks, on the mock HackRF."""

import sys

import numpy as np
import pytest

PRELUDE = """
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


def test_a_short_loud_burst_leaves_whole_and_saturated(hackrf):
    script = f"""
with streams.send_to(Radio("hackrf", {hackrf.args()!r}, 4e6, 2.45e9)) as sender:
    sender.write(np.full(1000, 2 - 0.5j))
"""
    python(hackrf, script)
    air = hackrf.radiated()
    burst = air[air.real > 0.9]
    assert len(burst) == pytest.approx(2000, abs=2)
    assert np.median(burst.imag) == pytest.approx(-0.5, abs=0.01)
    assert air.real.min() > -0.3
    wanted = {"rate": 8e6, "frequency": 2.45e9, "VGA": 0, "AMP": 0}
    assert wanted.items() <= hackrf.settings().items()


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
