# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a table of taps as people save it. What could be read two ways is refused."""

import re

from .tap_cells import Row, check_decimal_commas, number, numbers, split_rows

_LABEL = re.compile(
    r"|#|(users?|ue|channel|ch|index|idx|row|name|label|no)[ _.]?(id|index|no)?|id|unnamed.*"
)
_NOT_A_TAP = re.compile(
    r"(taps?|lag|delay|time)(\W.*[a-z].*|_[a-z]+)?|.*((?<!i)mag|phase|angle|db\b).*"
)
_REAL = re.compile(r"(?<![a-z])(re|real|r)(?![a-z])")
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary|q)(?![a-z])")


def parse_table(text: str) -> list[list[complex]]:
    """[user][tap]; the rows may differ in length."""
    rows = split_rows(text)
    headers = []
    while rows and _is_header(rows):
        names = [re.sub("(?<=[a-z])(?=[A-Z])", "_", cell) for cell in rows.pop(0).cells]
        headers.append([name.lower() for name in names])
    if not rows:
        return []
    # A title may stand above the columns' names, and units below them.
    width = max(len(row.cells) for row in rows)
    header = min(headers, key=lambda names: abs(len(names) - width), default=[])
    check_decimal_commas(rows)
    if _starts_with_labels(header, rows):
        header = header[1:] if len(header) >= width else header
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    if len(header) > 1:
        _check_names(header)

    table = [_join_parts(header, row.line, numbers(row)) for row in rows]
    if len(table) > 1 and all(len(taps) == 1 for taps in table):
        raise ValueError(
            f"its single column is ambiguous: one user's {len(table)} taps, or a tap for each of "
            f"{len(table)} users? Put one user's taps on one line, or add a second tap of 0"
        )
    return table


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _is_header(rows: list[Row]) -> bool:
    """Whether the first row is a title, or the columns' names."""
    cells = rows[0].cells
    numeric = [cell for cell in cells if number(cell) is not None and cell.lower() not in "ij"]
    if not numeric:
        # Numbers with a slip in each are data, and must not vanish as a header would.
        garbled = cells and all(re.match(r"[-+(.]*\d\S*($|\s*[-+])", cell) for cell in cells)
        return not garbled and (len(rows) > 1 or number(cells[0] if cells else "") is None)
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


def _starts_with_labels(header: list[str], rows: list[Row]) -> bool:
    firsts = [row.cells[0] for row in rows]
    width = max(len(row.cells) for row in rows)
    if all(number(cell) is None and not re.match(r"[\d(+-]", cell) for cell in firsts):
        return width > 1
    stems = [re.sub(r"\d", "", name) for name in header]
    unlike_the_rest = len(header) == width > 2 and stems.count(stems[0]) == 1 < stems.count(
        stems[1]
    )
    if len(header) > 1 and (
        _LABEL.fullmatch(header[0]) or (unlike_the_rest and _counts_up(firsts))
    ):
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
    numbered = [name for name in header if re.search(r"\d", name)]
    for name in header:
        odd_one_out = len(numbered) > 1 and name not in numbered
        if (
            odd_one_out
            or _NOT_A_TAP.fullmatch(name)
            or re.match(r"(user|ue|station)s?(\b|[\d_])", name)
        ):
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
    if any(value.imag for value in values):
        return values
    if not imaginary:
        lags = re.findall(r"\d+", " ".join(header))
        if 0 < len(header) == len(lags) == 2 * len(set(lags)):
            raise ValueError(
                f"its columns {', '.join(header):.40} are ambiguous: real taps, or parts of "
                "complex ones? Name parts re0, im0, ..."
            )
        return values
    if len(real) != len(imaginary) or len(values) != len(header):
        raise ValueError(
            f"line {line} has {len(values)} numbers, for a header that names "
            f"{len(real)} real and {len(imaginary)} imaginary parts"
        )
    return [values[a] + 1j * values[b] for a, b in zip(real, imaginary, strict=True)]
