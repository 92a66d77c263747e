# SPDX-License-Identifier: GPL-3.0-or-later
"""The code samples in docstrings and in the manual run, and show what they claim.

Each Python sample runs alone, in an empty folder. After <!-- continues --> it runs in the folder of
the page's shell lines. Every `blockspread` line is parsed, but a shell line runs only if
`is_safe_and_quick` allows it. A block after <!-- output --> must match what the last line printed,
where ... stands for anything. One after <!-- roughly --> is a part of it, whose numbers may be 3 %
off, since counts of errors depend on the processor's rounding.
"""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import shlex
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from gnuradio import blockspread
from gnuradio.blockspread import cli
from gnuradio.blockspread.cli.report import Report

from support import manual
from support.commands import BLOCKSPREAD, ROOT, call

every_page = pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)

RELEASED = (ROOT / "tests/fixtures/manual-v1.md").read_text().split("\n## ")[1:]

RECORDING = re.compile(r"-|\w+\.(cf32|cs16|cs8|cu8|wav|sigmf|sigmf-meta)")


def parsed(command):
    """By the real parser, with the subcommand's work left out."""
    module = cli._SUBCOMMANDS[command[1]]
    with mock.patch.object(module, "run", return_value=Report("", {}, True)) as run:
        assert cli.main(command[1:]) == 0
    return run.call_args.args[0]


def parse_all(words):
    for command in manual.commands(words):
        if command[0] == "blockspread" and "--help" not in command:
            parsed(command)


def is_safe_and_quick(command):
    if command[0] != "blockspread":
        return command[0] == "cmp"
    arguments = parsed(command)
    paths = [
        *getattr(arguments, "files", []),
        *map(vars(arguments).get, ["out", "record", "channels"]),
    ]
    if any(re.match(r"[/~$]|\.\.", str(path)) for path in paths):
        return False
    if command[1] == "tx":
        return bool(RECORDING.fullmatch(arguments.to))
    if command[1] == "rx":
        place = arguments.source
        return bool(RECORDING.fullmatch(place)) and (place == "-" or Path(place).exists())
    return command[1] in ("info", "loopback")


def make_inputs(command):
    """The files that a sample supposes the reader to have."""
    arguments = parsed(command)
    for number, path in enumerate(getattr(arguments, "files", [])):
        if not path.exists():
            path.write_bytes(np.random.default_rng(number).bytes(3000))
    if getattr(arguments, "channels", None):
        arguments.channels.write_text("0.8, 0.48j, -0.36\n0, 0.6, 0.5-0.6j\n")


def run_line(words):
    """What it printed, or None if it may not run."""
    commands = manual.commands(words)
    is_pipeline = all(word == "|" for word in words if manual.is_operator(word))
    if not (is_pipeline and all(map(is_safe_and_quick, commands))):
        return None
    for command in commands:
        if command[0] == "blockspread":
            make_inputs(command)
            command[:1] = map(str, BLOCKSPREAD)
    line = " | ".join(map(shlex.join, commands))
    done = call("bash", "-o", "pipefail", "-c", line, check=False, input="")
    # Some loopbacks are there to show a receiver that loses data.
    assert done.returncode <= ("loopback" in words), line + done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


def test_docstrings():
    found = pkgutil.walk_packages(blockspread.__path__, "gnuradio.blockspread.")
    modules = [blockspread, *(importlib.import_module(each.name) for each in found)]
    results = [doctest.testmod(module) for module in modules]
    assert sum(each.attempted for each in results) > 0
    assert sum(each.failed for each in results) == 0


def words_and_numbers(text):
    return [float(word) if re.fullmatch(r"-?\d[\d.e-]*", word) else word for word in text.split()]


def run_alone(program, folder):
    """With no names and no files from the samples before it."""
    with tempfile.TemporaryDirectory() as empty:
        os.chdir(empty)
        try:
            exec(program, {})
        finally:
            os.chdir(folder)


@every_page
def test_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = None
    for mark, language, text in manual.samples(page):
        if language == "python" and mark == "continues":
            exec(text, {})
        elif language == "python":
            run_alone(text, tmp_path)
        elif language == "sh":
            for words in manual.shell_lines(text):
                printed = run_line(words)
        elif mark == "output":
            assert printed is not None, "the line before this output is not one that runs"
            assert doctest.OutputChecker().check_output(text, printed, doctest.ELLIPSIS), printed
        elif mark == "roughly":
            shown = words_and_numbers(text)
            found = words_and_numbers(printed[printed.index(text.split("\n")[0]) :])
            near = [each if isinstance(each, str) else pytest.approx(each, 0.03) for each in shown]
            assert found[: len(near)] == near


@pytest.mark.parametrize(
    ("second", "error"), [("print(first)", NameError), ("open('left')", FileNotFoundError)]
)
def test_a_sample_that_leans_on_another_fails(second, error, tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nfirst = open('left', 'w').close()\n```\n```python\n{second}\n```")
    with pytest.raises(error):
        test_samples_run(page, tmp_path, monkeypatch)


@pytest.mark.parametrize("page", RELEASED, ids=lambda text: text.split()[0])
def test_the_first_releases_samples_still_work(page, tmp_path, monkeypatch):
    """Its programs shared their names within a page. One read what a `tx` line had written."""
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, language, text in manual.samples_in(page):
        if language == "python":
            exec(text, names)
            continue
        for words in manual.shell_lines(text):
            if words[:2] == ["blockspread", "tx"] and "fromfile" in page:
                run_line(words)
            parse_all(words)


@every_page
def test_every_command_line_parses(page):
    texts = [each.text for each in manual.samples(page) if each.language == "sh"]
    # In prose, `blockspread rx --record` names an option, and `blockspread ber ...` is a pattern.
    whole = re.compile(r"blockspread (?!tx|rx)[a-z]+ (?!.*(\.\.\.|\[))")
    texts += filter(whole.match, manual.inline_code(page))
    for words in manual.shell_lines("\n".join(texts)):
        parse_all(words)


@pytest.mark.parametrize(
    "line",
    [
        "blockspread tx a --to uhd",
        "blockspread tx a --to hackrf:file=air.cs8 --freq 1e9",
        "blockspread rx --out a --from soapy:driver=lime",
        "blockspread tx a --to - | hackrf_transfer -t -",
        "blockspread info > a",
        "blockspread loopback --out /tmp/a",
        "blockspread reproduce",
        "sudo make install",
    ],
)
def test_what_needs_a_radio_or_time_is_never_run(line, monkeypatch):
    monkeypatch.setitem(globals(), "call", lambda *_, **__: pytest.fail("it would run"))
    assert run_line(next(manual.shell_lines(line))) is None


@every_page
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", manual.prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in manual.anchors(target), f"{path}#{anchor}"
    for path in re.findall(r"(?<![\w/])(?:examples|scripts|benchmarks)/[\w./-]*\w(?![\w*])", text):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page_in_the_order_of_the_site():
    table = (ROOT / "README.md").read_text().split("## Documentation")[1]
    listed = re.findall(r"\| \[.*\]\(docs/(.*\.md)\) \|", table)
    assert listed == re.findall(r"[\w/-]+\.md", (ROOT / "mkdocs.yml").read_text())
    assert {ROOT / "docs" / each for each in listed} == set((ROOT / "docs").rglob("*.md"))


def test_the_diagrams_are_those_that_their_script_draws(tmp_path):
    call(sys.executable, ROOT / "scripts/manual/diagrams.py", tmp_path)
    kept = (ROOT / "docs/images/diagrams").iterdir()
    drawn = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert drawn == {path.name: path.read_text() for path in kept}


def test_the_reference_has_each_public_name_once_under_its_page():
    listed = []
    for section in (ROOT / "docs/reference/names.md").read_text().split("\n## ")[1:]:
        page = ROOT / "docs/reference" / re.match(r"\[.*\]\((.*)\)", section)[1]
        for name in re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE):
            assert re.search(rf"\b{name}\b", page.read_text()), f"{page.name} lacks {name}"
            listed.append(name)
    assert sorted(listed) == sorted(blockspread.__all__)


@pytest.mark.parametrize("name", blockspread.__all__)
def test_every_public_name_has_a_docstring_of_its_own(name):
    thing = getattr(blockspread, name)
    text = vars(thing).get("__doc__") if inspect.isclass(thing) else thing.__doc__
    assert len(text or "") > 20
    assert not text.startswith(f"{name}(")  # which a dataclass makes up
