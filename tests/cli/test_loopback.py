# SPDX-License-Identifier: GPL-3.0-or-later
import fcntl
import json
import os
import pty
import signal
import struct
import subprocess
import termios

import numpy as np
import pytest

from gnuradio.blockspread.schemes.presets import PRESETS

from support.commands import BLOCKSPREAD, ROOT, blockspread
from support.signals import TABLE_I

SMALL = "--users", 3, "--block-len", 16, "--guard", 3


def loopback(*arguments, status=0):
    done = blockspread("loopback", "--json", *arguments)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def table_i(tmp_path):
    np.savetxt(tmp_path / "channels.csv", TABLE_I, delimiter=",")
    return tmp_path / "channels.csv"


def test_with_no_arguments_it_prints_a_table_of_16_users():
    done = blockspread("loopback")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("intact: built-in data") == 16
    for word in "SNR", "interference", "EVM", "bit errors", "theory", "Mchip/s":
        assert word in done.stdout


@pytest.mark.parametrize("scheme", PRESETS)
def test_files_of_any_size_arrive_byte_for_byte(scheme, table_i, tmp_path, rng):
    contents = [rng.bytes(size) for size in (0, 1, 13, 14, 15, 20_000)] + [bytes(5000)]
    files = [tmp_path / f"in {user}" for user in range(len(contents))]
    for path, content in zip(files, contents, strict=True):
        path.write_bytes(content)
    out = tmp_path / "new" / "folder"
    options = "--scheme", scheme, "--channels", table_i, "--near-far", 20, "--out", out
    result = loopback(files[0], *options, *files[1:])

    assert [path.read_bytes() for path in sorted(out.iterdir())] == contents
    assert (out / "user-06.bin").exists()
    assert [round(user["snr_db"]) for user in result["users"]] == [30] + [50] * 7
    assert all((user["interference_db"] or -np.inf) < -100 for user in result["users"])


def test_errors_match_theory_ignore_the_others_and_give_status_1(table_i):
    options = "--channels", table_i, "--block-len", 16, "--guard", 3, "--snr", 10
    equal = loopback(*options, status=1)["users"]
    assert np.mean([user["theory_ber"] for user in equal]) == pytest.approx(1.05e-2, rel=0.01)
    # Estimating the channel costs about 0.13 dB.
    assert 1.05e-2 < np.mean([user["ber"] for user in equal]) < 1.2e-2
    assert not any(user["intact"] for user in equal)
    weak = loopback(*options, "--near-far", 40, status=1)["users"][0]
    assert abs(weak["bit_errors"] - equal[0]["bit_errors"]) <= 1  # rounding may flip one


def test_the_seed_decides_the_result():
    first, again, other = (loopback(*SMALL, "--seed", seed)["users"] for seed in (1, 1, 2))
    assert first[0]["evm"] == pytest.approx(again[0]["evm"], rel=1e-6)
    assert first[0]["evm"] != pytest.approx(other[0]["evm"], rel=1e-3)


def test_the_json_keeps_every_field_of_version_1():
    stored = json.loads((ROOT / "tests" / "fixtures" / "loopback-v1.json").read_text())
    result = loopback(*SMALL)
    assert stored.keys() <= result.keys()
    assert stored["users"][0].keys() <= result["users"][0].keys()
    assert result["users"][2]["evm"] == pytest.approx(stored["users"][2]["evm"], rel=1e-3)


def test_one_user_and_no_noise():
    (user,) = loopback("--users", 1, "--snr", "inf", "--equalizer", "zf")["users"]
    assert user["evm"] < 1e-5
    assert user["snr_db"] is user["interference_db"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing"], "missing: No such file"),
        (["."], "must be a regular file"),
        (["--users", 1, "a", "a"], "2 files; 1 users"),
        (["--users", 999], "users is 999; it must be a whole number from 1 to 256"),
        (["--snr", "nan"], "--snr is nan"),
        (["--seed", -1], "--seed is -1"),
        (["--scheme", "best"], "choose from 'cibs'"),
        (["--channels", "channels.csv", "--guard", 2], "4 taps; --guard 2 allows at most 3"),
        (["--channels", "channels.csv", "--users", 9], "8 rows; it needs 9"),
        (["--channels", "a"], "a: it holds no taps"),
        (["--out", "a"], "must be a folder"),
        (["a", "user-00.bin", "--out", "."], "user-00.bin is an input"),
    ],
)
@pytest.mark.usefixtures("table_i")
def test_bad_input_is_named_with_status_2(arguments, message, tmp_path):
    for name in "a", "user-00.bin":
        (tmp_path / name).write_text("mine")
    done = blockspread("loopback", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert (tmp_path / "user-00.bin").read_text() == "mine"


def test_a_long_run_shows_progress_and_ends_cleanly_on_ctrl_c(tmp_path):
    with (tmp_path / "long").open("wb") as file:
        file.truncate(1 << 30)
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command = [*BLOCKSPREAD, "loopback", tmp_path / "long", "--out", tmp_path / "out"]
    with subprocess.Popen(
        command, stderr=theirs, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        os.close(theirs)
        shown = b""
        while b"%|" not in shown:
            shown += os.read(ours, 999)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(ours, 999)
    os.close(ours)
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert not list((tmp_path / "out").iterdir())
