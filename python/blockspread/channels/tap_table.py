# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a table of taps as people save it. What could be read two ways is refused."""

import csv
import itertools
import re
from dataclasses import dataclass

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_PAIR = re.compile(rf"\(\s*([+-]?{_NUMBER})\s*,\s*([+-]?{_NUMBER})\s*\)", re.IGNORECASE)
_LABEL = re.compile(r"|#|(users?|channel|ch|index|idx|row|name|label|no)[ _.]?(id)?|id|unnamed.*")
_NOT_A_TAP = re.compile(
    r"(taps?|lag|delay|time)(\W.*[a-z].*|_[a-z]+)?|.*((?<!i)mag|phase|angle|db\b).*"
)
_REAL = re.compile(r"(?<![a-z])(re|real|r)(?![a-z])")
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary|q)(?![a-z])")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u201c\u201d", '--  ""', "\ufeff\u200b\x1a")


@dataclass
class _Row:
    line: int
    cells: list[str]


def parse_table(text: str) -> list[list[complex]]:
    """[user][tap]; the rows may differ in length."""
    rows = _split(text)
    headers = []
    while rows and _is_header(rows):
        headers.append([cell.lower() for cell in rows.pop(0).cells])
    if not rows:
        return []
    # A title may stand above the columns' names, and units below them.
    width = max(len(row.cells) for row in rows)
    header = min(headers, key=lambda names: abs(len(names) - width), default=[])
    _check_decimal_commas(rows)
    if _starts_with_labels(header, rows):
        header = header[1:] if len(header) >= width else header
        rows = [_Row(row.line, row.cells[1:]) for row in rows]
    if len(header) > 1:
        _check_names(header)

    table = [_join_parts(header, row.line, _numbers(row)) for row in rows]
    if len(table) > 1 and all(len(taps) == 1 for taps in table):
        raise ValueError(
            f"its single column is ambiguous: one user's {len(table)} taps, or a tap for each of "
            f"{len(table)} users? Put one user's taps on one line, or add a second tap of 0"
        )
    return table


def _split(text: str) -> list[_Row]:
    rows = []
    for number, whole in enumerate(text.translate(_TYPOGRAPHY).splitlines(), 1):
        # A spreadsheet's error value, such as #N/A, is no comment.
        line = re.split(r"^\W*?(?:#|%|//)|(?<![,;\t])#|#\s|\s%|//|^sep=.$|^```", whole)[0]
        line = _PAIR.sub(lambda pair: repr(complex(*map(float, pair.groups()))), line)
        if re.search(r"\]\s*,?\s*\[", line) or line.count("[") > line.count("]") + 1:
            raise ValueError(f"line {number} does not hold exactly one row; give each user a line")
        line = re.sub(r"\],\s*$|^\s*(\w+\s*=\s*)?\[+|\]+;?\s*$", "", line).rstrip(" \t;,")
        if line.strip(' \t"'):
            rows.append(_Row(number, _cells(number, line)))
    return rows


def _cells(number: int, line: str) -> list[str]:
    unquoted = re.sub(r'"[^"]*"', "0", line)
    for delimiter in ";\t,":
        if delimiter in unquoted and not (delimiter == "\t" and re.search(r",\s*\t", unquoted)):
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"line {number}: {error}") from None
            cells = [cell.strip().strip("'") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            return cells

    cells = re.sub(r"(?<=\S)\s*([+-])\s+", r"\1", line.replace('"', " ")).split()
    for first, second in itertools.pairwise(cells):
        real, imaginary = _number(first), _number(second)
        if real is None or imaginary is None or re.search("[ij]", first.lower()):
            continue
        if second[0] in "+-" and imaginary.imag and not re.search(r"[\d.][+-]", second):
            raise ValueError(
                f"line {number}: '{first} {second}' is ambiguous: one tap or two? "
                "Put commas between the taps"
            )
    return cells


def _number(cell: str) -> complex | None:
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


def _numbers(row: _Row) -> list[complex]:
    values = []
    for cell in row.cells:
        value = _number(cell)
        if re.fullmatch(rf"\({_NUMBER}\)", cell):
            raise ValueError(f"line {row.line}: {cell} is ambiguous: is it negative? Write a sign")
        if value is None:
            what = f"{cell!r:.40} is not a number" if cell else "a cell is empty"
            raise ValueError(f"line {row.line}: {what}; write taps like 0, 0.5 or 0.5-0.2j")
        values.append(value)
    return values


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _is_header(rows: list[_Row]) -> bool:
    """Whether the first row is a title, or the columns' names."""
    cells = rows[0].cells
    numeric = [cell for cell in cells if _number(cell) is not None and cell.lower() not in "ij"]
    if not numeric:
        # Numbers with a slip in each are data, and must not vanish as a header would.
        garbled = cells and all(re.fullmatch(r"[-+(.]*\d[-+\d.,eij() ]*", cell) for cell in cells)
        return not garbled and (len(rows) > 1 or _number(cells[0] if cells else "") is None)
    if _LABEL.fullmatch(cells[0].lower()) and _counts_up(cells[1:]):
        return True
    words = [cell for cell in cells if re.fullmatch(r"[^\W\d_][\w -]*[:.]?", cell)]
    if len(words) > max(len(numeric), 1):  # a sentence with a date or a count in it
        return True
    if len(rows) == 1 or len(cells) < 2 or cells[0] != "0" or not _counts_up(cells):
        return False
    # Pandas names its columns 0, 1, 2, ...
    if len(cells) == 2 and any("(" in cell for cell in rows[1].cells):
        return True
    return len(cells) > 2 and not all(cell.lstrip("-").isdigit() for cell in rows[1].cells)


def _check_decimal_commas(rows: list[_Row]) -> None:
    with_commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    surely_decimal = any(re.search(r"(?<![\d,])0,\d\d|[ij]", cell) for _, cell in with_commas)
    surely_decimal |= all(re.match(r"[+-]?(0,\d|1,0+$)", cell) for _, cell in with_commas)
    for line, cell in with_commas:
        if "." in cell or not surely_decimal:
            raise ValueError(
                f"line {line}: the comma in {cell!r:.40} is ambiguous: a decimal comma, or a "
                "separator? Use one kind of separator, and a line for each user"
            )


def _starts_with_labels(header: list[str], rows: list[_Row]) -> bool:
    firsts = [row.cells[0] for row in rows]
    width = max(len(row.cells) for row in rows)
    if all(_number(cell) is None and not re.match(r"[\d(+-]", cell) for cell in firsts):
        return width > 1
    if len(header) > 1 and _LABEL.fullmatch(header[0]):
        if all(cell.isdigit() for cell in firsts) and not _counts_up(firsts):
            raise ValueError(f"its users are {', '.join(firsts):.40}; each needs one row, in order")
        return True
    if len(header) != width and len(rows) > 1 and width > 1 and _counts_up(firsts):
        if header and len(header) == width - 1:
            return True
        if len(rows) > 2 or any(re.search("[.ij]", cell) for cell in rows[0].cells):
            raise ValueError(
                f"its first column ({firsts[0]}, {firsts[1]}, ...) is ambiguous: user numbers, or "
                "taps? Name it 'user' in a header, or write the taps with a decimal point"
            )
    return False


def _check_names(header: list[str]) -> None:
    for name in header:
        if _NOT_A_TAP.fullmatch(name):
            raise ValueError(
                f"it has a column {name!r}; it must have a row for each user, "
                "and a column for each complex tap"
            )
    numbers = [re.findall(r"\d+", name) for name in header]
    if all(len(each) == 1 for each in numbers):
        lags = list(dict.fromkeys(int(each[0]) for each in numbers))
        if lags != sorted(lags):
            raise ValueError(f"its columns are {', '.join(header):.60}; put the taps in order")


def _join_parts(header: list[str], line: int, values: list[complex]) -> list[complex]:
    """Pairs up columns that the header calls real and imaginary parts."""
    imaginary = [i for i, name in enumerate(header) if _IMAGINARY.search(name)]
    real = [i for i in range(len(header)) if i not in imaginary]
    if not imaginary and any(_REAL.search(name) for name in header):  # as in h0_r, h0_i
        real = [i for i, name in enumerate(header) if _REAL.search(name)]
        imaginary = [i for i in range(len(header)) if i not in real]
    if not imaginary or any(value.imag for value in values):
        return values
    if len(real) != len(imaginary) or len(values) != len(header):
        raise ValueError(
            f"line {line} has {len(values)} numbers, for a header that names "
            f"{len(real)} real and {len(imaginary)} imaginary parts"
        )
    return [values[a] + 1j * values[b] for a, b in zip(real, imaginary, strict=True)]
