# SPDX-License-Identifier: GPL-3.0-or-later
"""The files of other programs, laid out as their sources do it."""

import gzip
import json
import lzma
import os
import struct
import tarfile
import wave
import zipfile
import zlib

import numpy as np
import pmt
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import blocks, gr
from gnuradio.blockspread.radio.recordings import compression
from gnuradio.blockspread.radio.recordings.names import stated_in
from gnuradio.blockspread.radio.recordings.reader import read_recording
from gnuradio.blockspread.radio.recordings.writer import write_recording

from support.fuzz import damaged

PARTS = np.random.default_rng(0).normal(0, 20, 4000).round() / 128
SAMPLES = PARTS.astype(np.float32).view(np.complex64)


def read(path):
    with read_recording(path) as reader:
        return np.concatenate(list(reader), axis=-1), reader


def check(path, rate=None, frequency=None, fault=None):
    samples, reader = read(path)
    assert np.array_equal(samples, SAMPLES)
    assert (reader.rate, reader.frequency) == (rate, frequency)
    assert len(reader.faults) == bool(fault), reader.faults
    assert not fault or fault in reader.faults[0]


def whole(dtype, bits=None):
    scale = 2 ** ((bits or 8 * np.dtype(dtype).itemsize) - 1)
    return ((PARTS + ("u" in dtype)) * scale).astype(dtype).tobytes()


@pytest.mark.parametrize(
    ("name", "content", "rate", "frequency"),
    [
        ("gqrx_20240131_120000_915000000_5000000_fc.raw", SAMPLES.tobytes(), 5e6, 915e6),
        ("g001_433.92M_2400k.cu8", whole("u1"), 2.4e6, 433.92e6),
        (
            "HackRF-20240131_120000-433_92MHz-7_68MSps-2MHz.complex16s",
            whole("i1"),
            7.68e6,
            433.92e6,
        ),
        ("RTL-SDR-20240131_120000-1_09GHz-3MSps.complex16u", whole("u1"), 3e6, 1.09e9),
        ("USRP-20240131_120000-868MHz-500KSps.complex32s", whole("<i2"), 5e5, 868e6),
        ("a.complex32u", whole("<u2"), None, None),
        ("a.complex", SAMPLES.tobytes(), None, None),
        ("a.cf64", PARTS.tobytes(), None, None),
        ("roof_cs16_2.45GHz_20Msps.bin", whole("<i2"), 20e6, 2.45e9),
        ("a.cs8.gz", gzip.compress(whole("i1"), mtime=0), None, None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_name_gives_format_rate_and_centre(tmp_path, name, content, rate, frequency):
    (tmp_path / name).write_bytes(content)
    check(tmp_path / name, rate, frequency)


@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("baseband_915000000Hz_12-00-00_31-01-2024.wav", (None, 915e6)),
        ("SDRSharp_20240131_120000Z_101100kHz_IQ.wav", (None, 101.1e6)),
        ("g002_27.12M_3000k.cu8", (3e6, 27.12e6)),
        ("air_915M_20M.cs8", (20e6, 915e6)),
        ("air_10MS.cs8", (10e6, None)),
        ("at_10m_for_5s_500ms_1k_50MB_take2.cs8", (None, None)),
    ],
)
def test_what_names_state(name, stated):
    assert stated_in(name) == stated


def wav_file(path, width=2):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 5_000_000, 0, "NONE", ""))
        file.writeframes(np.frombuffer(whole("<i4"), "u1").reshape(-1, 4)[:, -width:].tobytes())
    return path


def test_a_wav_of_24_bits_under_any_name(tmp_path):
    check(wav_file(tmp_path / "a.cs16", width=3), 5e6)


def test_a_wav_may_state_its_centre(tmp_path):
    content = wav_file(path := tmp_path / "a.wav").read_bytes()
    auxi = struct.pack("<4sI32xI128x", b"auxi", 164, 915_000_000)
    path.write_bytes(content[:36] + auxi + content[36:])
    check(path, 5e6, 915e6)


@pytest.mark.parametrize("stated", [0, 1001, 4096])
def test_a_wav_is_read_past_a_size_that_is_too_small(tmp_path, stated):
    content = wav_file(path := tmp_path / "a.wav").read_bytes()
    path.write_bytes(content[:40] + struct.pack("<I", stated) + content[44:])
    check(path, 5e6, fault=f"states {stated} bytes of samples where there are 8000")


@pytest.mark.parametrize(
    ("name", "dtype", "fault"),
    [
        ("a.cu8", "i1", "holds signed samples (cs8)"),
        ("a.cs8", "u1", "holds unsigned samples (cu8)"),
    ],
)
def test_the_wrong_sign_is_named_and_put_right(tmp_path, name, dtype, fault):
    (tmp_path / name).write_bytes(whole(dtype))
    check(tmp_path / name, fault=fault)


@pytest.mark.parametrize("kind", ["cs8", "cu8", "cs16"])
@pytest.mark.parametrize("samples", [SAMPLES * 10, SAMPLES * 1e3, np.exp(1j * np.arange(9999))])
def test_clipping_and_a_tone_at_full_scale_are_not_the_wrong_sign(tmp_path, kind, samples):
    with write_recording(tmp_path / f"a.{kind}", rate=1) as writer:
        writer.write(samples)
    assert not read(tmp_path / f"a.{kind}")[1].faults


def sdriq(bits):
    header = struct.pack("<IQQII", 5_000_000, 5_800_000_000, 1_700_000_000_000, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + whole(f"<i{bits // 4 - 2}", bits)


@pytest.mark.parametrize("bits", [16, 24])
def test_sdrangel(tmp_path, bits):
    (path := tmp_path / "a.sdriq").write_bytes(content := sdriq(bits))
    check(path, 5e6, 5.8e9)
    path.write_bytes(content[:28] + bytes(4) + content[32:])
    check(path, 5e6, 5.8e9, "fails its checksum")


def meta_sink(path, detached=False, shorts=False):
    """By GNU Radio's own block, with the tags of a USRP and one that lengthens the headers."""
    marks = [(0, "rx_rate", 5e6), (0, "rx_freq", 915e6), (750, "note", "later")]
    tags = [
        gr.python_to_tag({"offset": at, "key": pmt.intern(key), "value": pmt.to_pmt(value)})
        for at, key, value in marks
    ]
    source, kind = blocks.vector_source_c(SAMPLES, tags=tags), (8, blocks.GR_FILE_FLOAT, True)
    if shorts:
        source = blocks.vector_source_s(np.frombuffer(whole("<i2"), "<i2"), False, 2, tags)
        kind = 4, blocks.GR_FILE_SHORT, False
    sink = blocks.file_meta_sink(
        kind[0], str(path), 1e6, 1, *kind[1:], 600, pmt.make_dict(), detached
    )
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()
    return path


@pytest.mark.parametrize("shorts", [False, True])
@pytest.mark.parametrize("detached", [False, True])
def test_the_file_meta_sink(tmp_path, detached, shorts):
    check(meta_sink(tmp_path / "a.dat", detached, shorts), 5e6, 915e6)
    if detached:
        check(tmp_path / "a.dat.hdr", 5e6, 915e6)


def test_a_file_meta_sink_that_was_killed(tmp_path):
    before, key, after = (
        meta_sink(path := tmp_path / "a.cf32").read_bytes().rpartition(b"bytes\x0b")
    )
    path.write_bytes(before + key + bytes(8) + after[8:])
    check(path, 5e6, 915e6, "400 bytes more than its headers state")


def sigmf_archive(folder, suffix):
    SAMPLES.tofile(data := folder / "b.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 5e6}
    recording = sigmf.SigMFFile(data_file=data, global_info=fields)
    recording.add_capture(0, {"core:frequency": 915e6})
    recording.tofile(folder / f"c.sigmf.{suffix}")
    return folder / f"c.sigmf.{suffix}"


@pytest.mark.parametrize("suffix", ["gz", "xz", "zip"])
def test_compressed_sigmf(tmp_path, suffix):
    check(path := sigmf_archive(tmp_path, suffix), 5e6, 915e6)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(ValueError, match="is truncated"):
        read(path)


def test_what_expands_too_far_is_refused(tmp_path, monkeypatch):
    claim = tarfile.TarInfo("a.sigmf-data")
    claim.size = 2**40
    (tmp_path / "a.sigmf.xz").write_bytes(lzma.compress(claim.tobuf() + bytes(9999)))
    monkeypatch.setattr(compression, "ALWAYS_ALLOWED", 2**20)
    with zipfile.ZipFile(tmp_path / "a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.sigmf-data", bytes(2**21))
    (tmp_path / "a.cs8.gz").write_bytes(gzip.compress(bytes(2**21)))
    for name in "a.sigmf.xz", "a.sigmf.zip", "a.cs8.gz":
        with pytest.raises(ValueError, match="expands to more than 1048576 bytes"):
            read(tmp_path / name)


@pytest.mark.parametrize("offset", [0, 5000])
def test_sigmf_with_headers_among_its_samples_and_odd_fields(tmp_path, offset):
    spans = [(0, 3), (700, 0), (900, 13), (1999, 8)]
    pieces = np.split(SAMPLES, [start for start, _ in spans[1:]])
    data = b"".join(b"h" * n + x.tobytes() for (_, n), x in zip(spans, pieces, strict=True))
    (tmp_path / "a.sigmf-data").write_bytes(data + b"end")
    fields = {"datatype": "cf32_le", "sample_rate": "5e6", "trailing_bytes": 3, "offset": offset}
    meta = {
        "global": {f"core:{key}": value for key, value in (fields | {"sha512": 7}).items()},
        "captures": [
            {"core:sample_start": offset + start, "core:header_bytes": n, "core:frequency": "?"}
            for start, n in spans
        ],
        "annotations": [None, {"core:sample_start": "soon", "core:sample_count": -1}],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    check(tmp_path / "a.sigmf-meta", 5e6)


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf-meta"])
def test_sigmf_of_several_antennas(tmp_path, name):
    samples = SAMPLES.reshape(4, -1)
    with write_recording(tmp_path / name, rate=1e6, channels=4) as writer:
        writer.write(samples[:, :7])
        writer.write(samples[:, 7:])
    assert np.array_equal(sigmf.fromfile(tmp_path / name)[:].T, samples)
    assert np.array_equal(read(tmp_path / name)[0], samples)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorders")
    (folder / "a.sdriq").write_bytes(sdriq(24)[:99])
    paths = [folder / "a.sdriq", meta_sink(folder / "a.dat")]
    paths += [sigmf_archive(folder, suffix) for suffix in ("gz", "xz", "zip")]
    return [(path, path.read_bytes()) for path in paths]


@pytest.mark.parametrize("number", range(5))
@given(data=st.data())
def test_a_damaged_file_gives_samples_or_an_error_that_names_it(originals, number, data):
    path, content = originals[number]
    path.write_bytes(data.draw(damaged(content)))
    try:
        outcome = len(read(path)[0]) > 0
    except ValueError as error:
        outcome = str(path) in str(error)
    assert outcome
