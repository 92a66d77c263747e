# SPDX-License-Identifier: GPL-3.0-or-later
"""The code samples in docstrings and in the manual run, and show what they claim."""

import doctest
import importlib
import pkgutil
import re

import pytest

from gnuradio import blockspread

from support.commands import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_docstrings():
    found = pkgutil.walk_packages(blockspread.__path__, "gnuradio.blockspread.")
    modules = [blockspread, *(importlib.import_module(each.name) for each in found)]
    results = [doctest.testmod(module) for module in modules]
    assert sum(each.attempted for each in results) > 0
    assert sum(each.failed for each in results) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_samples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for sample in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(sample, names)
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
