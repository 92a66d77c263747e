# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the samples out of the manual."""

import itertools
import re
import shlex
from typing import NamedTuple

from .commands import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]

_FENCE = re.compile(r"(?:<!-- (\w+) -->\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Sample(NamedTuple):
    mark: str
    """The word of a comment on the line before, such as <!-- output -->."""
    language: str
    text: str


def samples(page):
    return samples_in(page.read_text())


def samples_in(text):
    return [Sample(*found) for found in _FENCE.findall(text)]


def prose(page):
    return _FENCE.sub("", page.read_text())


def anchors(page):
    """Those of its headings, as GitHub and the site make them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    titles = [re.sub(r"\]\(.*?\)", "", heading).lower() for heading in headings]
    return {re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles}


def inline_code(page):
    return [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose(page))]


def shell_lines(text):
    """Each line as its words and operators, less comments and `scripts/run`."""
    for line in text.replace("\\\n", " ").splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        if words := [word for word in lexer if word != "scripts/run"]:
            yield words


def is_operator(word):
    return bool(re.fullmatch(r"[();<>|&]+", word))


def commands(words):
    """What stands between a line's operators."""
    return [list(group) for between, group in itertools.groupby(words, is_operator) if not between]
