# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples of the packet link. Those with a radio are in test_radio_examples.py."""

import runpy
import socket

from support.commands import ROOT

EXAMPLES = ROOT / "examples"


def test_the_loopback_follows_its_sliders(run_grc):
    run_grc(
        EXAMPLES / "packet_loopback.grc",
        """
def measures(snr_db, carrier_hz):
    seen = top.monitor.readings().get(0)
    return seen and abs(seen.snr_db - snr_db) < 2 and abs(seen.carrier_offset_hz - carrier_hz) < 100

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


def test_numpy_in_place_of_the_equalizer_follows_the_channel(run_grc):
    run_grc(
        EXAMPLES / "own_equalizer.grc",
        """
import numpy as np
from gnuradio import blockspread

assert isinstance(top.equalizer_0, blockspread.BlockwiseBlock)
for echo in 0.2, 0.9:
    top.set_echo(echo)

    def echoed():
        sizes = [np.sort(abs(each.channel)) for each in top.monitor.readings().values()]
        return sizes and abs(sizes[0][-2] / sizes[0][-1] - echo) < 0.15

    wait_until(echoed)
assert top.monitor.readings()[0].loss < 0.3  # the change may cost a packet
""",
    )
