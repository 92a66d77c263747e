# SPDX-License-Identifier: GPL-3.0-or-later
"""scripts/docs, on a small manual. It is skipped until that script has installed its tools."""

import re
import shutil

import pytest

from support.commands import ROOT, call

pytestmark = pytest.mark.skipif(
    not (ROOT / "build/docs/venv/requirements.txt").exists(), reason="run scripts/docs first"
)


@pytest.fixture
def build(tmp_path):
    def build(text):
        (tmp_path / "docs/reference").mkdir(parents=True)
        (tmp_path / "docs/index.md").write_text(f"# Start\n\n{text}\n")
        names = "# Names\n\n## [Start](../index.md)\n\n| Name | |\n|---|---|\n| `Cibs` | |\n"
        (tmp_path / "docs/reference/names.md").write_text(names)
        for folder in "python", "scripts":
            (tmp_path / folder).symlink_to(ROOT / folder)
        shutil.copy(ROOT / "mkdocs.yml", tmp_path / "whole.yml")
        nav = "nav: [index.md, {Reference: [reference/names.md]}]"
        (tmp_path / "mkdocs.yml").write_text(f"INHERIT: whole.yml\n{nav}\n")
        return call(ROOT / "scripts/docs", "-f", tmp_path / "mkdocs.yml", check=False)

    return build


def test_the_site_has_equations_docstrings_and_search_and_needs_no_network(build, tmp_path):
    done = build("[Names](reference/names.md#start)\n\n```math\n\\sqrt{x}\n```")
    assert done.returncode == 0, done.stderr
    site = tmp_path / "build/site"
    page = (site / "index.html").read_text()
    assert "<msqrt>" in page
    assert not re.findall(r'<(?:script|link|img)[^>]*="(?:https?:)?//', page)
    assert "The guard keeps the copies apart" in (site / "reference/api-index.html").read_text()
    assert "blockspread.Cibs" in (site / "search/search_index.js").read_text()


@pytest.mark.parametrize(
    "text", ["[a](absent.md)", "[a](reference/names.md#absent)", "[a](../absent.cc)", r"$\absent$"]
)
def test_a_broken_link_anchor_or_equation_fails_the_build(build, text):
    done = build(text)
    assert done.returncode != 0
    assert re.search("WARNING.*absent", done.stderr)
