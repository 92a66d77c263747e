# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a table of taps as people save it. What could be read two ways is refused."""

import bisect
import re

from .tap_cells import Row, check_decimal_commas, number, numbers, split_rows

_LABEL = re.compile(
    r"|#|(users?|ue|channel|ch|index|idx|row|name|label|no)[ _.]?(id|index|no\.?|#|name)?"
    r"|id|unnamed.*"
)
_REMARK = re.compile(r"(remark|comment|note)s?|description|location|place|room|date")
_TAP_NUMBER = re.compile(r"(tap|lag|delay)([ _]?(index|no|#))?")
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
    if len(rows) > 2 and re.fullmatch(r"(?i)(total|sum|mean|average):?", rows[-1].cells[0]):
        raise ValueError(f"line {rows[-1].line} is a {rows[-1].cells[0]!r}, not a user; delete it")
    is_one_channel = _lists_taps(header, rows)
    header, rows, labelled = _without_text(header, rows, width)
    check_decimal_commas(rows)
    if is_one_channel and len(header) > 1 and _TAP_NUMBER.fullmatch(header[0]):
        header, rows = header[1:], [Row(row.line, row.cells[1:]) for row in rows]
    elif _starts_with_user_numbers(header, rows, labelled):
        header = header[1:] if len(header) >= max(len(row.cells) for row in rows) else header
        rows, labelled = [Row(row.line, row.cells[1:]) for row in rows], True
    if len(header) > 1:
        _check_names(header)

    table = [_join_parts(header, row.line, numbers(row)) for row in rows]
    if len(table) > 1 and all(len(taps) == 1 for taps in table) and not labelled:
        if is_one_channel:
            return [[taps[0] for taps in table]]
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
        # But a row with a label and remarks has its numbers where the last row has.
        first, last = ([number(cell) is None for cell in row.cells] for row in (rows[0], rows[-1]))
        lead = first.index(False) + 1
        return first[:lead] != last[:lead] or (lead == 1 and cells[0].isdigit() and not any(last))
    if len(rows) == 1 or len(cells) < 2 or cells[0] != "0" or not _counts_up(cells):
        return False
    # Pandas names its columns 0, 1, 2, ...
    if len(cells) == 2 and any("(" in cell for cell in rows[1].cells):
        return True
    return len(cells) > 2 and not all(cell.lstrip("-").isdigit() for cell in rows[1].cells)


def _is_text(cell: str) -> bool:
    """A slip in a number, or the mark of a missing one, is no label and must be reported."""
    slip = r"[-+(]*[\d.,oOl]*\d[\d.,oOl]*([-+*a-zA-Z]?[-+]?[\d.,oOl)]*){0,2}[ij]?\)?"
    missing = r"#[A-Z][A-Z/0]+[!?]?|(?i:n/?a|null|none)"
    is_number = re.fullmatch(rf"{missing}|[-+\d.,;eij()\s]*", cell) or number(cell) is not None
    with_unit = re.match(r"[-+(]*\d*[.,]\d", cell) and not re.search(r"[a-zA-Z]{4}", cell)
    return not (is_number or with_unit or re.fullmatch(slip, cell[:16]))


def _names_a_tap(name: str) -> bool:
    return bool(re.search(r"\d", name) or _REAL.search(name) or _IMAGINARY.search(name))


def _lists_taps(header: list[str], rows: list[Row]) -> bool:
    """Whether the header shows a row for each tap of one channel: real,imag or tap,re,im."""
    if len(header) in (2, 3) and _TAP_NUMBER.fullmatch(header[0]):
        return _counts_up([row.cells[0] for row in rows])
    return len(header) == 2 and not re.search(r"\d", "".join(header))


def _without_text(
    header: list[str], rows: list[Row], width: int
) -> tuple[list[str], list[Row], bool]:
    """Takes out labels and remarks, wherever they stand. Also says whether rows had labels."""
    names_labels = header and (_LABEL.fullmatch(header[0]) or _REMARK.fullmatch(header[0]))
    if len(header) == width - 1 and not names_labels and all(_is_text(r.cells[0]) for r in rows):
        header = ["", *header]
    # After rows of different lengths, or with separators in them, remarks keep to no column.
    remarks_end = bool(header) and _REMARK.fullmatch(header[-1])
    if remarks_end:
        header = header[:-1]
        rows = [Row(row.line, row.cells[: len(header)]) for row in rows]
    named = [place for place, name in enumerate(header) if len(header) > 1 and _names_a_tap(name)]
    if remarks_end or all(_is_text(row.cells[-1]) for row in rows):
        for row in rows:
            least = 1 if len(row.cells) < len(header) else max(named, default=0) + 1
            while len(row.cells) > least and (_is_text(row.cells[-1]) or not row.cells[-1]):
                row.cells.pop()
    width = max(len(row.cells) for row in rows)

    columns: list[list[str]] = [[] for _ in range(max(width, len(header)))]
    for row in rows:
        for column, cell in zip(columns, row.cells, strict=False):
            column += [cell] * bool(cell)
    kept, labelled = [], False
    for place, column in enumerate(columns):
        name = header[place] if place < len(header) > 1 else "?"
        is_label = bool(name and _LABEL.fullmatch(name))
        are_numbers = bool(column) and all(cell.isdigit() for cell in column)
        if is_label and are_numbers and place:
            _check_order(column)
        if (
            _REMARK.fullmatch(name)
            or (is_label and (place or not are_numbers))
            or (
                column
                and width > 1
                and place not in named[not place :]
                and all(map(_is_text, column))
            )
            or (place >= width and not _names_a_tap(name))
        ):
            labelled |= is_label or len(set(column)) == len(rows) > place == 0
        else:
            kept.append(place)

    def of_taps(cells: list[str]) -> list[str]:
        left = [cells[place] for place in kept[: bisect.bisect_left(kept, len(cells))]]
        while left and not left[-1]:
            left.pop()
        return left

    rows = [Row(row.line, of_taps(row.cells)) for row in rows]
    if bare := [row.line for row in rows if not row.cells]:
        raise ValueError(f"line {bare[0]} has no taps; each user's row needs at least one")
    return of_taps(header) if len(header) > 1 else header, rows, labelled


def _check_order(users: list[str]) -> None:
    if not _counts_up(users):
        raise ValueError(f"its users are {', '.join(users):.40}; each needs one row, in order")


def _starts_with_user_numbers(header: list[str], rows: list[Row], labelled: bool) -> bool:
    firsts = [row.cells[0] for row in rows]
    width = max(len(row.cells) for row in rows)
    stems = [re.sub(r"\d", "", name) for name in header]
    unlike_the_rest = len(header) == width > 2 and stems.count(stems[0]) == 1 < stems.count(
        stems[1]
    )
    if len(header) > 1 and (
        _LABEL.fullmatch(header[0]) or (unlike_the_rest and _counts_up(firsts))
    ):
        if all(cell.isdigit() for cell in firsts):
            _check_order(firsts)
        return True
    if not labelled and len(header) != width > 1 and len(rows) > 1 and _counts_up(firsts):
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
