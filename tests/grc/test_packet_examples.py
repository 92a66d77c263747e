# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of the packet link. Those with a radio are compiled, and never run."""

import re
import runpy
import socket

import pytest

from support.commands import ROOT

EXAMPLES = ROOT / "examples"


def test_the_loopback_follows_its_sliders(run_grc):
    run_grc(
        EXAMPLES / "packet_loopback.grc",
        """
def measures(snr_db, carrier_hz):
    return abs(top.measured[0] - snr_db) < 2 and abs(top.measured[1] - carrier_hz) < 100

wait_until(lambda: measures(20, 10e3))
top.set_snr_db(14)
top.set_carrier_khz(-20)
wait_until(lambda: measures(14, -20e3))
top.set_snr_db(0)
wait_until(lambda: top.counters and top.counters.bad_payloads > 5)
""",
    )


def test_chat_carries_lines_both_ways(compile_grc):
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        ports = first.getsockname()[1], second.getsockname()[1]
    top = runpy.run_path(str(compile_grc(EXAMPLES / "chat.grc")))["chat"](*ports)
    top.start()
    try:
        with (
            socket.create_connection(("127.0.0.1", ports[0]), timeout=60) as a,
            socket.create_connection(("127.0.0.1", ports[1]), timeout=60) as b,
        ):
            for sender, listener, line in (a, b, b"Anyone there?\n"), (b, a, b"Yes.\n"):
                sender.sendall(line)
                assert listener.recv(100) == line
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize("name", ["usrp_downlink_tx", "hackrf_downlink_tx", "usrp_uplink"])
def test_a_transmitter_starts_with_no_frequency_and_the_least_gain(compile_grc, name):
    code = compile_grc(EXAMPLES / f"{name}.grc").read_text()
    assert re.search(r"def __init__\(.*freq=0[,)]", code)
    assert re.search(r"if not self.freq:\s+sys.exit", code)
    assert re.search(r"    snippets_init_before_blocks\(self\).*(usrp_sink|soapy.sink)", code, re.S)
    gains = re.findall(r"self.\w+ = gain(?:_\d)? = (\d+)", code)
    assert sorted(gains) == (["0", "0", "20"] if name == "usrp_uplink" else ["0"])
