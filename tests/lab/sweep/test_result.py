# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest

from gnuradio import blockspread as bs
from gnuradio.blockspread.lab.sweep import run
from gnuradio.blockspread.lab.trials.symbols import SymbolTrial

from support.commands import ROOT

FIXTURE = ROOT / "tests" / "fixtures" / "ber-v1.json"


def test_version_1_loads_and_is_written_as_it_was(tmp_path):
    result = bs.ErrorRates.load(FIXTURE)
    assert [row["rate"] is None for row in result.rows] == [False, False, True]
    result.save(tmp_path)
    assert bs.ErrorRates.load(tmp_path) == result
    for kind in ".json", ".csv":
        assert (tmp_path / f"ber{kind}").read_text() == FIXTURE.with_suffix(kind).read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "is version 2"),
        ({"rows": [{}]}, "damaged"),
        ({"rows": 3}, "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, change, message):
    (tmp_path / "ber.json").write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        bs.ErrorRates.load(tmp_path)


def test_a_result_holds_the_arguments_that_repeat_it():
    first = bs.error_rates(users=2, snr=[0, 3], channels=[1, 0.5j], errors=20, seed=5, workers=1)
    assert bs.error_rates(**first.settings, workers=1).rows == first.rows


def test_theory_is_not_taken_from_the_journal_of_another_version(tmp_path, monkeypatch):
    settings = {"users": 2, "snr": 0, "channel": "awgn", "workers": 1, "out": tmp_path}
    [before] = bs.error_rates(**settings).rows
    monkeypatch.setattr(SymbolTrial, "theory", lambda _: 0.25)
    monkeypatch.setattr(SymbolTrial, "run", None)
    assert bs.error_rates(**settings).rows == [before]
    monkeypatch.setattr(run, "source_digest", lambda: "other")
    assert bs.error_rates(**settings).rows == [before | {"theory": 0.25}]
