# SPDX-License-Identifier: GPL-3.0-or-later
import json
import shutil

import pytest

from gnuradio.blockspread.lab.engine import journal
from gnuradio.blockspread.lab.engine.bench import Bench, Interrupted
from gnuradio.blockspread.lab.engine.trial import Stop

from support.commands import ROOT
from support.toy_trials import Independent

TRIALS = {"toy": {1: Independent(0.01), 2: Independent(0.002), 3: Independent(0)}}
STOP = Stop(max_count=150_000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.jsonl"


@pytest.fixture
def batches(monkeypatch):
    """Counts those that run, and presses Ctrl-C at `limit`."""
    run = Independent.run

    def counting(trial, rng):
        if counting.count == counting.limit:
            raise KeyboardInterrupt
        counting.count += 1
        return run(trial, rng)

    counting.count, counting.limit = 0, None
    monkeypatch.setattr(Independent, "run", counting)
    return counting


def curves(path, stop=STOP, **options):
    with Bench(workers=1, journal=path, **options) as bench:
        return bench.curves(TRIALS, stop)


def test_an_interrupted_run_repeats_no_batch(path, batches):
    expected, needed = curves(None), batches.count
    batches.count, batches.limit = 0, 9
    with pytest.raises(Interrupted) as stopped:
        curves(path)
    assert sum(each.draws for each in stopped.value.curves[0].estimates) == 900
    batches.limit = None
    assert curves(path) == expected
    assert batches.count == needed


def test_a_journal_cut_anywhere_or_damaged_gives_the_same_counts(path):
    expected, whole = curves(path), path.read_bytes()
    for cut in range(whole.index(b"\n"), len(whole), 311):
        path.write_bytes(whole[:cut])
        assert curves(path) == expected
    path.write_bytes(whole[:-900] + b"\0\xff" * 50 + whole[-800:] + b'{"point": 1}\n[]\n')
    assert curves(path) == expected


def test_a_higher_target_continues_and_a_lower_one_is_not_mixed_up(path, batches):
    more, fewer = Stop(400, 300_000), Stop(50, 100_000)
    expected, needed = curves(None, more), batches.count
    batches.count = 0
    first = curves(path)
    assert curves(path, more) == expected != first
    assert curves(path) == first
    assert batches.count == needed
    assert curves(path, fewer) == curves(None, fewer)


def test_other_settings_are_refused_by_name(path):
    curves(path, settings={"users": 4, "guard": 2})
    before = path.read_bytes()
    with pytest.raises(ValueError, match=": seed was 0, and is now 1; users was 4, and is now 8. "):
        curves(path, seed=1, settings={"users": 8, "guard": 2.0})
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "text", ["my notes\n", '{"format": "blockspread journal", "format_version": 2, "settings": {}}']
)
def test_a_file_that_it_cannot_read_is_left_alone(path, text):
    path.write_text(text)
    with pytest.raises(ValueError, match="not a journal|format version 2"):
        curves(path)
    assert path.read_text() == text


def test_it_stays_small_and_stays_locked(path, monkeypatch):
    monkeypatch.setattr(journal, "_SPARE_LINES", 4)
    with Bench(workers=1, journal=path) as bench:
        expected = bench.curves(TRIALS, STOP)
        assert len(path.read_text().splitlines()) < 8
        with pytest.raises(RuntimeError, match="another run is using"):
            curves(path)
    assert curves(path) == expected


def test_version_1_still_resumes(path, batches, caplog):
    shutil.copy(ROOT / "tests" / "fixtures" / "journal-v1.jsonl", path)
    [curve] = curves(path)
    assert batches.count == 0
    assert [each.errors for each in curve.estimates] == [315, 211, 0]
    assert "another version of blockspread" in caplog.text


@pytest.mark.parametrize(
    "damage", [{"total": 1e9}, {"total": -1}, {"spread": -1}, {"batches": 1.5}, {"draws": 10**400}]
)
def test_a_tally_that_cannot_be_is_skipped(path, damage):
    expected = curves(path)
    heading, *lines = map(json.loads, path.read_text().splitlines())
    damaged = [line | {"tally": line["tally"] | damage} for line in lines]
    path.write_text("\n".join(map(json.dumps, [heading, *damaged])))
    assert curves(path) == expected
