# SPDX-License-Identifier: GPL-3.0-or-later
"""The real gr-soapy blocks, on the mock HackRF."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from gnuradio import blockspread as bs

from support.commands import BLOCKSPREAD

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


def test_a_lone_pdu_crosses_with_the_blocks_wired_as_in_the_examples(hackrf):
    script = f"""
import pmt
from gnuradio import blockspread as bs
from gnuradio.blockspread.radio.devices import open_source

def run(*chain):
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    flowgraph.run()

link = bs.Link(sample_rate=8e6, samples_per_chip=4)
transmitter = bs.packet_transmitter(link, [5], mode="continuous")
pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(1, [7]))
transmitter.to_basic_block()._post(pmt.intern("in0"), pdu)
sink = soapy.sink("driver=hackrf", "fc32", 1, {hackrf.args()!r}, "", [""], [""])
run(transmitter, blocks.head(8, 17 * 131_072), sink)

source = open_source(Radio("hackrf", {hackrf.args(ppm=40)!r}, 4e6, 2.45e9))
receiver = bs.packet_receiver(bs.Link(), [5])
run(*source.blocks, blocks.head(8, 200_000), receiver)
assert receiver.counters().packets == 1, receiver.counters()
"""
    python(hackrf, script)


def command(hackrf, *arguments):
    return hackrf.run(*BLOCKSPREAD, *arguments, "--freq", 2.45e9, "--json")


@pytest.mark.parametrize(
    ("radio", "rate", "ppm"), [("hackrf:", 4e6, 40), ("soapy:driver=hackrf,", 20e6, -40)]
)
def test_files_cross_between_two_hackrfs(hackrf, tmp_path, rng, radio, rate, ppm):
    files = [tmp_path / str(user) for user in range(16)]
    for path in files:
        path.write_bytes(rng.bytes(1500))
    sent = command(hackrf, "tx", *files, "--to", radio + hackrf.args(), "--rate", rate)
    assert sent.returncode == 0, sent.stderr
    clocked = bs.RadioModel(1, clock_offset_ppm=ppm)(hackrf.radiated())
    np.rint(clocked.view(np.float32) * 127).clip(-127, 127).astype(np.int8).tofile(hackrf.air)
    options = "--out", tmp_path / "out", "--rate", rate, "--seconds", 2
    heard = command(hackrf, "rx", "--from", radio + hackrf.args(ppm=ppm), *options)
    assert heard.returncode == 0, heard.stdout + heard.stderr

    result = json.loads(heard.stdout)
    assert result["seconds"] < 1  # it stopped by itself
    for path, user in zip(files, result["users"], strict=True):
        assert Path(user["output"]).read_bytes() == path.read_bytes()
        assert user["carrier_offset_hz"] == pytest.approx(-2450 * ppm, abs=500)
        assert user["clock_offset_ppm"] == pytest.approx(ppm, abs=3)


def test_any_other_radio_starts_at_its_least_gain_and_on_the_frequency(hackrf):
    sent = command(hackrf, "tx", __file__, "--to", "soapy:driver=other," + hackrf.args())
    assert sent.returncode == 0, sent.stderr
    wanted = {"rate": 4e6, "frequency": 2.45e9, "VGA": 0, "AMP": 0}
    assert wanted.items() <= hackrf.settings().items()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--gain", 48], "from 0 to 47"),
        (["--rate", 4.3e6], "--rate is 4300000; for a HackRF"),
        (["--to", "hackrf:serial=1"], "cannot open hackrf:serial=1"),
    ],
)
def test_what_a_hackrf_cannot_do_is_refused_before_it_sends(hackrf, options, message):
    sent = command(hackrf, "tx", __file__, "--to", "hackrf:" + hackrf.args(), *options)
    assert (sent.returncode, hackrf.air.exists()) == (2, False)
    assert message in sent.stderr
