# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on full disks, among links and odd names, and under signals."""

import contextlib
import errno
import json
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import sigmf

from gnuradio.blockspread import cli
from gnuradio.blockspread.cli.inbox import Inbox
from gnuradio.blockspread.radio.recordings import sigmf_files
from gnuradio.blockspread.radio.recordings.formats import FORMATS
from gnuradio.blockspread.radio.recordings.reader import read_recording

from support.commands import BLOCKSPREAD, call
from support.host import needs_full_device, needs_proc

SMALL = ["--users", "2", "--block-len", "32", "--guard", "4"]
RX = "rx --from air.cs8 --out out"


@pytest.fixture
def command(capfd, tmp_path, monkeypatch, rng):
    """Runs in this process, in a folder with two files and their recording."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more, status=0):
        returned = cli.main([*line.split(), *more, *SMALL])
        printed = "".join(capfd.readouterr())
        assert returned == status, printed
        return printed

    Path("short").write_bytes(rng.bytes(100))
    Path("long").write_bytes(rng.bytes(9000))
    command("tx short long --to air.cs8")
    return command


def tree():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@contextlib.contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *((f"tx long --to new.{kind}", f"new.{kind}") for kind in FORMATS),
        ("loopback long --out out", "out"),
    ],
)
def test_a_write_that_fails_is_named_and_leaves_nothing(command, line, name):
    before = tree()
    with files_of_at_most(4096):
        printed = command(line, status=2)
    assert printed.endswith(f": {name}: File too large\n")
    assert tree() == before


def test_rx_keeps_what_it_could_write(command):
    with files_of_at_most(4096):
        assert "out/user-01.partial: File too large" in command(RX, status=2)
    files = tree()
    assert files["out/user-00.bin"] == files["short"]
    assert files["out/user-01.partial"] == files["long"][:4096]


def recorded(path):
    with read_recording(Path(path)) as reader:
        samples = np.concatenate(list(reader))
    assert not reader.faults
    return samples


@pytest.mark.parametrize("kind", FORMATS)
def test_a_recording_that_runs_out_of_room_is_kept_and_reception_goes_on(command, kind):
    command(f"{RX} --record whole.{kind}")
    whole, room = recorded(f"whole.{kind}"), 700_001
    with files_of_at_most(room):
        printed = command(f"rx --from air.cs8 --out again --record new.{kind} --json", status=1)
    kept = recorded(f"new.{kind}")
    assert np.array_equal(kept, whole[: len(kept)])
    assert room - 8192 < max(map(len, map(Path.read_bytes, Path().glob("new.*")))) <= room
    report, end = json.JSONDecoder().raw_decode(printed)
    assert f"too large; the recording is kept, but ends after {len(kept)} samples" in printed[end:]
    assert (report["complete"], report["faults"][0] in printed[end:]) == (False, True)
    assert tree()["again/user-01.bin"] == tree()["long"]
    assert not list(Path().glob(".*"))
    if "sigmf" in kind:
        short, full = (sigmf.fromfile(f"{stem}.{kind}") for stem in ("new", "whole"))
        short.validate()
        starts = [
            [a["core:sample_start"] for a in each.get_annotations()] for each in (short, full)
        ]
        assert starts[0] == [start for start in starts[1] if start < len(kept)] != []


@pytest.mark.parametrize("kind", ["cs8", "wav", "sigmf-meta", "sigmf"])
def test_a_recording_is_kept_when_it_fills_the_disk_of_the_files(command, kind):
    if call("unshare", "-rm", "true", check=False).returncode:
        pytest.skip("a small disk needs a mount namespace")
    command(f"{RX} --record whole.{kind}")
    Path("disk").mkdir()
    script = 'mount -t tmpfs -o size=600k none disk && "$@"; echo $?; cp -r disk copy'
    line = f"rx --from air.cs8 --out disk --record disk/new.{kind}"
    done = call("unshare", "-rm", "sh", "-c", script, "-", *BLOCKSPREAD, *line.split(), *SMALL)
    kept = recorded(f"copy/new.{kind}")
    assert np.array_equal(kept, recorded(f"whole.{kind}")[: len(kept)])
    assert max(path.stat().st_size for path in Path("copy").iterdir()) > 570 * 1024
    assert f"the recording is kept, but ends after {len(kept)} samples" in done.stderr
    assert (done.stdout, done.stderr.endswith("No space left on device\n")) == ("2\n", True)


def test_samples_are_not_given_up_for_metadata_that_finds_no_room(command, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Over quota")

    monkeypatch.setattr(sigmf_files, "write_metadata", refuse)
    printed = command(f"{RX} --record new.sigmf-meta", status=2)
    (path,) = Path().glob(".blockspread-*/data")
    assert f"its samples are in {path.resolve()}" in printed
    kept, whole = np.fromfile(path, np.complex64), recorded("air.cs8")
    assert np.array_equal(kept, whole[: max(len(kept), len(whole) - 2**17)])


@needs_full_device
def test_a_full_device_is_named(command):
    Path("full.cs8").symlink_to("/dev/full")
    assert "device; nothing was recorded" in command(f"{RX} --record full.cs8", status=1)
    assert "/dev/full: No space left" in command("tx long --to /dev/full --format cs8", status=2)


@pytest.mark.parametrize("line", ["tx long --to - --format cs8", RX])
@pytest.mark.usefixtures("command")
@needs_full_device
def test_a_full_standard_output_gives_one_line(line):
    done = call(
        "sh", "-c", '"$@" >/dev/full', "-", *BLOCKSPREAD, *line.split(), *SMALL, check=False
    )
    expected = f"blockspread {line[:2]}: standard output: No space left on device\n"
    assert (done.returncode, done.stderr) == (2, expected)


@pytest.mark.parametrize(
    "line",
    [
        "loopback --out long/out",
        "rx --from air.cs8 --out long/out",
        f"{RX} --record long/copy.cs8",
        "tx short --to long/air.cs8",
        pytest.param("loopback --out /proc/out", marks=needs_proc),
        pytest.param("rx --from air.cs8 --out /proc", marks=needs_proc),
        pytest.param("tx short --to /proc/air.sigmf", marks=needs_proc),
    ],
)
def test_a_place_that_cannot_be_written_is_named(command, line):
    before = tree()
    assert line.split()[-1] in command(line, status=2)
    assert tree() == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "source", "output"),
    [
        ("tx long --to new.cs8", "long", "new.cs8"),
        ("tx long --to new.sigmf-meta", "long", "new.sigmf-data"),
        ("loopback long --out .", "long", "user-00.bin"),
        ("loopback long --out .", "long", "user-00.part"),
        ("rx --from air.cs8 --out .", "air.cs8", "user-01.bin"),
        ("rx --from air.cs8 --out .", "air.cs8", "user-01.partial"),
        (f"{RX} --record new.sigmf-data", "air.cs8", "new.sigmf-meta"),
    ],
)
def test_no_link_leads_an_output_over_an_input(command, link, line, source, output):
    link(source, output)
    before = tree()
    assert f"{output} is an input" in command(line, status=2)
    assert tree() == before


@pytest.mark.usefixtures("command")
def test_standard_output_may_not_be_an_input():
    before = tree()
    line = "tx long --to - --format cs8"
    done = call("sh", "-c", '"$@" 1<>long', "-", *BLOCKSPREAD, *line.split(), check=False)
    assert "long is an input" in done.stderr
    assert tree() == before


def test_loopback_follows_no_link_out_of_its_folder(command):
    before = Path("long").read_bytes()
    Path("out").mkdir()
    for name in "user-00.part", "user-00.bin":
        Path("out", name).symlink_to("../long")
    command("loopback short --out out")
    assert (tree()["long"], tree()["out/user-00.bin"]) == (before, tree()["short"])


def test_sigmf_takes_the_place_of_no_pipe_and_needs_two_files(command):
    os.mkfifo("pipe.sigmf")
    assert "is a pipe or device" in command("tx short --to pipe.sigmf", status=2)
    assert Path("pipe.sigmf").is_fifo()
    Path("one.sigmf-meta").symlink_to("one.sigmf-data")
    assert "links to one file" in command("tx short --to one.sigmf-meta", status=2)


@pytest.mark.parametrize(
    ("name", "as_text"),
    [(name, name) for name in ['", "x": [] \\\n\x1b[2J', "=1+1", "NaN", "\u00e9\u4e2d"]]
    + [(os.fsdecode(b"caf\xe9"), "caf\ufffd")],
)
def test_names_stay_text(command, name, as_text):
    Path(name).write_text("1, 0.5")
    sent = json.loads(command("tx --json --to", f"{name}.sigmf", name))
    assert (sent["users"][0]["file"], sent["to"]) == (as_text, f"{as_text}.sigmf")
    sigmf.fromfile(f"{name}.sigmf").validate()
    heard = json.loads(command("rx --json --from", f"{name}.sigmf", "--out", f"{name}.d"))
    assert heard["users"][0]["output"] == f"{as_text}.d/user-00.bin"
    shown = command("loopback --channels", name, name)
    shown += command("tx --to new.cs8", f"{name} gone", status=2)
    assert shown.replace("\n", "").isprintable()


def test_rx_finishes_its_files_through_a_second_ctrl_c(command, monkeypatch):
    close = Inbox.close

    def impatiently(inbox):
        for _ in range(2):
            signal.raise_signal(signal.SIGINT)
        return close(inbox)

    monkeypatch.setattr(Inbox, "close", impatiently)
    command(f"{RX} --record copy.cs8")
    files = tree()
    assert (files["out/user-01.bin"], files["copy.cs8"]) == (files["long"], files["air.cs8"])


@contextlib.contextmanager
def spawned(line, **options):
    arguments = [*BLOCKSPREAD, *line.split(), *SMALL]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(process, condition):
    while not condition():
        assert process.poll() is None
        time.sleep(0.005)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("library", ["_multiarray_umath", "libgnuradio-runtime"])
@needs_proc
def test_a_signal_among_the_imports_ends_it_cleanly(number, library, tmp_path):
    line = "rx --from - --format cs8 --out out"
    with spawned(line, stdin=subprocess.PIPE, cwd=tmp_path) as process:
        wait_for(process, lambda: library in Path(f"/proc/{process.pid}/maps").read_text())
        process.send_signal(number)
        assert (process.wait(), process.stderr.read()) == (130, b"blockspread: interrupted\n")


@pytest.mark.usefixtures("command")
def test_a_terminated_loopback_leaves_no_unfinished_file():
    os.truncate("long", 1 << 30)
    with spawned("loopback long --out out") as process:
        wait_for(process, lambda: any(path.stat().st_size for path in Path().glob("out/*")))
        process.terminate()
        assert (process.wait(), process.stderr.read()) == (130, b"blockspread: interrupted\n")
    assert not list(Path("out").iterdir())


@pytest.mark.usefixtures("command")
def test_rx_keeps_its_files_and_its_recording_when_the_terminal_closes():
    line = "rx --from - --format cs8 --out out --record copy.sigmf-meta"
    listens = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with spawned(line, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, **listens) as process:
        process.stdin.write(Path("air.cs8").read_bytes() + bytes(2**21))
        process.stdin.flush()
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 0
    assert tree()["out/user-01.bin"] == tree()["long"]
    assert len(sigmf.fromfile("copy.sigmf-meta").get_annotations()) == 9
