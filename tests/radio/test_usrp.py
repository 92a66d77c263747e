# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of gr-uhd. Its blocks are replaced, since making one searches the network."""

import dataclasses

import numpy as np
import pytest

from gnuradio import uhd
from gnuradio.blockspread.radio.devices import Radio
from gnuradio.blockspread.radio.streams import listen_to, send_to

from support.flowgraphs import data
from support.radios import MockUsrp, usrp_bursts

REAL_BLOCKS = uhd.usrp_sink, uhd.usrp_source
RADIO = Radio("uhd", "type=b200", 1e6, 915e6)


@pytest.fixture(autouse=True)
def usrps(monkeypatch):
    sink, source = MockUsrp(), MockUsrp(np.arange(1000))
    monkeypatch.setattr(uhd, "usrp_sink", sink.opened)
    monkeypatch.setattr(uhd, "usrp_source", source.opened)
    return sink, source


def test_the_mock_has_only_methods_that_the_real_blocks_have():
    methods = [name for name in vars(MockUsrp) if name.startswith(("get_", "set_"))]
    assert len(methods) == 8
    assert all(hasattr(block, name) for block in REAL_BLOCKS for name in methods)


def test_a_transmission_is_one_saturated_burst_at_the_least_gain(usrps):
    with send_to(RADIO) as sender:
        sender.write(np.array([0.5j, 3 - 3j]))
    usrp = usrps[0]
    sent = data(usrp.vector)
    assert usrp_bursts(usrp.vector) == [(0, len(sent), None)]
    assert sent[sent != 0].tolist() == [0.5j, (1 - 1j) * 127 / 128]
    address, stream = usrp.seen.arguments  # a third would name a length tag
    assert (address, stream.cpu_format) == ("type=b200", "fc32")
    assert (usrp.seen.gain, usrp.seen.rate, usrp.seen.tuning.rf_freq) == (0, 1e6, 915e6)


def test_the_receiver_keeps_its_oscillator_out_of_the_signal(usrps):
    with listen_to(dataclasses.replace(RADIO, antenna="RX2")) as listener:
        pieces = iter(listener)
        samples = np.concatenate([next(pieces) for _ in range(5)])
    assert np.array_equal(samples, np.arange(len(samples)) % 1000)
    seen = usrps[1].seen
    assert (seen.tuning.target_freq, seen.tuning.rf_freq) == (915e6, 915.5e6)
    assert (seen.gain, seen.antenna) == (25, "RX2")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"frequency": 915}, "--freq of uhd:type=b200 is 915; .* from 7e.07 to 6e.09"),
        ({"gain": 80}, "--gain .* is 80; .* from 0 to 75"),
        ({"rate": 5e6}, "--rate is 5000000; the nearest .* is 5333333"),
        ({"antenna": "J1"}, "--antenna is 'J1'; it must be one of 'TX/RX', 'RX2'"),
    ],
)
def test_what_the_radio_cannot_do_is_refused_before_it_sends(usrps, bad, message):
    with pytest.raises(ValueError, match=message), send_to(dataclasses.replace(RADIO, **bad)):
        pass
    assert not len(data(usrps[0].vector))
