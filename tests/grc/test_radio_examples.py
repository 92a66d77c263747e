# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples with radios, which run only on mocks, and their twins, which have none."""

import re
import sys

import numpy as np
import pytest
import yaml

from gnuradio import blockspread as bs

from support.commands import ROOT, call, grc_environment
from support.radios import MockHackrf, mock_soapy_environment

EXAMPLES = ROOT / "examples"
NAMES = [f"{radio}_downlink_{end}" for radio in ("usrp", "hackrf") for end in ("tx", "rx")]
NAMES += ["usrp_uplink"]
GREETING = b"Hello from gr-blockspread"

RADIO = re.compile(r"uhd_usrp_s.*|soapy_hackrf_s.*")
ITS_SETTINGS = re.compile(r"freq|gain|address.*|device|needs_.*|common_time")
STAND_IN = re.compile(r"radios?(_\d)?|far_.*|greeting|air|throttle|head|recording|path")


def read(name):
    """The blocks' settings by name, and the wires, with virtual sinks and sources resolved."""
    graph = yaml.safe_load((EXAMPLES / f"{name}.grc").read_text())
    blocks = {each["name"]: (each["id"], each["parameters"]) for each in graph["blocks"]}
    streams = {
        name: settings["stream_id"]
        for name, (kind, settings) in blocks.items()
        if kind.startswith("virtual_")
    }
    feeds = {streams[to]: (by, port) for by, port, to, _ in graph["connections"] if to in streams}
    wires = {
        (*(feeds[streams[by]] if by in streams else (by, out)), to, port)
        for by, out, to, port in graph["connections"]
        if to not in streams
    }
    return {name: block for name, block in blocks.items() if name not in streams}, wires


@pytest.mark.parametrize("name", NAMES)
def test_a_twin_differs_only_in_what_stands_for_the_radio(name):
    (real, real_wires), (twin, twin_wires) = read(name), read(f"{name}_twin")
    shared = real.keys() & twin.keys()
    assert all(real[each] == twin[each] for each in shared)
    assert all(
        RADIO.fullmatch(real[x][0]) or ITS_SETTINGS.fullmatch(x) for x in real.keys() - shared
    )
    assert all(map(STAND_IN.fullmatch, twin.keys() - shared))

    def seen_from_the_shared(wires):
        ends = [
            ((by, out) * (by in shared), (to, port) * (to in shared)) for by, out, to, port in wires
        ]
        return {each for each in ends if any(each)}

    assert seen_from_the_shared(real_wires) == seen_from_the_shared(twin_wires)
    kinds = {kind.removeprefix("blockspread_") for kind, _ in real.values()}
    assert kinds & {"burst_shaper_cc", "frame_sync_cc"}
    assert not kinds & {"packet_transmitter", "packet_receiver"}


@pytest.mark.parametrize("name", ["usrp_downlink_rx", "hackrf_downlink_rx", "usrp_uplink"])
def test_a_receivers_twin_shows_both_users(name, run_grc):
    run_grc(
        EXAMPLES / f"{name}_twin.grc",
        """
wait_until(lambda: [each.packets > 2 for each in top.monitor.readings().values()] == [True] * 2)
assert all(each.loss == 0 and each.snr_db > 15 for each in top.monitor.readings().values())
needed, shown = top.top_widget.minimumSizeHint(), top.top_scroll.viewport().size()
assert needed.width() <= shown.width() and needed.height() <= shown.height(), (needed, shown)
""",
    )


@pytest.mark.parametrize(("radio", "per_chip", "turn"), [("usrp", 2, 1), ("hackrf", 4, 1j)])
def test_a_transmitters_twin_records_the_greeting(radio, per_chip, turn, run_grc, tmp_path):
    check = f"wait_until(lambda: top.recording.nitems_read(0) > {per_chip**3 * 60_000})"
    run_grc(EXAMPLES / f"{radio}_downlink_tx_twin.grc", check)
    samples = np.fromfile(tmp_path / "air.cf32", np.complex64)
    samples *= np.resize(turn ** -np.arange(4.0), len(samples))
    link = bs.Link(sample_rate=2e6 * per_chip, samples_per_chip=per_chip)
    heard = {(packet.user, packet.payload) for packet in bs.PacketReceiver(link)(samples)}
    assert heard == {(0, GREETING), (1, GREETING)}


@pytest.mark.parametrize("name", ["usrp_downlink_tx", "hackrf_downlink_tx", "usrp_uplink"])
def test_a_transmitter_starts_with_no_frequency_and_the_least_gain(compile_grc, name):
    code = compile_grc(EXAMPLES / f"{name}.grc").read_text()
    assert re.search(r"def __init__\(.*freq=0[,)]", code)
    assert re.search(r"if not self.freq:\s+sys.exit", code)
    assert re.search(r"    snippets_init_before_blocks\(self\).*(usrp_sink|soapy.sink)", code, re.S)
    gains = re.findall(r"self.\w+ = gain(?:_\d)? = (\d+)", code)
    assert sorted(gains) == (["0", "0", "20"] if name == "usrp_uplink" else ["0"])


ON_MOCK_HACKRFS = """
import os, runpy, time
from PyQt5 import Qt

application = Qt.QApplication([])
sender, receiver = tops = [
    runpy.run_path(str(path))[path.stem](freq=2.45e9, device=device) for path, device in ends
]
for top in tops:
    top.start()
while [each.packets > 1 for each in receiver.monitor.readings().values()] != [True] * 2:
    time.sleep(0.01)
print(receiver.monitor.readings()[1].carrier_offset_hz, flush=True)
os._exit(0)
"""


def test_the_hackrf_examples_reach_each_other_on_the_mock_driver(compile_grc, tmp_path):
    environment = mock_soapy_environment(tmp_path)
    environment |= {"HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    radios, ends = [], []
    for end, habits in ("tx", {"leakage": 0.2}), ("rx", {"loss": 38, "ppm": 10}):
        (tmp_path / end).mkdir()
        radios.append(MockHackrf(environment, tmp_path / end))
        program = compile_grc(EXAMPLES / f"hackrf_downlink_{end}.grc")
        ends.append((program, radios[-1].args(air="cable", **habits)))
    script = f"from pathlib import PosixPath\nends = {ends!r}\n{ON_MOCK_HACKRFS}"
    done = radios[0].run(sys.executable, "-c", script)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) == pytest.approx(-10 * 2448, abs=100)
    wanted = {"bandwidth": 8e6, "frequency": 2.448e9, "AMP": 0}
    assert all(wanted.items() <= radio.settings().items() for radio in radios)


ON_MOCK_USRPS = """
import runpy, sys, time
from PyQt5 import Qt
from gnuradio import uhd
from support.radios import MockUsrp

application, tops = Qt.QApplication([]), []

def made(path, **habits):
    uhd.usrp_sink = lambda *arguments: MockUsrp(**habits).opened(*arguments)
    uhd.usrp_source = lambda *arguments: MockUsrp([0], **habits).opened(*arguments)
    names = runpy.run_path(str(path))
    tops.append(names[path.stem](freq=915e6))
    try:
        names["snippets_main_after_init"](tops[-1])
    except SystemExit as refusal:
        return str(refusal)
    return tops[-1]

assert "that it has, such as 4096000." in made(downlink, clock=122.88e6)
assert "that it has, such as 4096000." in made(uplink, clock=122.88e6)
assert "has not locked" in made(uplink, has_reference=False)
assert "sees no PPS" in made(uplink, has_pps=False)
top = made(uplink)
assert top.usrp.seen.time == top.usrp_0.seen.time == top.usrp_1.seen.time
assert abs(top.usrp.seen.time - time.time()) < 10
sinks = [top.usrp_0, top.usrp_1, made(downlink).usrp]
for sink in sinks:  # without a length tag, gr-uhd opens a burst that nothing ends
    assert sink.seen.arguments[2] == "packet_len"
    assert (sink.seen.tunings[0].target_freq, sink.seen.tunings[0].rf_freq) == (915e6, 917e6)
"""


def test_the_usrp_examples_refuse_a_wrong_rate_a_missing_reference_and_a_missing_pps(
    compile_grc, tmp_path
):
    downlink, uplink = (compile_grc(EXAMPLES / f"usrp_{x}.grc") for x in ("downlink_tx", "uplink"))
    script = f"from pathlib import PosixPath\ndownlink, uplink = {downlink!r}, {uplink!r}\n"
    script += ON_MOCK_USRPS + "import os; os._exit(0)"  # Qt may crash in Python's last collection
    call(sys.executable, "-c", script, env=grc_environment(tmp_path), cwd=ROOT / "tests")
