# SPDX-License-Identifier: GPL-3.0-or-later
import json
import math
import resource
import signal

import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.cli import main

from support.commands import BLOCKSPREAD, blockspread, call

SMALL = ["--users", "2", "--block-len", "8", "--guard", "1", "--workers", "1"]


@pytest.fixture
def ber(tmp_path, monkeypatch, capfd):
    """Runs in this process, and returns the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(["ber", *SMALL, *map(str, arguments)]), *capfd.readouterr())


def test_curves_meet_the_closed_forms(ber, tmp_path):
    status, out, _ = ber("--ebn0", "-4:4:4", "--channel", "awgn,rayleigh", "--paths", 1, "--json")
    result = json.loads(out)
    assert (status, len(result["rows"])) == (0, 6)
    for row in result["rows"]:
        snr = 10 ** (row["x"] / 10)
        twice = {"AWGN": math.erfc(math.sqrt(snr)), "Rayleigh": 1 - math.sqrt(snr / (1 + snr))}
        truth = twice[row["curve"]] / 2
        assert row["theory"] == pytest.approx(truth, rel=1e-3)
        assert abs(row["rate"] - truth) < row["high"] - row["low"] < truth
    names = sorted(path.name for path in (tmp_path / result["out"]).iterdir())
    assert names == ["ber.csv", "ber.json", "ber.pdf", "ber.png", "journal.jsonl"]


def test_no_errors_show_as_a_bound(ber):
    status, out, _ = ber(
        "--measure", "per", "--snr", "-20,30", "--channel", "awgn", "--max-count", 9
    )
    lost, clean = (line.split() for line in out.splitlines()[4:6])
    assert (status, lost[:2], clean[:2]) == (0, ["-20", "1.00e+00"], ["30", "<"])


SIGNALLED = """
import os, runpy, signal, sys
from gnuradio.blockspread.lab.engine.journal import Journal

def record_and_signal(*arguments, record=Journal.record, number=int(sys.argv[1])):
    record(*arguments)
    os.killpg(0, number)  # the workers too, as a terminal does

Journal.record = record_and_signal
signal.signal(signal.SIGINT, signal.default_int_handler)
del sys.argv[:2]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
"""Runs a program that gets a signal once it has journalled a batch, however fast it is."""


def test_ctrl_c_and_a_kill_lose_nothing(tmp_path):
    settings = {"users": 2, "block_len": 8, "guard": 1, "snr": 10}
    [batch] = bs.error_rates(**settings, max_count=1, theory=False, workers=1).rows
    # Two workers can finish 8 batches ahead of the first that is journalled.
    settings |= {"max_count": 18 * batch["count"], "errors": 10**9}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    command = ["ber", *flags, "--no-theory", "--out", tmp_path]

    def run_until(number):
        python, program = BLOCKSPREAD
        line = python, "-c", SIGNALLED, int(number), program, *command, "--workers", 2
        return call(*line, check=False, start_new_session=True)

    def journalled():
        _, *lines = (tmp_path / "journal.jsonl").read_text().splitlines()
        return [json.loads(line)["tally"]["batches"] for line in lines]

    done = run_until(signal.SIGINT)
    assert (done.returncode, "Traceback" in done.stderr) == (130, False)
    assert "resumes" in done.stderr
    partial, [first] = bs.ErrorRates.load(tmp_path), journalled()
    assert (partial.complete, partial.rows[0]["count"]) == (False, first * batch["count"])

    assert run_until(signal.SIGKILL).returncode == -signal.SIGKILL
    kept, second = journalled()
    assert kept == first < second

    assert blockspread(*command, "--workers", 1).returncode == 0
    assert journalled() == list(range(second, 19))
    assert bs.ErrorRates.load(tmp_path) == bs.error_rates(**settings, theory=False, workers=1)


def test_each_curve_can_have_its_own_receiver(ber):
    def rows(*arguments):
        return json.loads(ber("--snr", 5, "--no-theory", "--json", *arguments)[1])["rows"]

    both = rows("--curve", "equalizer=dfe", "--curve", "scheme=ofdma equalizer=zf", "block-len=4")
    [cibs] = rows("--equalizer", "dfe")
    assert both[0] == cibs | {"curve": "CIBS, K = 8, DFE"}
    assert [row["curve"] for row in both[1:]] == ["OFDMA, K = 4, ZF"]


def test_a_folder_keeps_to_its_settings(ber, tmp_path):
    (tmp_path / "taps.txt").write_text("1 0.5\n")
    command = "--snr", 0, "--channels", "taps.txt", "--out", "a"
    assert ber(*command)[0] == 0
    before = (tmp_path / "a" / "ber.json").read_text()
    (tmp_path / "taps.txt").write_text("1 0.25\n")
    status, _, message = ber(*command)
    assert status == 2
    assert "channels was [[1, 0.5]], and is now [[1, 0.25]]" in message
    assert (tmp_path / "a" / "ber.json").read_text() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--channels", "ber.csv", "--out", "."], "ber.csv is an input"),
        (["--out", "ber.csv"], "must be a folder"),
        (["--out", "ber.csv/below"], "Not a directory"),
        (["--scheme", "cibs,nonsense"], "scheme is 'nonsense'"),
        (["--curve", "scheme=cibs,equalizer=zf"], "with spaces between"),
        (["--curve", "equaliser=zf"], "try equalizer"),
        (["--errors", "0"], "errors is 0"),
        (["--seed", "-1"], "seed is -1"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(ber, tmp_path, arguments, message):
    (tmp_path / "ber.csv").write_text("1\n")
    status, out, said = ber(*arguments)
    assert (status, out) == (2, "")
    assert message in said
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("ber.csv", "1\n")]


def test_a_disk_with_no_room_is_named(tmp_path):
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    done = blockspread("ber", *SMALL, "--out", tmp_path, preexec_fn=no_room)
    assert done.returncode == 2
    assert "journal.jsonl: File too large" in done.stderr
