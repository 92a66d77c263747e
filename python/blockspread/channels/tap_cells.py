# SPDX-License-Identifier: GPL-3.0-or-later
"""Splits text into rows of cells, and reads a cell as a complex number."""

import csv
import itertools
import re
from dataclasses import dataclass

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_PAIR = re.compile(rf"\(\s*([+-]?{_NUMBER})\s*,\s*([+-]?{_NUMBER})\s*\)", re.IGNORECASE)
_NAMES_OF_PARTS = re.compile(
    r"[#%]\s*(user\W+)?"
    r"((\w*(re|real|i)_?\d*|h?r\d*)[,;\s]+(\w*(im|imag|q)_?\d*|h?i\d*)([,;\s]+|$))+",
    re.IGNORECASE,
)
# "#1" or a quoted label before any number, or "#1 north" before one with decimals.
_HASH_LABEL = re.compile(
    r'\s*(("#[^"]*"|#\d+[a-zA-Z]?)[,;\t ]+[-+(".\d]|#\d[^,;\t]*[,;\t] *[-+("]*\d*[.,]\d)'
)
_JOINED_NUMBERS = re.compile(r"[-+\d.eij() ]*[;\t][-+\d.eij();\t ]*")
# The patterns here take time that grows with the square of such a run.
_LONG_RUN = re.compile(r"(?<!\w)\w{500}|(?<!\s)\s{500}|(?<![][])[][]{500}")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u201c\u201d", '--  ""', "\ufeff\u200b\x1a")


@dataclass
class Row:
    line: int
    cells: list[str]


def split_rows(text: str) -> list[Row]:
    rows: list[Row] = []
    lines = text.translate(_TYPOGRAPHY).splitlines()
    # Among rows that start with a number, "#1,0.5" is one that was commented out.
    numbered = not any(re.match(r'[\s"(\[]*[-+]?[\d.]+[ij]?([-+,;\s")]|e\W|$)', x) for x in lines)
    for count, whole in enumerate(lines, 1):
        line = _without_comment(whole, numbered)
        if run := _LONG_RUN.search(line.rstrip(" \t;,")):
            raise ValueError(f"line {count}: {run[0]!r:.20}... is too long for a number or a name")
        if (
            not rows and not _LONG_RUN.search(whole) and _NAMES_OF_PARTS.fullmatch(whole)
        ):  # numpy.savetxt comments its header
            line = whole.lstrip("#% ")
        line = line.rstrip(" \t")
        if line.lstrip().startswith("["):  # NumPy prints a gap ahead of an imaginary part
            line = re.sub(rf"(?<=[\d.]) +(?=[+-]{_NUMBER} *j)", "", line)
        line = _PAIR.sub(lambda pair: repr(complex(*map(float, pair.groups()))), line)
        if re.search(r"\]\s*,?\s*\[", line) or line.count("[") > line.count("]") + 1:
            raise ValueError(f"line {count} does not hold exactly one row; give each user a line")
        line = re.sub(r"\],\s*$|^\s*(\w+\s*=\s*)?\[+|\]+;?\s*$", "", line).rstrip(" \t;,")
        if line.strip(' \t"'):
            rows.append(Row(count, _cells(count, line)))
    return rows


def _without_comment(line: str, numbered: bool) -> str:
    """A # within a label starts no comment, and nor does a spreadsheet's #N/A."""
    if re.match(r'"?#"?[,;\t]"?[a-zA-Z]', line):  # the name of the first column
        return line
    is_label = numbered and _HASH_LABEL.match(line)
    if re.match(r"\W*?(#|%|//)|sep=.$|```", line) and not is_label:
        return ""
    masked = re.sub(r'"[^"]*"', lambda quoted: "x" * len(quoted[0]), line)
    marks = re.compile(r"(?<![,;\t])#|#\s|\s%|//").finditer(
        masked, is_label.end() if is_label else 0
    )
    for mark in itertools.islice(marks, 20):
        cell = re.split(r"[,;\t]", masked[: mark.start()])[-1]
        rest = re.split(r"[,;\t]" if re.search(r"[,;\t]", masked) else " ", line[mark.end() :])
        in_text = re.match(r"\s*[^\W\d]", cell) and number(cell[:99]) is None
        in_text = in_text and not re.search(r"=|\d\.\d|\d\s+[-+]?\d", cell)
        goes_on = _count_numbers(rest[1:]) or (len(rest) > 1 and not rest[0].strip())
        if not (in_text and goes_on):
            return line[: mark.start()]
    return line


def _count_numbers(cells: list[str]) -> int:
    return sum(number(cell[:99].strip('"')) is not None for cell in cells)


def _split(count: int, line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {count}: {error}") from None
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cells(count: int, line: str) -> list[str]:
    """A label may hold another separator, so the one that yields the most numbers counts."""
    unquoted = re.sub(r'"[^"]*"', "0", line)
    ways = [
        _split(count, line, delimiter)
        for delimiter in ";\t,"
        if delimiter in unquoted and not (delimiter == "\t" and re.search(r",\s*\t", unquoted))
    ]
    ways[1:] = [way for way in ways[1:] if not any(map(_JOINED_NUMBERS.fullmatch, way))]
    if any(map(_count_numbers, ways)):
        return max(ways, key=_count_numbers)
    if ways and not re.search(r"(\s[-+(]*\d[\d.+\-eij)]*){2}$", line[-200:]):
        return max(ways, key=len)

    cells = re.sub(r"(?<=\S)\s*([+-])\s+", r"\1", line.replace('"', " ")).split()
    for first, second in itertools.pairwise(cells):
        real, imaginary = number(first), number(second)
        if real is None or imaginary is None or re.search("[ij]", first.lower()):
            continue
        if second[0] in "+-" and second[-1].lower() in "ij" and not re.search(r"[\d.][+-]", second):
            raise ValueError(
                f"line {count}: '{first} {second}' is ambiguous: one tap or two? "
                "Put commas between the taps"
            )
    return cells


def number(cell: str) -> complex | None:
    text = re.sub(r"\s*([+\-*()])\s*|\s+(?=[ij])|(?<=[ij])\s+", r"\1", cell.lower())
    text = text.strip("()").replace(",", ".").replace("+-", "-")
    text = re.sub(rf"1?[ij]\*({_NUMBER})$|[ij]({_NUMBER})$", r"\1\2j", text)
    text = re.sub(r"(\*1?|\*?)(im|i|j)$", "j", text)
    # A bare "j" is a tap, but "j1" is a column's name.
    if "_" in text or re.fullmatch(r"[ij]\d", cell.lower()):
        return None
    try:
        return complex(text)
    except ValueError:
        return None


def numbers(row: Row) -> list[complex]:
    values = []
    for cell in row.cells:
        value = number(cell)
        if re.fullmatch(rf"\({_NUMBER}\)", cell):
            raise ValueError(f"line {row.line}: {cell} is ambiguous: is it negative? Write a sign")
        if value is None:
            what = f"{cell!r:.40} is not a number" if cell else "a cell is empty"
            raise ValueError(f"line {row.line}: {what}; write taps like 0, 0.5 or 0.5-0.2j")
        values.append(value)
    return values


def check_decimal_commas(rows: list[Row]) -> None:
    with_commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    surely_decimal = any(re.search(r"(?<![\d,])0,\d\d|[ij]", cell) for _, cell in with_commas)
    surely_decimal |= all(re.match(r"[+-]?(0,\d|1,0+$)", cell) for _, cell in with_commas)
    for line, cell in with_commas:
        if "." in cell or not surely_decimal:
            raise ValueError(
                f"line {line}: the comma in {cell!r:.40} is ambiguous: a decimal comma, or a "
                "separator? Use one kind of separator, and a line for each user"
            )
