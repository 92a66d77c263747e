# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf

from gnuradio import blockspread as bs
from gnuradio.blockspread import cli
from gnuradio.blockspread.radio import devices
from gnuradio.blockspread.radio.recordings.formats import FORMATS
from gnuradio.blockspread.schemes.presets import PRESETS

from support.commands import BLOCKSPREAD, ROOT
from support.signals import gaussian

SMALL = "--users", 4, "--block-len", 32, "--guard", 4
FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs in this process, and in an empty folder; returns what was printed."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, status=0):
        returned = cli.main(list(map(str, arguments)))
        out, err = capfd.readouterr()
        assert returned == status, out + err
        return json.loads(out) if "--json" in arguments else out + err

    return command


@pytest.fixture
def files(tmp_path, rng):
    paths = [tmp_path / name for name in "abc"]
    for path, size in zip(paths, (1000, 0, 201), strict=True):
        path.write_bytes(rng.bytes(size))
    return paths


def contents(paths):
    return [path.read_bytes() for path in paths]


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def arrived(folder):
    return contents(sorted((folder / "out").iterdir()))


def send(command, files, *options, to="air.cf32"):
    return command("tx", *files, "--to", to, "--packet-size", 100, "--json", *SMALL, *options)


def receive(command, *options, source="air.cf32", status=0):
    return command("rx", "--from", source, "--out", "out", *SMALL, *options, status=status)


def frames(command, files, *options):
    """The samples that `send` makes, and the slice of each frame."""
    send(command, files, *options, to="sent.sigmf-meta")
    recording = sigmf.fromfile("sent.sigmf-meta")
    spans = [(a["core:sample_start"], a["core:sample_count"]) for a in recording.get_annotations()]
    return recording.read_samples(), [slice(start, start + count) for start, count in spans]


@pytest.mark.parametrize("kind", FORMATS)
def test_files_cross_in_every_format(command, files, tmp_path, kind):
    sent = send(command, files, "--rate", 2e6, to=f"air.{kind}")
    result = receive(command, "--json", source=f"air.{kind}")
    assert arrived(tmp_path) == contents(files)
    assert (result["samples"], result["faults"]) == (sent["samples"], [])
    assert result["rate"] == (4e6 if kind.startswith("c") else 2e6)


@pytest.mark.parametrize("scheme", PRESETS)
def test_files_cross_with_every_scheme(command, files, tmp_path, scheme):
    link = "--scheme", scheme, "--samples-per-chip", 3
    send(command, files, *link, "--modulation", "16qam", "--uncoded")
    receive(command, *link)
    assert arrived(tmp_path) == contents(files)


def test_sixteen_files_cross_real_radios_with_the_default_settings(command, tmp_path, rng):
    files = [tmp_path / str(user) for user in range(16)]
    for user, path in enumerate(files):
        path.write_bytes(rng.bytes(200 * user))
    command("tx", *files, "--to", "air.cf32")
    noise_var = bs.PacketTransmitter(bs.Link()).symbol_energy / 100
    model = bs.RadioModel(
        4e6,
        delay=777.4,
        carrier_offset_hz=-98e3,
        clock_offset_ppm=40,
        noise_var=noise_var,
        dc=0.1,
        bits=8,
    )
    model(np.fromfile("air.cf32", np.complex64), last=True).tofile("heard.cf32")
    result = command("rx", "--from", "heard.cf32", "--out", "out", "--json")
    assert arrived(tmp_path) == contents(files)
    for user in result["users"]:
        assert user["snr_db"] == pytest.approx(20, abs=1.5)
        assert user["carrier_offset_hz"] == pytest.approx(-98e3, abs=200)


def test_lost_packets_are_named_and_the_file_is_not_passed_off(command, files, tmp_path):
    samples, spans = frames(command, files)
    for number in (0, 4, 5, 9):
        samples[spans[number]] = 0
    samples.tofile("air.cf32")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "user-02.bin").write_text("older")

    text = receive(command, status=1)
    assert "User 0 lacks packets 0, 4-5, 9 (bytes 0-99, 400-599, 900-999)." in text
    assert "User 1 sent a file, of which nothing was received." in text
    assert "user-02.bin was there before" in text
    users = receive(command, "--json", status=1)["users"]
    assert [user["missing_packets"] for user in users] == [[[0, 0], [4, 5], [9, 9]], None, [[0, 0]]]
    assert names("out") == ["user-00.partial", "user-02.bin", "user-02.partial"]


def test_a_repeat_fills_the_gaps(command, files, tmp_path):
    samples, spans = frames(command, files, "--repeat", 2)
    samples[spans[15]] = np.nan
    samples[spans[2].stop - 500 :].tofile("air.cf32")
    assert "samples of NaN or Inf" in receive(command)
    assert arrived(tmp_path) == contents(files)


def test_a_truncated_recording_gives_what_it_holds(command, files):
    samples, spans = frames(command, files)
    samples.tofile("air.cf32")
    os.truncate("air.cf32", 8 * (spans[7].start + 2000) + 3)
    text = receive(command, status=1)
    assert "air.cf32 is truncated" in text
    assert "User 0 lacks packets 7-9" in text
    assert "2 of 3 files intact" in text


def test_limits_of_time_and_size(command, files):
    samples, spans = frames(command, files)
    samples.tofile("air.cf32")
    assert "lacks packets 5-9" in receive(command, "--seconds", spans[5].start / 4e6, status=1)
    text = receive(command, "--max-size", 999, status=1)
    assert "10 packets of a file larger" in text
    assert "User 0 sent a file of 1000 bytes, which was refused: --max-size is 999." in text
    assert "nothing was received" not in text


def test_a_record_has_an_annotation_for_each_decoded_frame(command, files):
    samples, spans = frames(command, files)
    samples[spans.pop(6)] = 0
    samples.tofile("air.cf32")
    receive(command, "--record", "heard.sigmf", "--freq", 915e6, status=1)
    recording = sigmf.fromfile("heard.sigmf")
    assert np.array_equal(recording.read_samples(), samples)
    notes = recording.get_annotations()
    assert [note["core:sample_start"] for note in notes] == pytest.approx(
        [s.start for s in spans], abs=1
    )
    assert [note["core:sample_count"] for note in notes] == [s.stop - s.start for s in spans]
    users = [note["core:comment"].split(";")[0] for note in notes[:4]]
    assert users == ["users 0, 1, 2", "users 0, 2", "users 0, 2", "users 0"]


def test_noise_holds_nothing(command, rng):
    gaussian(rng, 100_000).astype(np.complex64).tofile("air.cf32")
    assert "No packets were found. There is no signal" in receive(command, status=1)
    assert not names("out")


def test_the_settings_that_both_ends_name_include_the_rate(command, files):
    sent = command("tx", *files, "--to", "air.wav", "--rate", 2.5e6, *SMALL)
    assert sent.endswith("--samples-per-chip 2 --rate 2500000\n")
    assert "Give --samples-per-chip 2, or --rate 3.75M." in receive(
        command, "--samples-per-chip", 3, source="air.wav", status=1
    )


def test_other_traffic_is_counted_and_makes_no_file(command):
    transmitter = bs.PacketTransmitter(bs.Link(bs.Cibs(4, 32, 4)), [1])
    transmitter([b"../../hello"]).tofile("air.cf32")
    assert "1 packet not from `blockspread tx`" in receive(command, status=1)
    assert not names("out")


def test_the_json_keeps_the_fields_of_version_1(command, files):
    sent, now = send(command, files), receive(command, "--json")
    then = json.loads((FIXTURES / "tx-rx-v1.json").read_text())
    for old, new in (then["tx"], sent), (then["rx"], now):
        assert old["format_version"] == new["format_version"]
        assert old.keys() <= new.keys()
        assert old["users"][0].keys() <= new["users"][0].keys()


def spawn(*arguments, **options):
    command = map(str, [*BLOCKSPREAD, *arguments, *SMALL])
    return subprocess.Popen(
        list(command), stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options
    )


def test_a_pipe_carries_samples_and_nothing_else(files, tmp_path):
    with (
        spawn("tx", *files, "--to", "-", "--format", "wav") as tx,
        spawn(
            "rx", "--from", "-", "--format", "wav", "--out", tmp_path / "out", stdin=tx.stdout
        ) as rx,
    ):
        assert rx.communicate()[1] == b""
        assert b"The receiver needs" in tx.stderr.read()
    assert (tx.returncode, rx.returncode) == (0, 0)
    assert arrived(tmp_path) == contents(files)


def test_a_record_never_replaces_the_file_on_standard_input(command, files):
    send(command, files)
    before = Path("air.cf32").read_bytes()
    line = "rx --from - --format cf32 --out out --seconds 0.001 --record air.cf32"
    with Path("air.cf32").open("rb") as file, spawn(*line.split(), stdin=file) as rx:
        assert b"air.cf32 is an input" in rx.stderr.read()
    assert Path("air.cf32").read_bytes() == before


def test_a_terminated_tx_leaves_no_samples(files, tmp_path):
    with spawn("tx", *files, "--to", tmp_path / "air.cs8", "--repeat", 10**9) as tx:
        while tx.poll() is None and not list(tmp_path.glob(".*/data")):
            time.sleep(0.01)
        tx.terminate()
        tx.communicate()
    assert (tx.returncode, names(tmp_path)) == (130, ["a", "b", "c"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_with_the_report_and_keeps_what_came(command, files, tmp_path, number):
    samples, spans = frames(command, files)
    with spawn(
        "rx", "--from", "-", "--format", "cf32", "--out", "out", stdin=subprocess.PIPE
    ) as rx:
        # More zeros than a pipe and a read can hold, so the frames have been taken.
        rx.stdin.write(samples[: spans[5].start].tobytes() + bytes(2**23))
        rx.stdin.flush()
        rx.send_signal(number)
        assert b"User 0 lacks packets 5-9" in rx.stdout.read()
    assert rx.returncode == 1
    assert arrived(tmp_path) == [files[0].read_bytes()[:500], *contents(files[1:])]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tx a --to air.iq", "unknown format"),
        ("tx a --to -", "a pipe needs --format"),
        ("tx a --to a --format cs8", "a is an input"),
        ("tx a --to nowhere/air.cs8", "there is no folder nowhere"),
        ("tx gone --to air.cs8", "gone: No such file"),
        ("tx a b c --users 2 --to air.cs8", "there are 3 files; 2 users"),
        ("tx a --to air.cs8 --packet-size 5000", "--packet-size is 5000; .* to 4068"),
        ("tx a --to air.cs8 --rate nan", "--rate is nan"),
        ("tx a --to air.cs8 --gain 3", "are for a radio"),
        ("rx --out out --from gone.cs8", "gone.cs8: No such file"),
        ("rx --out out --from b", "b is empty"),
        ("rx --out out --from a", "a has an unknown format"),
        ("rx --out out --from .", "is a folder"),
        ("rx --out c --from a --format cs8", "which is a file"),
        ("rx --out out --from a --format cs8 --seconds 0", "--seconds is 0"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(command, files, line, message):
    before = contents(files)
    assert re.search(message, command(*line.split(), status=2))
    assert (names("."), contents(files)) == (["a", "b", "c"], before)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tx a --to uhd", "needs --freq"),
        ("tx a --to hackrf:serial=1", "needs --freq"),
        ("rx --out out --from uhd", "needs --freq"),
        ("tx a --to soapy --freq 1e9", "which radio"),
        ("tx gone --to uhd --freq 1e9", "No such file"),
    ],
)
def test_no_radio_is_opened_until_all_is_in_order(command, files, monkeypatch, line, message):
    monkeypatch.setattr(devices, "_module", lambda name: pytest.fail(f"it went for gr-{name}"))
    assert message in command(*line.split(), status=2)
