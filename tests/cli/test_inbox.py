# SPDX-License-Identifier: GPL-3.0-or-later
"""Files to packets and back, with no samples between."""

import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.blockspread.cli import inbox as inbox_module
from gnuradio.blockspread.cli.inbox import Inbox
from gnuradio.blockspread.radio.file_packets import Label, label_for, pack, packets_of

from support.commands import ROOT

CONTENT = bytes(range(1, 196))

# "abc" as the first of two files. The digest starts that of FIPS 180's example.
FIXTURE = ROOT / "tests" / "fixtures" / "file-packets-v1.hex"
VERSION_1 = [bytes.fromhex(line) for line in FIXTURE.read_text().splitlines()]


def packets(folder, content=CONTENT, piece=10, files=1):
    path = folder / "sent"
    path.write_bytes(content)
    return list(packets_of(path, label_for(path, files, piece)))


def receive(folder, arriving):
    inbox = Inbox(folder / "out", users=4, max_size=1000, inputs=[])
    for packet in arriving:
        inbox.add(0, packet)
    return inbox.close(), inbox.ignored


def names(folder):
    return sorted(path.name for path in (folder / "out").iterdir())


def test_version_1_is_written_and_read(tmp_path):
    assert packets(tmp_path, b"abc", piece=2, files=2) == VERSION_1
    (first, second), _ = receive(tmp_path, VERSION_1)
    assert (first.status, first.path.read_bytes(), second.status) == ("intact", b"abc", "absent")


@pytest.mark.parametrize("size", [0, 1, 10, 11, 195])
def test_a_file_arrives_in_any_order_and_twice(tmp_path, size):
    (arrival,), ignored = receive(tmp_path, 2 * packets(tmp_path, CONTENT[:size])[::-1])
    assert arrival.path.read_bytes() == CONTENT[:size]
    assert (arrival.status, names(tmp_path), ignored) == ("intact", ["user-00.bin"], {})


@given(st.lists(st.integers(0, 19), min_size=1, max_size=30))
def test_exactly_the_missing_packets_are_named(numbers):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sent = packets(folder)
        (arrival,), _ = receive(folder, [sent[number] for number in numbers])
        lost = sorted(set(range(20)) - set(numbers))
        assert [number for gap in arrival.missing for number in gap] == lost
        assert names(folder) == ["user-00.partial" if lost else "user-00.bin"]
        expected = bytes(byte * (i // 10 in numbers) for i, byte in enumerate(CONTENT))
        assert arrival.path.read_bytes() == expected.rstrip(b"\0")


def test_a_wrong_byte_that_the_link_let_through_is_caught(tmp_path):
    sent = packets(tmp_path)
    sent[3] = sent[3][:-1] + b"\0"
    (arrival,), _ = receive(tmp_path, sent)
    assert (arrival.status, names(tmp_path)) == ("corrupt", ["user-00.partial"])


def test_two_files_of_one_size_are_not_mixed(tmp_path):
    first, second = packets(tmp_path), packets(tmp_path, CONTENT[::-1])
    (arrival,), ignored = receive(tmp_path, first[:5] + second[5:])
    assert (arrival.missing, ignored) == ([range(5, 20)], {"another_file": 15})


@pytest.mark.parametrize(
    ("packet", "reason"),
    [
        (b"", "not_a_file"),
        (b"hello", "not_a_file"),
        (VERSION_1[0][:20], "not_a_file"),
        (VERSION_1[1] + b"more", "not_a_file"),
        (b"BF\2" + VERSION_1[0][3:], "other_version"),
        (pack(Label(1, 0, 5, bytes(8)), 0, b""), "not_a_file"),
        (pack(Label(1, 1, 5, bytes(8)), 2**32 - 1, b""), "not_a_file"),
        (pack(Label(1, 1, 2**64 - 1, bytes(8)), 0, b"x"), "not_a_file"),
        (pack(Label(0, 1, 1, bytes(8)), 0, b"x"), "not_a_file"),
        (pack(Label(65535, 1, 1, bytes(8)), 0, b"x"), "not_a_file"),
        (pack(Label(1, 1, 1001, bytes(8)), 1000, b"x"), "too_large"),
    ],
)
def test_a_packet_with_false_claims_is_counted_and_writes_nothing(tmp_path, packet, reason):
    assert receive(tmp_path, [packet])[1] == {reason: 1}
    assert not names(tmp_path)


def test_the_number_of_gaps_is_bounded_and_the_report_stays_true(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox_module, "MAX_RUNS", 2)
    sent = packets(tmp_path)
    (arrival,), ignored = receive(tmp_path, [sent[number] for number in (0, 2, 4, 1, 6, 8)])
    assert (arrival.missing, ignored) == ([range(3, 6), range(7, 20)], {"too_scattered": 2})


def test_links_in_the_folder_are_not_followed(tmp_path):
    outside = tmp_path / "outside"
    outside.write_bytes(b"keep")
    (tmp_path / "out").mkdir()
    for name in ("user-00.bin", "user-00.partial"):
        (tmp_path / "out" / name).symlink_to(outside)
    (arrival,), _ = receive(tmp_path, packets(tmp_path))
    assert (arrival.path.read_bytes(), outside.read_bytes()) == (CONTENT, b"keep")


def test_a_file_that_changes_while_it_is_sent_is_an_error(tmp_path):
    path = tmp_path / "sent"
    path.write_bytes(CONTENT)
    label = label_for(path, 1, 100)
    path.write_bytes(CONTENT[::-1])
    with pytest.raises(ValueError, match="changed while it was being sent"):
        list(packets_of(path, label))
