# SPDX-License-Identifier: GPL-3.0-or-later
"""Any file gives a result or a ValueError that names it. The examples after each fuzzer
are faults that the parser once had."""

import functools
import io
import json
import re
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.blockspread.channels.tap_file import read_taps
from gnuradio.blockspread.cli.inbox import Inbox
from gnuradio.blockspread.radio.file_packets import Label, pack
from gnuradio.blockspread.radio.recordings.formats import FORMATS
from gnuradio.blockspread.radio.recordings.reader import read_recording
from gnuradio.blockspread.radio.recordings.writer import write_recording

from support.fuzz import damaged, json_values

SAMPLES = np.array([0.5 - 0.25j, -1, 0.125j] * 4, np.complex64)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def read(path):
    """The samples and the reader, or the message with which it is refused."""
    try:
        with read_recording(path) as reader:
            samples = np.concatenate(list(reader), axis=-1)
    except ValueError as error:
        message = str(error)
    else:
        assert 0 < 2 * len(samples) <= max(each.stat().st_size for each in reader.paths)
        assert all(each.parent == path.parent for each in reader.paths)
        assert reader.rate is None or 1 <= reader.rate <= 1e12
        return samples, reader
    assert str(path.parent) in message
    assert len(message) < 1000
    return message


@functools.cache
def written(folder, kind):
    with write_recording(folder / f"a.{kind}", rate=4e6, frequency=1e9) as writer:
        writer.write(SAMPLES)
        writer.annotate(2, 5, "frame")
    return (folder / f"a.{kind}").read_bytes()


@pytest.mark.parametrize("kind", FORMATS)
@given(data=st.data())
def test_a_damaged_recording(folder, kind, data):
    path = folder / f"a.{kind}"
    path.write_bytes(data.draw(damaged(written(folder, kind))))
    read(path)


def metadata(fields=(), capture=(), annotation=()):
    return {
        "global": {"core:datatype": "cf32_le", **dict(fields)},
        "captures": [{"core:sample_start": 0, **dict(capture)}],
        "annotations": [{"core:sample_start": 0, **dict(annotation)}],
    }


def member(name, content=b"", **fields):
    """Of a tar archive, with a right checksum whatever it claims."""
    info = tarfile.TarInfo(name)
    for key, value in {"size": len(content), **fields}.items():
        setattr(info, key, value)
    return info.tobuf(tarfile.GNU_FORMAT) + content + bytes(-len(content) % 512)


def as_pair_and_archive(folder, meta, samples=SAMPLES.tobytes()):  # noqa: B008
    files = {"b.sigmf-data": samples, "b.sigmf-meta": json.dumps(meta).encode()}
    archive = b"".join(member(f"b/{name}", content) for name, content in files.items())
    for name, content in (files | {"b.sigmf": archive + bytes(1024)}).items():
        (folder / name).write_bytes(content)
    return read(folder / "b.sigmf-meta"), read(folder / "b.sigmf")


def some(*names):
    return st.dictionaries(st.sampled_from([f"core:{n}" for n in names]), json_values, max_size=2)


@given(
    st.builds(
        metadata,
        some("datatype", "sample_rate", "num_channels", "offset", "sha512", "trailing_bytes"),
        some("sample_start", "frequency", "header_bytes", "datetime"),
        some("sample_start", "sample_count", "label"),
    )
    | st.builds(metadata, some("dataset", "version", "metadata_only", "extensions"))
    | st.builds(
        dict.__or__,
        st.just(metadata()),
        st.dictionaries(st.sampled_from([*metadata()]), json_values),
    )
    | json_values
)
def test_any_sigmf_metadata_means_the_same_in_a_pair_and_an_archive(folder, meta):
    pair, archive = as_pair_and_archive(folder, meta)
    if isinstance(pair, str):
        assert isinstance(archive, str) or "is missing" in pair
    else:
        assert pair[0].tobytes() == archive[0].tobytes()
        assert (pair[1].rate, len(pair[1].faults)) == (archive[1].rate, len(archive[1].faults))


@given(
    st.lists(
        st.builds(
            member,
            st.sampled_from(["c.sigmf-meta", "c.sigmf-data", "", "/", "../c.sigmf-data"]),
            st.sampled_from([json.dumps(metadata()).encode(), SAMPLES.tobytes()])
            | damaged(b"12 size=-99\n22 GNU.sparse.major=1\n22 GNU.sparse.minor=0\n"),
            type=st.sampled_from([b"0"] * 6 + [bytes([kind]) for kind in b"1256xgLKS"]),
        )
        | st.builds(
            member,
            st.just("d.sigmf-data"),
            size=st.sampled_from([-1024, -512, -1, 1, 2**40, 2**70]),
            type=st.sampled_from([b"0", b"x", b"L", b"S"]),
        ),
        max_size=4,
    )
)
def test_an_archive_of_any_members(folder, members):
    (folder / "c.sigmf").write_bytes(b"".join(members) + bytes(1024))
    read(folder / "c.sigmf")


def test_slips_in_fields_that_do_not_matter_are_let_pass(folder):
    meta = metadata({"core:version": "v1", "vendor": 1}, {"core:datetime": "Monday"})
    for samples, reader in as_pair_and_archive(folder, meta):
        assert (samples.tolist(), reader.faults) == (SAMPLES.tolist(), [])


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        (metadata(capture={"core:header_bytes": 2**62}), "header and trailer take all 96 bytes"),
        (metadata(capture={"core:header_bytes": float("nan")}), "core:header_bytes is nan"),
        (metadata({"core:sample_rate": "4" * 9999}), "core:sample_rate is '444"),
        (metadata({"core:num_channels": "1"}), "has '1' channels"),
        ("{}", "not a JSON object"),
    ],
)
def test_finds_in_sigmf_metadata(folder, meta, message):
    assert all(message in each for each in as_pair_and_archive(folder, meta))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_an_editor_saves_it(tmp_path, encoding):
    text = json.dumps(metadata({"core:author": "Zo\u00eb"}), ensure_ascii=False)
    (tmp_path / "a.sigmf-meta").write_text(text, encoding)
    SAMPLES.tofile(tmp_path / "a.sigmf-data")
    assert read(tmp_path / "a.sigmf-meta")[0].tolist() == SAMPLES.tolist()


def test_a_dataset_is_looked_for_beside_its_metadata_only(tmp_path):
    SAMPLES.tofile(tmp_path / "elsewhere")
    (inner := tmp_path / "inner").mkdir()
    for name in "../elsewhere", str(tmp_path / "elsewhere"), "x" * 999, "a\0b":
        assert "is missing" in as_pair_and_archive(inner, metadata({"core:dataset": name}))[0]
    moved = metadata({"core:dataset": "C:\\captures\\b.sigmf-data"})
    assert as_pair_and_archive(inner, moved)[0][0].tolist() == SAMPLES.tolist()


@pytest.mark.parametrize("claim", [{"size": -512}, {"size": 2**70, "type": b"x"}])
def test_finds_in_archives(folder, claim):
    (folder / "c.sigmf").write_bytes(member("a") + member("b", **claim) + bytes(1024))
    # Newer releases of tarfile take a negative size for the archive's end.
    assert re.search("not a plain tar archive|holds no .sigmf-meta", read(folder / "c.sigmf"))


def test_an_archive_from_macos_is_one_recording(folder):
    files = {"c.sigmf-meta": json.dumps(metadata()).encode(), "c.sigmf-data": SAMPLES.tobytes()}
    members = [member(f"._{name}", b"\0\5") + member(name, files[name]) for name in files]
    (folder / "c.sigmf").write_bytes(b"".join(members) + bytes(1024))
    assert read(folder / "c.sigmf")[0].tolist() == SAMPLES.tolist()


def npy(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<c8", "fortran_order": False, "shape": shape}
    )
    return file.getvalue() + SAMPLES.tobytes()


WORDS = [
    *"012.,;\t\n\n-+ ej\"'()[]#%=*",
    "0.5",
    "1e999",
    "nan",
    "re0",
    "im0",
    "user",
    "h1",
    "\u0663",
]


@given(
    damaged(b"user,re0,im0\n0,0.5,-1e-3\n1,1,0.25\n")
    | damaged(b"h = [0.5 + 0.25i, (1,2);\n -j0.1, 1]; % near\n")
    | damaged("1;0,5\n0,25;1".encode("utf-16"))
    | damaged(npy((3, 4)))
    | st.lists(st.sampled_from(WORDS), max_size=30).map(lambda words: "".join(words).encode())
)
def test_a_damaged_channel_file(folder, content):
    (folder / "taps").write_bytes(content)
    try:
        rows = read_taps(folder / "taps")
    except ValueError:
        return
    assert 0 < sum(map(len, rows)) <= len(content)
    assert all(np.isfinite(row).all() and row.any() for row in rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"(" + b"1" * 10**6, "too long"),
        (b"1,1" + b" " * 10**6 + b"x", "too long"),
        (b"]" * 10**6 + b"x", "too long"),
        (b"# i " + b"qqi " * 99 + b"!", "no taps"),
        (npy((10**12, 0)), "no taps"),
    ],
    ids=["digits", "spaces", "brackets", "names", "rows"],
)
def test_channel_files_that_once_took_for_ever(folder, content, message):
    (folder / "taps").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_taps(folder / "taps")


@st.composite
def file_packets(draw):
    """Mostly consistent, so that they get past the first checks."""
    size = draw(st.sampled_from([0, 5, 999, 1000, 1001, 2**32, 2**64 - 1]))
    label = Label(draw(st.integers(0, 5)), draw(st.sampled_from([1, 400, 4068])), size, bytes(8))
    number = draw(st.integers(0, min(label.packets, 2**32 - 1)))
    packet = pack(label, number, b"x" * len(label.bytes_of(number, number + 1)))
    return draw(st.just(packet) | damaged(packet))


@given(st.lists(st.tuples(st.integers(0, 3), file_packets()), max_size=12))
def test_whatever_packets_claim_the_files_stay_within_their_limits(packets):
    def descriptors():
        return len(list(Path("/dev/fd").iterdir()))

    with tempfile.TemporaryDirectory() as name:
        out, before = Path(name, "out"), descriptors()
        inbox = Inbox(out, users=4, max_size=1000, inputs=[])
        for user, packet in packets:
            inbox.add(user, packet)
        assert descriptors() <= before + 4
        arrivals = inbox.close()
        assert descriptors() <= before
        files = {each.path for each in arrivals if each.path}
        assert set(Path(name).rglob("*")) == {out, *files}
        assert len(arrivals) <= 4
        assert all(path.suffix == ".partial" and path.stat().st_size <= 1000 for path in files)
