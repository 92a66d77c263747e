# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import runpy
import sys

import pytest

from gnuradio.blockspread.cli import main
from gnuradio.blockspread.lab.engine.curve import Curve, Panel
from gnuradio.blockspread.lab.papers import catalogue
from gnuradio.blockspread.lab.papers.claims import Control, claim, within
from gnuradio.blockspread.lab.papers.experiment import Experiment, Outcome
from gnuradio.blockspread.lab.papers.readings import Reading
from gnuradio.blockspread.lab.trials.projection import ProjectionLoss

from support.commands import ROOT, blockspread

QUICK = ["reproduce", "projection-1", "--quick", "--json", "--out"]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce") / "new"
    result = blockspread(*QUICK, folder, "--workers", 2)
    assert result.returncode == 0, result.stderr
    return folder, json.loads(result.stdout)


def only(monkeypatch, run):
    experiments = [Experiment("cibs-1", "A title", "A source", "A setting.", run)]
    monkeypatch.setattr(catalogue, "catalogue", lambda: experiments)


def refuted(bench, quick):
    panel = Panel("", "x", "y", (Curve("line", (0, 1), (0.1, 0.01)),))
    large, small = (within("it", Reading(x, 0.75 * x, 1.5 * x), most=1) for x in (2, 0.1))
    control, idle = Control("It grows.", findings=(large,)), Control("No.", findings=(small,))
    claims = [
        claim("It is |small|.", large, control, caveat=None),
        claim("It is tiny.", large, control, caveat="Ours is another."),
        claim("It is 0.2.", large, idle, misprint="That is 2."),
    ]
    return Outcome([panel], claims)


def write_gallery(monkeypatch, folder, docs):
    monkeypatch.setattr(sys, "argv", ["gallery.py", str(folder), "--docs", str(docs)])
    runpy.run_path(str(ROOT / "scripts" / "gallery.py"), run_name="__main__")


def test_it_writes_the_plot_the_points_and_the_verdicts(done):
    folder, printed = done
    assert (folder / "projection-1.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "projection-1.pdf").read_bytes().startswith(b"%PDF")
    assert json.loads((folder / "projection-1.json").read_text()) == printed
    assert [each["verdict"] for each in printed["experiments"][0]["claims"]] == ["holds", "holds"]
    with (folder / "projection-1.csv").open() as file:
        half_load = [float(row["y"]) for row in csv.DictReader(file) if row["x"] == "0.5"]
    assert half_load == pytest.approx([2.747] * 3, abs=0.06)


def test_the_json_keeps_all_of_version_1(done):
    def keys(value, path=""):
        if isinstance(value, list):
            return {key for each in value for key in keys(each, path)}
        if isinstance(value, dict):
            return {key for name, each in value.items() for key in keys(each, f"{path}/{name}")}
        return {(path, type(value))}

    released = json.loads((ROOT / "tests/fixtures/reproduce-v1.json").read_text())
    assert keys(released) <= keys(done[1])
    assert done[1]["format_version"] == released["format_version"]


def test_a_rerun_resumes_and_another_seed_is_refused(done, monkeypatch, capfd):
    folder, printed = done
    monkeypatch.setattr(ProjectionLoss, "run", lambda *_: pytest.fail("it simulated again"))
    assert main([*QUICK, str(folder), "--workers", "1"]) == 0
    assert json.loads(capfd.readouterr().out) == printed
    assert main([*QUICK, str(folder), "--seed", "1"]) == 2
    assert "seed was 0, and is now 1" in capfd.readouterr().err


def test_a_claim_that_does_not_hold_is_a_result_for_the_gallery(monkeypatch, capfd, tmp_path):
    only(monkeypatch, refuted)
    assert main(["reproduce", "--out", str(tmp_path), "--workers", "1"]) == 0
    printed = capfd.readouterr().out
    assert "DOES NOT HOLD: It is |small|.\n    - it: 2 [1.5, 3]" in printed
    assert "Ours is another.\n    Control: It grows. The check fails" in printed
    assert "Control: No. The check DID NOT FAIL." in printed

    write_gallery(monkeypatch, tmp_path, tmp_path / "docs")
    page = (tmp_path / "docs/results/gallery.md").read_text()
    assert r"| It is \|small\|. | **does not hold** | **it: 2 [1.5, 3]" in page
    assert "| [A source](#cibs-1) | 0 | 0 | 1 | 1 | 1 |" in page
    assert "## Misprints\n\n- [cibs-1](#cibs-1): *It is 0.2.* That is 2." in page
    assert "differ\n\n- [cibs-1](#cibs-1): *It is tiny.* Ours is another." in page
    assert page.count("It did not fail") == 1
    assert "`blockspread reproduce cibs-1`" in page
    assert (tmp_path / "docs/images/gallery/cibs-1.png").stat().st_size < 30_000


def test_the_gallery_reads_a_file_without_controls(monkeypatch, tmp_path):
    only(monkeypatch, refuted)
    assert main(["reproduce", "--out", str(tmp_path), "--workers", "1"]) == 0
    released = json.loads((ROOT / "tests/fixtures/reproduce-v1.json").read_text())
    released["experiments"][0]["name"] = "cibs-1"
    (tmp_path / "cibs-1.json").write_text(json.dumps(released))
    write_gallery(monkeypatch, tmp_path, tmp_path / "docs")
    statement = released["experiments"][0]["claims"][0]["statement"]
    assert f"| {statement} | holds |" in (tmp_path / "docs/results/gallery.md").read_text()


def test_the_gallery_needs_every_experiment(done, monkeypatch, capsys, tmp_path):
    with pytest.raises(SystemExit):
        write_gallery(monkeypatch, done[0], tmp_path)
    assert "projection-5" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_gallery_shows_every_experiment():
    page = (ROOT / "docs/results/gallery.md").read_text()
    assert [each.name for each in catalogue.catalogue() if f"## {each.name}\n" not in page] == []
    assert "It did not fail" not in page


def test_an_interrupt_says_how_to_go_on(monkeypatch, capfd, tmp_path):
    def interrupted(bench, quick):
        raise KeyboardInterrupt

    only(monkeypatch, interrupted)
    assert main(["reproduce", "--out", str(tmp_path), "--workers", "1"]) == 130
    assert "The same command resumes" in capfd.readouterr().err


def test_listing_and_bad_input_write_nothing(monkeypatch, capfd, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", "spacetime", "--list"]) == 0
    assert capfd.readouterr().out.startswith("spacetime-2  Blind estimation")
    for arguments, message in [
        (["projection-1", "nonsense"], "no experiment 'nonsense'"),
        (["--out", __file__], "is a file; it must be a folder"),
        (["--workers", "0"], "workers is 0"),
        (["--seed", "-1"], "seed is -1"),
    ]:
        assert main(["reproduce", *arguments]) == 2
        assert message in capfd.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_gallery_has_the_texts_that_the_script_would_write():
    script = runpy.run_path(str(ROOT / "scripts" / "gallery.py"))
    page = (ROOT / "docs/results/gallery.md").read_text(encoding="utf-8")
    texts = [each.setting for each in script["catalogue"]()]
    texts += [f"{text}\n### {name}\n" for name, text in script["CHAPTERS"].items()]
    assert [text for text in texts if text not in page] == []
