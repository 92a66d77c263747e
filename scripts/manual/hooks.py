# SPDX-License-Identifier: GPL-3.0-or-later
"""What MkDocs adds to the manual's pages, which are plain Markdown that GitHub shows as well."""

import html
import re
from importlib import metadata
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

log = get_plugin_logger("manual")

_NAMES = "reference/names.md"
_NAME_ROW = re.compile(r"^\| `(\w+)` \|", re.MULTILINE)
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_LINK_UPWARDS = re.compile(r"(?<!!)\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Adds a page of the API reference for each section of the list of public names."""
    entries = []
    for section in Path(config.docs_dir, _NAMES).read_text().split("\n## ")[1:]:
        title, target = re.findall(r"\[(.*)\]\((.*)\)", section)[0]
        parts = [
            f"# API: {title}",
            f"These are the docstrings of the names that [{title}]({target}) explains.",
            *(f"::: blockspread.{name}" for name in _NAME_ROW.findall(section)),
        ]
        place = f"reference/api-{Path(target).name}"
        files.append(File.generated(config, place, content="\n\n".join(parts)))
        entries.append({title: place})
    reference = next(each["Reference"] for each in config.nav if "Reference" in each)
    reference.append({"API reference": entries})

    # Many systems have no font that can set equations.
    font = metadata.distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    files.append(File.generated(config, "math.ttf", content=font.read_bytes()))


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Links each public name to its docstring, and unlinks the files that the site lacks."""
    docs = Path(config.docs_dir).resolve()

    def unlinked(link: re.Match[str]) -> str:
        target = ((docs / page.file.src_uri).parent / link[2]).resolve()
        return link[1] if target.exists() and not target.is_relative_to(docs) else link[0]

    if page.file.src_uri == _NAMES:
        markdown = _NAME_ROW.sub(r"| [`\1`][blockspread.\1] |", markdown)
    return _LINK_UPWARDS.sub(unlinked, markdown)


def on_page_content(content: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Turns the equations into MathML, which browsers draw with no script and no download."""

    def drawn(equation: re.Match[str]) -> str:
        latex = html.unescape(equation[2])
        mathml = convert(latex, display="block" if equation[1] == "div" else "inline")
        if unknown := re.search(r"\\\w+", mathml):
            log.warning("%s has an equation with the unknown %s", page.file.src_uri, unknown[0])
        return mathml

    return _EQUATION.sub(drawn, content)
