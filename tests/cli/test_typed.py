# SPDX-License-Identifier: GPL-3.0-or-later
import re
import shlex
from unittest import mock

import pytest

from gnuradio.blockspread import cli
from gnuradio.blockspread.cli import ber
from gnuradio.blockspread.cli.report import Report
from gnuradio.blockspread.lab.sweep.values import parse_values


def parsed(line):
    words = shlex.split(line)
    done = Report("", {}, True)
    with mock.patch.object(cli._SUBCOMMANDS[words[0]], "run", return_value=done) as run:
        assert cli.main(words) == 0
    return run.call_args.args[0]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("info --rate 4M --freq 915MHz", {"rate": 4e6, "freq": 915e6}),
        ("info --rate 2500k --freq '2.45 GHz'", {"rate": 2.5e6, "freq": 2.45e9}),
        ("info --rate 7.68 MS/s --freq=433,92 mhz", {"rate": 7.68e6, "freq": 433.92e6}),
        ("info --rate 4,000,000 --freq 915Hz", {"rate": 4e6, "freq": 915}),
        ("loopback --snr 20 dB --near-far -3dB --users 4.0", {"snr": 20, "near_far": -3}),
        (f"loopback --snr inf --seed {2**60 + 1}", {"snr": float("inf"), "seed": 2**60 + 1}),
        (
            "rx --from a --out b --seconds 20ms --max-size 1GiB",
            {"seconds": 0.02, "max_size": 2**30},
        ),
        ("tx --freq 2.45 GHz a --to b --repeat 1k", {"freq": 2.45e9, "repeat": 1000}),
        ("ber --errors 1k --max-count 10M", {"errors": 1e3, "max_count": 1e7}),
    ],
)
def test_values_may_have_prefixes_and_units(line, expected):
    assert vars(parsed(line)).items() >= expected.items()


@pytest.mark.parametrize(
    ("name", "words", "expected"),
    [
        ("snr", "-4dB:4dB:4dB 9 dB", [-4, 0, 4, 9]),
        ("offset", "0:2:1kHz,5k", [0, 1e3, 2e3, 5e3]),
        ("offset", "0:1k:500", [0, 500, 1e3]),
        ("chip_rate", "2 M", [2e6]),
        ("delay_spread", "1us 300", [1000, 300]),
    ],
)
def test_the_lists_and_ranges_of_ber_too(name, words, expected):
    assert parse_values(name, ber._plain(name, words.split()), numeric=True) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "a subcommand must come first: loopback, tx"),
        ("loopbak", r"did you mean loopback\?"),
        ("info --freq 915", r"--freq is 915, .* Did you mean 915MHz\?"),
        ("tx a --to uhd --freq 2.45", "2.45GHz"),
        ("info --rate fast", "--rate is 'fast'; write a rate, such as 4M"),
        ("info --rate 20dB", "--rate is '20dB'"),
        ("info --rate 2,500k", "ambiguous; write 2500 or 2.500"),
        ("info --users 2.5", "--users is '2.5'; write a whole number"),
        ("info --frequency 1G", r"did you mean --freq\?"),
        ("info --scheme cdma2000", "--scheme: invalid choice.*cibs"),
        ("info --rate", "--rate needs a value"),
        ("ber --snr 3MHz", "--snr is '3MHz'; write decibels"),
        ("rx --out a", r"it needs --from PLACE \(a recording"),
        ("rx --from a b --out c", "'b' belongs to no option"),
        ("rx --from a --from b --out c", "--from is given twice, as a and as b"),
    ],
)
def test_a_mistake_gets_one_line_with_its_cure(capfd, line, message):
    assert cli.main(line.split()) == 2
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert re.search(message, err)


def test_a_second_destination_is_remarked(capfd):
    assert parsed("tx x --to a --to b").to == "b"
    assert "--to is given twice, as a and as b; only the last" in capfd.readouterr().err


def test_a_bare_small_rate_is_remarked(capfd):
    assert parsed("tx x --to a --rate 4").rate == 4
    assert "Did you mean 4MHz?" in capfd.readouterr().err
