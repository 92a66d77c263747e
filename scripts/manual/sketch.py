# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws rows of labelled cells and chains of boxes as SVG files of a few kilobytes."""

import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

COLOURS = {
    "b": "#bfdcf7",
    "B": "#7db4e8",
    "o": "#fcd9ae",
    "g": "#c8e8c0",
    "r": "#f4a9a8",
    "v": "#dcd0f2",
    "z": "#eeeeee",
    "w": "#ffffff",
}
_CHARACTER = 7.8  # the mean width of one, in pixels
_HEIGHT = 28


class Sketch:
    """Each call adds a row under the last. In any text, x_{12} has a subscript."""

    def __init__(self, margin: int = 150) -> None:
        self._parts: list[str] = []
        self._margin, self._y, self._width = margin, 10.0, 0.0

    def heading(self, text: str) -> "Sketch":
        self._y += 10 * bool(self._parts)
        self._text(10, self._y + 10, text, 'text-anchor="start" font-weight="bold"')
        self._width = max(self._width, 10 + 1.1 * _CHARACTER * len(text))
        self._y += _HEIGHT
        return self

    def cells(self, label: str, cells: str, size: int = 44, gap: int = 8) -> "Sketch":
        """A | parts the cells. Each is COLOUR:TEXT or COLOUR:TEXT:WIDTH, or empty for a gap."""
        self._text(self._margin - 10, self._y + _HEIGHT / 2, label, 'text-anchor="end"')
        x = float(self._margin)
        for cell in cells.split("|"):
            colour, text, width = [*cell.strip().split(":"), "", ""][:3]
            span = size * float(width or 1)
            if colour:
                self._box(x, span, _HEIGHT, colour)
            self._text(x + span / 2, self._y + _HEIGHT / 2, text)
            x += span
        self._width, self._y = max(self._width, x), self._y + _HEIGHT + gap
        return self

    def chain(self, *steps: str) -> "Sketch":
        """Arrows join the steps. COLOUR:TEXT is a box, and bare text a signal. / ends a line."""
        x, height = 10.0, 22 + 18 * max(step.count(" / ") + 0.5 for step in steps)
        middle = self._y + height / 2
        for index, step in enumerate(steps):
            colour, _, text = step.rpartition(":")
            lines = text.split(" / ")
            width = _widest(lines) + (18 if colour else 10)
            if index:
                self._parts.append(f'<path d="M{x:g} {middle:g}h26m-7-4l7 4-7 4"/>')
                x += 27
            if colour:
                self._box(x, width, height, colour, 'rx="5"')
            for row, line in enumerate(lines):
                self._text(x + width / 2, middle + 18 * (row - (len(lines) - 1) / 2), line)
            x += width
        self._width, self._y = max(self._width, x), self._y + height + 12
        return self

    def save(self, path: Path) -> None:
        width, height = round(self._width + 10), round(self._y + 2)
        path.write_text(
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica,Arial,sans-serif" '
            'font-size="14" text-anchor="middle">\n'
            "<style>g rect,path{stroke:#555}path{fill:none}</style>\n"
            f'<rect width="{width}" height="{height}" fill="#fff"/><g>\n'
            + "\n".join(self._parts)
            + "\n</g></svg>\n"
        )

    def _box(self, x: float, width: float, height: float, colour: str, more: str = "") -> None:
        place = f'x="{x:g}" y="{self._y:g}" width="{width:g}" height="{height:g}"'
        self._parts.append(f'<rect {place} fill="{COLOURS[colour]}" {more}/>')

    def _text(self, x: float, y: float, text: str, more: str = "") -> None:
        lowered = r'<tspan dy="4" font-size="11">\1</tspan><tspan dy="-4">&#8203;</tspan>'
        if marked := re.sub(r"_\{(.*?)\}", lowered, escape(text)):
            self._parts.append(f'<text x="{x:g}" y="{y + 5:g}" {more}>{marked}</text>')


def _widest(lines: Sequence[str]) -> int:
    return round(_CHARACTER * max(len(re.sub(r"[_{}]", "", line)) for line in lines))
