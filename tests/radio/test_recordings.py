# SPDX-License-Identifier: GPL-3.0-or-later
import io
import json
import os
import sys
import tarfile
import tracemalloc
import wave

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile

from gnuradio.blockspread.radio.recordings import sigmf_files, wav
from gnuradio.blockspread.radio.recordings.formats import FORMATS
from gnuradio.blockspread.radio.recordings.reader import read_recording
from gnuradio.blockspread.radio.recordings.writer import write_recording

SAMPLES = np.array([0.5 - 0.25j, -1 + 0j, 0.125j] * 400, np.complex64)


def write(path, samples=SAMPLES, **options):
    with write_recording(path, rate=4e6, **options) as writer:
        writer.write(samples[:5])
        writer.write(samples[5:])
        writer.annotate(10, 100, "first")
        writer.annotate(1100, 500, "cut short")
    return path


def read(path, given_format=None):
    with read_recording(path, given_format) as reader:
        return np.concatenate(list(reader)), reader


@pytest.mark.parametrize("kind", FORMATS)
def test_what_is_written_is_read(tmp_path, kind):
    samples, reader = read(write(tmp_path / f"a.b.{kind}"))
    assert np.array_equal(samples, SAMPLES)
    assert reader.rate == (None if kind.startswith("c") else 4e6)
    assert not reader.faults
    assert len(list(tmp_path.iterdir())) == 1 + (kind == "sigmf-meta")


@pytest.mark.parametrize(
    ("kind", "dtype", "expected"),
    [
        ("cs16", "<i2", [16384, -8192, 32767, -32768, 0, 32767]),
        ("cs8", "i1", [64, -32, 127, -128, 0, 127]),
        ("cu8", "u1", [192, 96, 255, 0, 128, 255]),
    ],
)
def test_whole_numbers_saturate(tmp_path, kind, dtype, expected):
    path = write(tmp_path / f"a.{kind}", np.array([0.5 - 0.25j, 1 - 7j, complex(np.nan, np.inf)]))
    assert np.fromfile(path, dtype).tolist() == expected


def test_others_read_our_wav(tmp_path):
    with wave.open(str(write(tmp_path / "a.wav"))) as file:
        assert file.getparams()[:4] == (2, 2, 4_000_000, len(SAMPLES))
        assert np.frombuffer(file.readframes(1), "<i2").tolist() == [16384, -8192]


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_we_read_scipys_wav_but_not_what_follows_it(tmp_path, dtype, scale, zero):
    parts = SAMPLES.astype(complex).view(float).reshape(-1, 2) * scale + zero
    wavfile.write(tmp_path / "a.WAV", 2_000_000, parts.astype(dtype))
    with (tmp_path / "a.WAV").open("ab") as file:
        file.write(b"LIST\x04\0\0\0INFO")
    samples, reader = read(tmp_path / "a.WAV")
    assert np.array_equal(samples, SAMPLES)
    assert reader.rate == 2e6


def test_a_wav_of_over_4_gib_is_rf64(tmp_path):
    header = wav.header(4e6, 2**33)
    assert header.startswith(b"RF64\xff\xff\xff\xffWAVEds64")
    assert len(header) == len(wav.header(4e6, 0)) == len(wav.header(4e6, None))
    (tmp_path / "a.wav").write_bytes(header + b"\1\0\2\0")
    assert f"has 1 samples of at least {2**31}" in read(tmp_path / "a.wav")[1].faults[0]


def test_an_archive_of_over_8_gib_has_room_for_its_size():
    for stem in map("é".__mul__, range(1, 140)):
        small, large = (sigmf_files.member_header(stem, ".x", size) for size in (8, 2**40))
        assert len(small) == len(large)
        with tarfile.open(fileobj=io.BytesIO(large)) as tar:
            assert (tar.firstmember.name, tar.firstmember.size) == (f"{stem}/{stem}.x", 2**40)


@pytest.mark.parametrize("kind", ["sigmf-meta", "sigmf"])
def test_the_sigmf_package_accepts_ours(tmp_path, kind):
    recording = sigmf.fromfile(write(tmp_path / f"a.{kind}", frequency=915e6, description="[]"))
    recording.validate()
    assert np.array_equal(recording.read_samples(), SAMPLES)
    assert (recording.sample_rate, recording.description) == (4e6, "[]")
    assert recording.get_captures()[0]["core:frequency"] == 915e6
    spans = [(a["core:sample_start"], a["core:sample_count"]) for a in recording.get_annotations()]
    assert spans == [(10, 100), (1100, 100)]


@pytest.mark.parametrize("name", ["b.sigmf", "b.sigmf-meta", "b.sigmf-data"])
def test_we_read_the_sigmf_packages(tmp_path, name):
    (SAMPLES.view(np.float32) * 2**15).astype(">i2").tofile(tmp_path / "b.sigmf-data")
    fields = {"core:datatype": "ci16_be", "core:sample_rate": 1e6}
    recording = sigmf.SigMFFile(data_file=tmp_path / "b.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 433e6})
    recording.tofile(tmp_path / name)
    samples, reader = read(tmp_path / name)
    assert np.array_equal(samples, SAMPLES)
    assert (reader.rate, reader.frequency, reader.faults) == (1e6, 433e6, [])


def test_sigmf_may_describe_part_of_another_file(tmp_path):
    (tmp_path / "dump.bin").write_bytes(b"head" + SAMPLES.tobytes() + b"end")
    fields = {"core:datatype": "cf32_le", "core:dataset": "dump.bin", "core:trailing_bytes": 3}
    captures = [{"core:sample_start": 0, "core:header_bytes": 4}]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": fields, "captures": captures}))
    samples, reader = read(tmp_path / "a.sigmf-meta")
    assert np.array_equal(samples, SAMPLES)
    assert not reader.faults


@pytest.mark.parametrize(
    ("name", "cut", "lost"),
    [("a.cf32", 3, 1), ("a.cu8", 1, 1), ("a.wav", 400, 100), ("a.sigmf-data", 80, 10)],
)
def test_a_truncated_recording_is_named_and_read_as_far_as_it_goes(tmp_path, name, cut, lost):
    path = write(tmp_path / name)
    os.truncate(path, path.stat().st_size - cut)
    samples, reader = read(path)
    assert np.array_equal(samples, SAMPLES[:-lost])
    assert f"{name} is truncated" in reader.faults[0]


def test_altered_sigmf_samples_are_named(tmp_path):
    path = write(tmp_path / "a.sigmf-data")
    SAMPLES[::-1].tofile(path)
    assert "do not match core:sha512" in read(path)[1].faults[0]


@pytest.mark.parametrize(
    ("samples", "fault"),
    [
        ([0, 0], "only zeros"),
        ([1, -1], "real-valued"),
        ([1 + 1j, -1 - 1j], "real-valued"),
        ([1j, np.nan, np.inf], "2 samples of NaN or Inf"),
    ],
)
def test_samples_that_cannot_be_a_signal_are_named(tmp_path, samples, fault):
    assert fault in read(write(tmp_path / "a.cf32", np.array(samples)))[1].faults[0]


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(("keep", "cause"), [(0, "is empty"), (1, "truncated|not a WAV")])
def test_a_recording_without_a_sample_is_refused(tmp_path, kind, keep, cause):
    path = write(tmp_path / f"a.{kind}")
    os.truncate(path, keep)
    with pytest.raises(ValueError, match=cause):
        read(path)


@pytest.mark.parametrize(("name", "keep"), [("a.sigmf", 5000), ("a.wav", 30)])
def test_a_cut_container_is_refused(tmp_path, name, keep):
    os.truncate(write(tmp_path / name), keep)
    with pytest.raises(ValueError, match="is truncated"):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"core:datatype": "ri16_le", "core:num_channels": 2}, "real-valued.* and has 2 channels"),
        ({"core:datatype": "cf16_le"}, "unknown core:datatype 'cf16_le'"),
        ({"core:datatype": "ci8", "core:sample_rate": "fast"}, "core:sample_rate is 'fast'"),
        ({"core:datatype": "ci8"}, "a.sigmf-data is missing"),
        ([], "not valid SigMF"),
    ],
)
def test_unusable_sigmf_is_refused_with_the_cause(tmp_path, fields, cause):
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": fields}))
    with pytest.raises(ValueError, match=cause):
        read(tmp_path / "a.sigmf-meta")


def test_an_archive_of_several_recordings_is_refused(tmp_path):
    with tarfile.open(tmp_path / "both.sigmf", "w") as tar:
        for stem in "ab":
            meta = write(tmp_path / f"{stem}.sigmf-meta")
            for path in meta, meta.with_suffix(".sigmf-data"):
                tar.add(path, f"{stem}/{path.name}")
    with pytest.raises(ValueError, match="holds 2 recordings"):
        read(tmp_path / "both.sigmf")


@pytest.mark.filterwarnings("error")
def test_signalling_nans_are_counted_without_a_warning(tmp_path):
    np.full(200, 0x7F800001, "<u4").tofile(tmp_path / "a.cf32")
    assert "100 samples of NaN or Inf" in read(tmp_path / "a.cf32")[1].faults[-1]


def test_a_mono_wav_is_real_valued(tmp_path):
    wavfile.write(tmp_path / "a.wav", 48_000, np.ones(10, np.int16))
    with pytest.raises(ValueError, match="one channel, so it is real-valued"):
        read(tmp_path / "a.wav")


def test_an_unknown_extension_needs_a_format(tmp_path):
    SAMPLES.tofile(tmp_path / "a.iq")
    with pytest.raises(ValueError, match="unknown format.*--format.*cf32, cs16"):
        read(tmp_path / "a.iq")
    assert np.array_equal(read(tmp_path / "a.iq", "cf32")[0], SAMPLES)


def test_without_the_package_sigmf_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "sigmf", None)
    with pytest.raises(RuntimeError, match="pip install --no-deps sigmf --target"):
        write(tmp_path / "a.sigmf")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_recording(tmp_path):
    path = write(tmp_path / "a.cs8")
    with pytest.raises(ZeroDivisionError), write_recording(path, rate=1) as writer:
        writer.write(SAMPLES / (1 // 0))
    with pytest.raises(ValueError, match="is an input"):
        write(path, inputs=[path])
    assert list(tmp_path.iterdir()) == [path]
    assert np.array_equal(read(path)[0], SAMPLES)


@pytest.mark.parametrize("kind", ["cu8", "wav", "sigmf"])
def test_memory_does_not_grow_with_the_recording(tmp_path, kind):
    path, piece = tmp_path / f"a.{kind}", np.tile(SAMPLES, 100)
    tracemalloc.start()
    try:
        with write_recording(path, rate=1e6) as writer:
            for _ in range(50):
                writer.write(piece)
        with read_recording(path) as reader:
            assert sum(map(len, reader)) == 50 * len(piece)
        assert tracemalloc.get_traced_memory()[1] < 50 * piece.nbytes / 4
    finally:
        tracemalloc.stop()
