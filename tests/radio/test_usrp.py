# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of gr-uhd. Its blocks are replaced, since making one searches the network."""

import dataclasses
import itertools
import json
import time

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio import uhd
from gnuradio.blockspread import cli
from gnuradio.blockspread.radio.devices import Radio
from gnuradio.blockspread.radio.streams import Sender, listen_to, send_to

from support.flowgraphs import data
from support.radios import MockUsrp, usrp_bursts

REAL_BLOCKS = uhd.usrp_sink, uhd.usrp_source
RADIO = Radio("uhd", "type=b200", 1e6, 915e6)


@pytest.fixture(autouse=True)
def usrps(monkeypatch):
    return plug_in(monkeypatch, MockUsrp(), MockUsrp(np.arange(1000)))


def plug_in(monkeypatch, sink, source):
    monkeypatch.setattr(uhd, "usrp_sink", sink.opened)
    monkeypatch.setattr(uhd, "usrp_source", source.opened)
    return sink, source


def test_the_mock_has_only_methods_that_the_real_blocks_have():
    methods = [name for name in vars(MockUsrp) if name.startswith(("get_", "set_"))]
    assert len(methods) > 8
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
    assert (usrp.seen.gains, usrp.seen.rate) == ({0: 0}, 1e6)
    tuning = usrp.seen.tunings[0]
    assert (tuning.target_freq, tuning.rf_freq) == (915e6, 915.5e6)  # it leaks beside the signal


def test_the_receiver_keeps_its_oscillator_out_of_the_signal(usrps):
    with listen_to(dataclasses.replace(RADIO, antenna="RX2")) as listener:
        pieces = iter(listener)
        samples = np.concatenate([next(pieces) for _ in range(5)])
    assert np.array_equal(samples, np.arange(len(samples)) % 1000)
    seen = usrps[1].seen
    assert (seen.tunings[0].target_freq, seen.tunings[0].rf_freq) == (915e6, 915.5e6)
    assert (seen.gains, seen.antenna) == ({0: 25}, "RX2")


def test_two_channels_are_set_alike_and_stay_in_step(monkeypatch):
    _, usrp = plug_in(monkeypatch, MockUsrp(), MockUsrp(np.arange(1000), -np.arange(1000)))
    with listen_to(dataclasses.replace(RADIO, channels=2, gain=7)) as listener:
        samples = np.concatenate(list(itertools.islice(listener, 5)), axis=1)
    assert np.array_equal(samples, np.outer([1, -1], np.arange(samples.shape[1]) % 1000))
    assert list(usrp.seen.arguments[1].channels) == [0, 1]
    assert usrp.seen.gains == {0: 7, 1: 7}
    assert [tuning.rf_freq for tuning in usrp.seen.tunings.values()] == [915.5e6] * 2


@pytest.mark.parametrize(("clock", "divisor"), [(100e6, 24), (122.88e6, 30), (200e6, 50)])
def test_a_fixed_clock_is_divided_evenly_and_the_samples_converted(monkeypatch, clock, divisor):
    radio, rate = dataclasses.replace(RADIO, rate=4e6), clock / divisor
    frame = bs.PacketTransmitter(bs.Link(), [3])([b"hello"])
    sink, _ = plug_in(monkeypatch, MockUsrp(clock=clock), MockUsrp([0]))
    with send_to(radio) as sender:
        sender.write(frame)
    air = data(sink.vector)[int(0.049 * rate) :][: 2 * len(frame)]
    _, source = plug_in(monkeypatch, sink, MockUsrp(air, clock=clock))
    with listen_to(radio) as listener:
        heard = np.concatenate(list(itertools.islice(listener, 2 + len(air) // 30_000)))
    assert sink.get_samp_rate() == source.get_samp_rate() == rate
    loud = np.flatnonzero(abs(air) > 0.05)
    assert np.ptp(loud) / rate == pytest.approx(
        np.ptp(np.flatnonzero(abs(frame) > 0.05)) / 4e6, 1e-3
    )
    packet = bs.PacketReceiver(bs.Link())(heard)[0]
    assert (packet.payload, packet.snr_db > 30) == (b"hello", True)


def test_rx_combines_two_antennas_of_which_each_alone_is_too_weak(
    monkeypatch, tmp_path, rng, capfd
):
    (tmp_path / "sent").write_bytes(payload := rng.bytes(1000))
    assert cli.main(["tx", str(tmp_path / "sent"), "--to", str(tmp_path / "air.cf32")]) == 0
    air = np.fromfile(tmp_path / "air.cf32", np.complex64)
    noise_var = bs.PacketTransmitter(bs.Link()).symbol_energy / 10**0.3  # 3 dB
    heard = [
        bs.RadioModel(4e6, taps=[tap], noise_var=noise_var, gain_db=-12, seed=seed)(air)
        for seed, tap in enumerate([1, -1j])
    ]
    for antennas, status in (1, 1), (2, 0):
        plug_in(monkeypatch, MockUsrp(), MockUsrp(*heard[:antennas]))
        capfd.readouterr()
        options = f"--from uhd --freq 915M --seconds 0.2 --rx-antennas {antennas} --json".split()
        assert cli.main(["rx", *options, "--out", str(tmp_path / str(antennas))]) == status
    assert json.loads(capfd.readouterr().out)["antennas"] == 2
    assert (tmp_path / "2" / "user-00.bin").read_bytes() == payload


def test_tx_fails_if_the_radio_runs_dry(monkeypatch, capfd):
    write = Sender.write

    def slowly(sender, samples):
        write(sender, samples)
        sender.start()
        time.sleep(0.15)

    monkeypatch.setattr(Sender, "write", slowly)
    assert cli.main(["tx", __file__, "--to", "uhd", "--freq", "915M", "--packet-size", "4000"]) == 1
    assert "uhd had nothing to send for" in capfd.readouterr().out


def test_a_rate_beyond_the_clock_gets_advice(monkeypatch):
    plug_in(monkeypatch, MockUsrp(clock=25e6), MockUsrp([0]))
    radio = dataclasses.replace(RADIO, rate=40e6)
    with pytest.raises(ValueError, match=r"give both ends --rate 25M"), send_to(radio):
        pass


def test_a_missing_channel_is_named():
    radio = dataclasses.replace(RADIO, channels=2)
    with pytest.raises(RuntimeError, match=r"images_downloader.*2 channels"), listen_to(radio):
        pass


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"frequency": 915}, "--freq of uhd:type=b200 is 915; .* from 7e.07 to 6e.09"),
        ({"gain": 80}, "--gain .* is 80; .* from 0 to 75"),
        ({"gain": 70, "frequency": 5.8e9}, "--gain .* is 70; .* from 0 to 62"),
        ({"antenna": "J1"}, "--antenna is 'J1'; it must be one of 'TX/RX', 'RX2'"),
    ],
)
def test_what_the_radio_cannot_do_is_refused_before_it_sends(usrps, bad, message):
    with pytest.raises(ValueError, match=message), send_to(dataclasses.replace(RADIO, **bad)):
        pass
    assert not len(data(usrps[0].vector))


def test_a_station_hears_on_one_frequency_and_calls_on_the_other(monkeypatch, tmp_path):
    base = bs.BaseStation(bs.Cibs(2), 1e6)
    sink, source = plug_in(monkeypatch, MockUsrp(), MockUsrp(base.transmit(200_000)))
    line = "station --user 1 --users 2 --rate 1M --to uhd --from uhd --seconds 0.4 --tx-gain 7"
    words = [*line.split(), "--out", str(tmp_path), "--downlink-freq", "915M", "--uplink-freq"]
    assert cli.main([*words, "915.5M"]) == 2
    assert cli.main([*words, "905M"]) == 1
    assert [each.seen.tunings[0].target_freq for each in (sink, source)] == [905e6, 915e6]
    assert sink.seen.gains == {0: 7}
    base.receive(data(sink.vector))
    assert list(base.stations()) == [1]
