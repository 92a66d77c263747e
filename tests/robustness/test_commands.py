# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands on full disks, among links and odd names, and under signals."""

import contextlib
import json
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest
import sigmf

from gnuradio.blockspread import cli
from gnuradio.blockspread.cli.inbox import Inbox
from gnuradio.blockspread.radio.formats import FORMATS

from support.commands import BLOCKSPREAD, call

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


def test_a_full_device_is_named(command):
    assert "/dev/full: No space left" in command("tx long --to /dev/full --format cs8", status=2)


@pytest.mark.parametrize("line", ["tx long --to - --format cs8", RX])
@pytest.mark.usefixtures("command")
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
        "loopback --out /proc/out",
        "rx --from air.cs8 --out /proc",
        "tx short --to /proc/air.sigmf",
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
