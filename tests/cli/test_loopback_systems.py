# SPDX-License-Identifier: GPL-3.0-or-later
"""The comparison systems and the transmit options, from the command line."""

import json

import pytest

from gnuradio.blockspread.receivers.equalizer import KINDS
from gnuradio.blockspread.schemes.presets import DETECTOR_PRESETS

from support.commands import blockspread

SMALL = "--users 4 --block-len 16 --guard 3"


def loopback(options, *paths):
    return blockspread("loopback", *SMALL.split(), *options.split(), *paths)


@pytest.mark.parametrize(
    "options",
    [
        *(f"--scheme {name}" for name in DETECTOR_PRESETS),
        "--scheme amour --points 17",
        "--scheme amour --choose-points",
        "--scheme cibs-cp --precoder ifft --equalizer fft-zf",
    ],
)
def test_a_file_arrives_byte_for_byte(options, tmp_path, rng):
    (tmp_path / "in").write_bytes(content := rng.bytes(5003))
    done = loopback(f"{options} --snr 50 --near-far 20", tmp_path / "in", "--out", tmp_path)
    assert done.returncode == 0
    if options in ("--scheme ds-cdma", "--scheme lv-cdma"):
        assert "--block-len 16 has no effect" in done.stderr
    else:
        assert done.stderr == ""
    assert (tmp_path / "user-00.bin").read_bytes() == content


@pytest.mark.parametrize(
    ("options", "interferes"),
    [
        ("--scheme ds-cdma --equalizer rake", True),
        ("--scheme mc-cdma", True),
        ("--scheme ofdma", False),
        ("--precoder ifft", False),
        ("--equalizer fft", False),
    ],
)
def test_errors_match_theory(options, interferes):
    users = json.loads(loopback(f"{options} --snr 7 --json").stdout)["users"]
    theory = sum(user["theory_ber"] for user in users)
    assert sum(user["ber"] for user in users) == pytest.approx(theory, rel=0.1)
    assert all((user["interference_db"] > -100) == interferes for user in users)


@pytest.mark.parametrize("options", ["--scheme ds-cdma --near-far 30", "--scheme mc-cdma"])
def test_theory_counts_a_few_interferers_as_they_are(options):
    """Taken as Gaussian, they would give thousands of errors to users who have none."""
    done = blockspread("loopback", *f"--users 4 --equalizer rake --json {options}".split())
    for user in json.loads(done.stdout)["users"]:
        expected = user["theory_ber"] * user["bits"]
        assert user["bit_errors"] == pytest.approx(expected, rel=0.04, abs=1)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("zf", "mmse", "fft")])
def test_theory_is_shown_for_the_linear_equalizers_alone(kind):
    done = loopback(f"--equalizer {kind}")
    assert done.returncode == 0
    assert ("theory" in done.stdout) == (kind == "fft-zf")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--scheme ofdma --equalizer dfe", "equalizes one user's convolution"),
        ("--scheme ofdma --precoder ifft", "Ofdma has none"),
        ("--precoder ifft --equalizer ml", "precoded symbols are none of them"),
        ("--equalizer ml --guard 8", "'ml' allows at most 6"),
        ("--equalizer ml --guard 4 --scheme cibs-cp", "'ml' allows at most 3"),
        ("--points 17", "go with amour alone"),
        ("--scheme amour --points 15", "points is 15; it must be a whole number from 16"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused_with_the_reason(options, message):
    done = loopback(options)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


@pytest.mark.parametrize("options", ["--scheme projection --near-far 20", "--scheme space-time"])
def test_the_other_two_systems_carry_a_file(options, tmp_path, rng):
    (tmp_path / "in").write_bytes(content := rng.bytes(1001))
    flags = f"{options} --users 2 --guard 3 --json".split()
    done = blockspread("loopback", *flags, tmp_path / "in", "--out", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "user-00.bin").read_bytes() == content
    assert json.loads(done.stdout)["users"][0]["interference_db"] is None
