# SPDX-License-Identifier: GPL-3.0-or-later
"""`base`, `station`, `ether` and `network`, on sockets in each test's own folder."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from gnuradio import blocks, gr, zeromq
from gnuradio.blockspread import cli
from gnuradio.blockspread.cli.parser import Parser

from support.commands import ROOT

STORED = json.loads((ROOT / "tests" / "fixtures" / "network-v1.json").read_text())


@pytest.fixture
def folder(monkeypatch):
    with tempfile.TemporaryDirectory() as name:  # short, as a socket's path must be
        monkeypatch.chdir(name)
        yield Path(name)
        monkeypatch.undo()


def run(line):
    name, *words = line.split()
    parser = Parser()
    cli._SUBCOMMANDS[name].add_arguments(parser)
    return cli._SUBCOMMANDS[name].run(parser.parse(words))


def keys(value):
    if isinstance(value, list):
        return set().union(*map(keys, value))
    if isinstance(value, dict):
        return {(key, *path) for key in value for path in keys(value[key]) | {()}}
    return set()


def assert_has_version_1(name, report):
    assert report.fields["format_version"] == 1
    assert keys(STORED[name]) <= keys(json.loads(report.as_json()))


def test_network_carries_files_between_separate_programs():
    report = run("network --stations 1 --size 3k")
    assert report.complete
    assert report.fields["intact"] == 2
    assert report.fields["stations"][0]["snr_db"] == pytest.approx(22, abs=2)
    assert "kbit/s" in report.text
    assert_has_version_1("network", report)


def test_a_station_without_a_file_gets_the_base_stations(folder):
    data = np.random.default_rng(0).bytes(5000)
    (folder / "a").write_bytes(data)
    shared = "--users 2 --rate 1M --seconds 60"
    with ThreadPoolExecutor() as pool:
        base, station = pool.map(
            run,
            [
                f"base a --to zmq:ipc://down --from zmq:ipc://up --out b {shared}",
                f"station --user 0 --to zmq:ipc://up --from zmq:ipc://down --out s {shared}",
            ],
        )
    assert (base.complete, station.complete) == (True, True)
    assert (folder / "s" / "user-00.bin").read_bytes() == data
    assert not list((folder / "b").iterdir())
    assert_has_version_1("base", base)
    assert_has_version_1("station", station)


def test_a_station_that_is_restarted_gets_the_whole_file(folder):
    data = np.random.default_rng(0).bytes(400_000)
    (folder / "a").write_bytes(data)
    shared = "--users 2 --rate 1M --seconds"
    station = f"station --user 0 --to zmq:ipc://up --from zmq:ipc://down {shared}"
    with ThreadPoolExecutor() as pool:
        base = pool.submit(
            run, f"base a --to zmq:ipc://down --from zmq:ipc://up --out b {shared} 60"
        )
        first, second = run(f"{station} 3 --out first"), run(f"{station} 40 --out second")
    assert [each["status"] for each in first.fields["files"]] == ["incomplete"]
    assert (base.result().complete, second.complete) == (True, True)
    assert (folder / "second" / "user-00.bin").read_bytes() == data


def test_stock_blocks_join_the_ether_and_hear_only_their_frequency(folder):
    top, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    top.connect(blocks.vector_source_c([0.5], True), zeromq.push_sink(8, 1, "ipc://t", hwm=4))
    for sink, name in zip(sinks, ["same", "other"], strict=True):
        top.connect(zeromq.pull_source(8, 1, f"ipc://{name}"), sink)
    top.start()
    report = run(
        "ether --rate 250k --freq 100M --noise -40 --seconds 2 "
        "--from zmq:ipc://t,carrier=10,gain=-6,paths=1,drift=0 "
        "--to zmq:ipc://same,carrier=-20,paths=1,drift=0 --to zmq:ipc://other,freq=200M"
    )
    top.stop()
    top.wait()
    same, other = (np.array(sink.data()[-30_000:]) for sink in sinks)
    assert np.angle(np.vdot(same[:-10], same[10:])) * 25e3 / (2 * np.pi) == pytest.approx(3e3, 0.01)
    assert np.abs(same).mean() == pytest.approx(0.25, 0.02)
    assert other.std() == pytest.approx(0.01, 0.05)
    assert_has_version_1("ether", report)


def test_tx_and_rx_meet_on_a_socket(folder):
    (folder / "a").write_bytes(data := np.random.default_rng(0).bytes(3000))
    with ThreadPoolExecutor() as pool:
        reports = list(pool.map(run, ["tx a --to zmq:ipc://s", "rx --from zmq:ipc://s --out o"]))
    assert all(report.complete for report in reports)
    assert (folder / "o" / "user-00.bin").read_bytes() == data


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("ether --from zmq:ipc://a --to zmq:ipc://a", "ipc://a is given twice"),
        ("ether --from zmq:99999 --to zmq:ipc://a", "zmq:99999 is no address"),
        ("ether --from a.cs8 --to zmq:ipc://a", "joins only zmq:ADDRESS"),
        ("ether --from zmq:ipc://b,lag=3 --to zmq:ipc://a", "is 'lag'; it must be one of 'freq'"),
        ("ether --from zmq:ipc://b,gain=x --to zmq:ipc://a", "gain of zmq:ipc://b is 'x'"),
        ("ether --from zmq:ipc://b --to zmq:ipc://none/a", "cannot open ipc://none/a"),
        ("base --to a.cs8 --from zmq:ipc://a --out o", "--to is 'a.cs8'"),
        ("base nothing --to zmq:ipc://b --from zmq:ipc://a --out o", "nothing: No such file"),
        ("station --user 16 --to zmq:ipc://b --from zmq:ipc://a --out o", "--user is 16"),
        ("station --user 0 --to zmq:ipc://a --from zmq:ipc://a --out o", "cannot do both"),
        ("network --stations 0", "--stations is 0"),
    ],
)
def test_bad_input_is_named(line, complaint, folder, capfd):
    assert cli.main(line.split()) == 2
    assert complaint in capfd.readouterr().err
