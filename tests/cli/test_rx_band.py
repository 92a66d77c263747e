# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx` on recordings at other rates and frequencies, and what it says when nothing decodes."""

import json
import os
import threading
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sigmf
from matplotlib.figure import Figure
from scipy.signal import resample

from gnuradio import blockspread as bs
from gnuradio.blockspread import cli
from gnuradio.blockspread.radio import search
from gnuradio.blockspread.radio.recordings.writer import write_recording
from gnuradio.blockspread.radio.tuning import Tuning

from support.signals import gaussian

TEXT = b"Block spreading keeps users apart.\n" * 3


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def rx(capfd):
    def rx(source, *options, status=0, as_json=True):
        capfd.readouterr()
        line = ["rx", "--from", source, "--out", "out", *options, *["--json"] * as_json]
        returned = cli.main(list(map(str, line)))
        out, err = capfd.readouterr()
        assert returned == status, out + err
        assert status or Path("out/user-00.bin").read_bytes() == TEXT
        return json.loads(out) if as_json else out + err

    return rx


def sent(*options, text=TEXT):
    """Two frames at 4 MS/s."""
    Path("text").write_bytes(text)
    assert not cli.main(["tx", "text", "--to", "sent.cf32", "--packet-size", "60", *options])
    samples = np.fromfile("sent.cf32", np.complex64)
    return np.pad(samples, (0, -len(samples) % 4000))


def moved(samples, rate, offset=0):
    """By one long FFT, which has nothing in common with the tuner's blocks."""
    samples = resample(samples, round(len(samples) * rate / 4e6))
    return samples * np.exp(2j * np.pi * offset / rate * np.arange(len(samples)))


def band_of_noise(rng, count, rate, offset, width, power):
    apart = np.abs(np.fft.fftfreq(count, 1 / rate) - offset)
    noise = np.fft.ifft(gaussian(rng, count) * (apart < width / 2))
    return noise * np.sqrt(power) / noise.std()


def save(name, samples, rng, rate=4e6, snr_db=30, **fields):
    """The SNR is that of the pilots, within the chip rate."""
    noise = gaussian(rng, len(samples)) * 0.25 * np.sqrt(rate / 2e6 / 10 ** (snr_db / 10))
    with write_recording(Path(name), rate=rate, **fields) as writer:
        writer.write(samples + noise)
    return name


@pytest.mark.parametrize(
    ("name", "rate", "offset", "options"),
    [
        ("a.wav", 5e6, 0, ""),
        ("a_915M_3000k.cs8", 3e6, 0, ""),
        ("a.cs16", 7.68e6, -2.2e6, "--recorded-rate 7.68M"),
        ("a_5Msps.sigmf", 8e6, 0, ""),
        ("a.cs8", 4e6, 300e3, ""),
        ("a.cs8", 4e6, -230e3, ""),
        ("a.wav", 20e6, 8.1e6, ""),
    ],
)
def test_any_rate_and_tuning(rx, rng, name, rate, offset, options):
    result = rx(save(name, moved(sent(), rate, offset), rng, rate), *options.split())
    assert (result["rate"], result["recorded_rate"]) == (4e6, rate)
    assert result["users"][0]["carrier_offset_hz"] == pytest.approx(offset, abs=200)
    assert result["users"][0]["snr_db"] > 27
    assert result["counters"]["packets"] == 2


def test_the_signal_tells_which_rate_the_link_has(rx, rng):
    assert rx(save("a.wav", sent(), rng, 8e6))["rate"] == 8e6
    save("a.wav", moved(sent(), 8e6, 1e6), rng, 8e6)
    assert rx("a.wav", "--samples-per-chip", 4)["rate"] == 8e6
    assert "at 8 MS/s (by its header). The link is at 4 MS/s and lies 1 MHz above" in rx(
        "a.wav", as_json=False
    )


@pytest.mark.parametrize("stated", [48e3, 2e6, 8e6])
def test_rate_still_overrides_a_header_that_cannot_be_right(rx, rng, stated):
    result = rx(save("a.wav", sent(), rng, stated, snr_db=10), "--rate", "4M")
    assert result["rate"] == result["recorded_rate"] == 4e6


@pytest.mark.parametrize("offset", [0, -2e6])
def test_a_strong_neighbour_is_filtered_out(rx, rng, offset):
    samples = moved(sent(), 10e6, offset)
    samples += band_of_noise(rng, len(samples), 10e6, offset + 3.5e6, 2.7e6, 0.25**2 * 10**1.5)
    assert rx(save("a.sigmf", samples, rng, 10e6))["users"][0]["snr_db"] > 27


def test_a_narrow_neighbour_starts_no_trial_at_the_recordings_own_rate(rng, monkeypatch):
    links, tried = [bs.Link(sample_rate=20e6), bs.Link(sample_rate=4e6)], set()
    searching = search.Search(links, 20e6)
    monkeypatch.setattr(
        searching, "_tuning", lambda link, *more: tried.add(link) or Tuning(link, *more)
    )
    samples = band_of_noise(rng, 2**19, 20e6, 8.5e6, 2.7e6, 0.05) + 0.01 * gaussian(rng, 2**19)
    assert not [*searching(samples.astype(np.complex64)), *searching.flush()]
    assert tried == {links[1]}


def test_of_two_links_the_nearer_or_the_named_one_is_taken(rx, rng):
    other = moved(5 * sent(text=bytes(len(TEXT))), 10e6, 3.5e6)
    both = np.pad(other, (0, 9999)) + np.pad(moved(sent(), 10e6), (9999, 0))
    rx(save("a.sigmf", both, rng, 10e6, frequency=915e6))
    assert not cli.main(["rx", "--from", "a.sigmf", "--out", "out", "--freq", "918.5M"])
    assert Path("out/user-00.bin").read_bytes() == bytes(len(TEXT))
    assert "outside a.sigmf" in rx("a.sigmf", "--freq", "2.4G")["faults"][0]


def test_a_weak_late_signal_through_multipath_is_recorded_where_it_was(rx, rng):
    samples = np.convolve(sent(), [0.7, 0, 0.7j])[:-2]
    late = np.pad(moved(samples, 10e6, -3e6), (700_000, 0))
    rx(save("a.wav", late, rng, 10e6, snr_db=9), "--record", "b.sigmf")
    copy = sigmf.fromfile("b.sigmf")
    assert (copy.sample_rate, copy.sample_count) == (10e6, len(late))
    assert copy.get_annotations()[0]["core:sample_start"] == pytest.approx(702_560, abs=20)


@pytest.mark.parametrize(("rate", "offset"), [(4e6, 0), (10e6, 2e6)])
def test_a_file_is_delivered_while_its_pipe_stays_open(rx, rng, rate, offset):
    content = Path(save("a.cs16", moved(sent(), rate, offset), rng, rate)).read_bytes()
    os.mkfifo("pipe.cs16")
    seen = []

    def send():
        with Path("pipe.cs16").open("wb", buffering=0) as pipe:
            pipe.write(content)
            deadline = time.monotonic() + 30
            while time.monotonic() < deadline and not seen:
                time.sleep(0.01)
                seen.extend(Path("out").glob("*.bin"))

    (sender := threading.Thread(target=send)).start()
    rx("pipe.cs16", "--recorded-rate", rate)
    sender.join()
    assert seen


@pytest.mark.parametrize(("rate", "offset"), [(4e6, 0), (10e6, 2e6)])
def test_the_channels_of_sigmf_are_antennas(rx, rng, rate, offset):
    samples = np.outer([0, 1, 1j], moved(sent(), rate, offset))
    noise = gaussian(rng, samples.size).reshape(3, -1) * 0.025 * np.sqrt(rate / 2e6)
    for name, rows in ("a.sigmf", samples + noise), ("one.sigmf", (samples + noise)[1:2]):
        with write_recording(Path(name), rate=rate, channels=len(rows)) as writer:
            writer.write(rows)
    three, one = rx("a.sigmf", "--record", "b.sigmf", "--plot", "a.svg"), rx("one.sigmf")
    assert three["users"][0]["snr_db"] - one["users"][0]["snr_db"] == pytest.approx(3, abs=1)
    assert three["antennas"] == sigmf.fromfile("b.sigmf").num_channels == 3


def test_swapped_i_and_q_off_the_centre(rx, rng):
    result = rx(save("a.wav", 1j * moved(sent(), 10e6, 2.1e6).conj(), rng, 10e6))
    assert result["users"][0]["carrier_offset_hz"] == pytest.approx(-2.1e6, abs=200)
    assert result["inverted"]


def test_the_plot_shows_the_frames_their_symbols_and_their_channel(rx, rng, monkeypatch):
    figures, save_figure = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda *a, **k: (figures.append(a[0]), save_figure(*a, **k))
    )
    samples = np.convolve(sent(), [0.8, 0, 0, 0, 0.4j])[:-4]
    late = np.pad(moved(samples, 10e6, -2e6), (100_000, 0))
    rx(save("a.sigmf", late, rng, 10e6, frequency=915e6), "--plot", "out/a.png")
    assert Path("out/a.png").read_bytes().startswith(b"\x89PNG")
    lines = {axes.get_title(): axes.lines for axes in figures[0].axes}
    megahertz, milliseconds = lines["Waterfall, with 2 decoded frames"][0].get_data()
    assert (megahertz[0], milliseconds[0]) == pytest.approx((913 - 1.35, 10.256), abs=0.07)
    assert np.abs(lines["user 0"][0].get_xydata()) == pytest.approx(0.707, abs=0.2)
    taps = np.sort(lines["Channel, frame by frame"][0].get_ydata())
    assert taps[-1] - taps[-2] == pytest.approx(6, abs=0.5)


def test_there_is_a_plot_though_nothing_decodes(rx, rng):
    rx(save("a.cs8", np.zeros(50_000), rng), "--plot", "a.pdf", status=1)
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert "ends in .png" in rx("a.cs8", "--plot", "a.txt", status=2, as_json=False)


def test_the_search_of_a_stream_holds_only_so_much(rng, monkeypatch):
    monkeypatch.setattr(search, "HELD", 2**18)
    piece = gaussian(rng, 2**17).astype(np.complex64)
    searching, sizes = search.Search([search.Link()], 10e6), []
    searching.survey._excerpt_len = 2**18
    tracemalloc.start()
    try:
        for _ in range(24):
            assert not list(searching(piece.copy()))
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(sizes[-6:]) < max(sizes[6:12]) + piece.nbytes


@pytest.fixture
def why(rx):
    return lambda *line: tuple(rx(*line, status=1)["cause"].values())


@pytest.mark.parametrize(
    "option",
    [
        "--users 8",
        "--users 12",
        "--guard 16",
        "--block-len 32",
        "--scheme amour",
        "--samples-per-chip 3",
    ],
)
def test_the_one_option_that_differs_is_named(why, rng, option):
    name, text = why(save("a.cs16", sent(*option.split()), rng), *["--users", 4] * ("12" in option))
    assert (name, f"Give {option}" in text) == ("other_settings", True), text


@pytest.mark.parametrize(("rate", "offset"), [(3e6, 0), (8e6, 2e6)])
def test_and_at_another_rate_and_tuning(why, rng, rate, offset):
    samples = moved(sent("--guard", "4"), rate, offset)
    assert "Give --guard 4." in why(save("a.wav", samples, rng, rate))[1]


def test_a_rate_a_frequency_or_a_format_that_is_wrong_is_named(why, rng):
    assert "--recorded-rate 7.68M." in why(save("a.cs16", moved(sent(), 7.68e6, 1e6), rng))[1]
    save("a.sigmf", moved(sent(), 10e6, 2e6), rng, 10e6, frequency=915e6)
    assert "Give --freq 917M" in why("a.sigmf", "--freq", "913M")[1]
    assert "--rate 4M." in why("a.sigmf", "--rate", "3M")[1]
    Path(save("a.cs16", sent(), rng)).rename("a.cf32")
    assert "Give --format cs16." in why("a.cf32")[1]


@pytest.mark.parametrize(
    ("options", "gain", "snr_db", "cause"),
    [
        ("", 0, 10, "no_signal"),
        ("", 1, -3, "noise"),
        ("", 0.1, 13, "noise"),  # its preamble is found, below the floor
        ("--modulation 16qam --uncoded", 1, 8, "noise"),
        ("--modulation 16qam --uncoded", 12, 30, "clipping"),
    ],
)
def test_what_spoils_the_signal_is_named_and_no_option(why, rng, options, gain, snr_db, cause):
    name, text = why(save("a.cs16", gain * sent(*options.split()), rng, snr_db=snr_db))
    assert (name, "--" in text) == (cause, False), text


def test_another_signal_is_described(why, rng):
    other = band_of_noise(rng, 200_000, 10e6, -3e6, 1e6, 0.01)
    name, text = why(save("a.sigmf", other, rng, 10e6, frequency=915e6))
    assert name == "other_signal"
    assert "1 MHz wide" in text or "1.1 MHz wide" in text
    assert "3 MHz below the centre (912 MHz)" in text
