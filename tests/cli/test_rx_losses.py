# SPDX-License-Identifier: GPL-3.0-or-later
"""What `rx` says of the air, and why it lost packets; and `info`'s advice for a speed."""

import json

import numpy as np
import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread import cli


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert cli.main(line.split()) == status
        out, err = capfd.readouterr()
        return json.loads(out) if "--json" in line else out + err

    return command


@pytest.mark.parametrize(
    ("mode", "snr_db", "faults", "cause", "said"),
    [
        ("", 2.6, {}, "noise", "more gain"),
        ("", 25, {"drops_per_second": 25}, "gaps", "dropped"),
        (
            "--uncoded",
            25,
            {"burst_db": 10, "bursts_per_second": 60, "burst_us": 1000},
            "bursts",
            "bursts of noise",
        ),
        ("--uncoded", 14, {"doppler_hz": 15}, "fading", "The signal fades"),
        (
            "--modulation 16qam",
            30,
            {"profile": "eva", "doppler_hz": 130},
            "fast_fading",
            "--block-len",
        ),
        (
            "--uncoded --modulation 16qam",
            19,
            {"gain_db": 12, "bits": 8},
            "clipping",
            "Lower its gain",
        ),
    ],
)
def test_lost_packets_get_a_cause_and_a_cure(
    command, rng, tmp_path, mode, snr_db, faults, cause, said
):
    (tmp_path / "a").write_bytes(rng.bytes(2400))
    command(f"tx a --to a.cf32 --packet-size 200 {mode}")
    noise_var = bs.PacketTransmitter(bs.Link()).symbol_energy / 10 ** (snr_db / 10)
    air = bs.RadioModel(4e6, noise_var=noise_var, **faults)
    air(np.fromfile("a.cf32", np.complex64), last=True).tofile("b.cf32")
    assert command("rx --from b.cf32 --out out --json", 1)["cause"]["name"] == cause
    text = command("rx --from b.cf32 --out out", 1)
    assert "Packets were lost." in text
    assert said in text


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"burst_db": 10, "bursts_per_second": 200, "burst_us": 1000}, "bursts"),
        ({"profile": "eva", "doppler_hz": 150}, "fast_fading"),
    ],
)
def test_the_air_is_named_when_every_packet_is_lost(command, rng, tmp_path, faults, cause):
    (tmp_path / "a").write_bytes(rng.bytes(4000))
    command(f"tx {'a ' * 16} --to a.cf32 --uncoded --modulation 16qam")
    air = bs.RadioModel(4e6, noise_var=1e-4, **faults)
    (0.1 * air(np.fromfile("a.cf32", np.complex64), last=True)).tofile("b.cf32")
    assert "No packets were found" in command("rx --from b.cf32 --out out", 1)
    assert command("rx --from b.cf32 --out out --json", 1)["cause"]["name"] == cause


def test_a_tone_is_reported_though_nothing_is_lost(command, tmp_path):
    (tmp_path / "a").write_bytes(bytes(100))
    command("tx a --to a.cf32")
    assert "On the air" not in command("rx --from a.cf32 --out out")
    air = bs.RadioModel(4e6, noise_var=1e-4, tone_db=10, tone_hz=3e5)
    air(np.fromfile("a.cf32", np.complex64)).tofile("b.cf32")
    result = command("rx --from b.cf32 --out out --json")
    assert (result["conditions"]["tones"], result["cause"]) == (1, None)


def test_tx_sends_either_version(command, tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    for version in 1, 2:
        assert (
            command(f"tx a --to a.cf32 --frame-version {version} --json")["frame_version"]
            == version
        )
        (found,) = bs.FrameSync(bs.Link())(np.fromfile("a.cf32", np.complex64))
        assert found.frame["version"] == version
    assert "--frame-version is 3" in command("tx a --to a.cf32 --frame-version 3", 2)


def test_info_turns_a_speed_into_a_block_length_that_holds(command, rng):
    motion = command("info --speed 108km/h --freq 2GHz --json")["link"]["motion"]
    assert motion["doppler_hz"] == pytest.approx(30 * 2e9 / 299_792_458)
    assert "TOO LONG; give --block-len 29" in command("info --speed 30 --freq 2GHz")
    assert "short enough" in command("info --speed 5km/h --freq 915MHz")
    assert "--speed needs --freq" in command("info --speed 30", 2)

    def arrived(block_len):
        link = bs.Link(bs.Cibs(block_len=block_len))
        transmitter = bs.PacketTransmitter(link)
        frames = np.concatenate([transmitter([rng.bytes(500)] * 16) for _ in range(4)])
        noise_var = transmitter.symbol_energy / 10**2.2
        air = bs.RadioModel(
            4e6, noise_var=noise_var, profile="eva", doppler_hz=motion["doppler_hz"]
        )
        return len(bs.PacketReceiver(link)(air(frames, last=True)))

    assert arrived(56) < 48 < 60 < arrived(motion["longest_block_len"])
