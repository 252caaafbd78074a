"""Find the row that names a table's columns, below any titles and other tables."""

import logging
import re
from collections.abc import Sequence
from statistics import median

from runner.readers.tables import headers
from runner.readers.tables.sheet import looks_like_data
from runner.readers.units import unit_named

log = logging.getLogger(__name__)

HEADER_SEARCH_ROWS = 200
"""Devices write up to some dozens of lines about themselves before the table."""
_WIDTH_ROWS = 20
"""The table's width is that of the last rows searched, which lie below any title."""
_SURE_HEADER_NAMES = 2
"""This many usual names make a row the header wherever it stands. One could be a label."""
_DATA_BELOW_UNITS = 3
"""A row of units must have data within this many rows, or it is a row of a table of text."""


def find_header(rows: list[list[str]], named: Sequence[str]) -> tuple[list[str] | None, int]:
    """The column names, if any, and the index of the first data row, from a file's first rows."""
    return names_at(rows, *locate_header(rows, named))


def locate_header(rows: list[list[str]], named: Sequence[str]) -> tuple[int, bool]:
    """The index of the table's first row, and whether that is a header."""
    filled = [[cell for cell in row if cell] for row in rows]
    width = median([len(row) for row in filled if row][-_WIDTH_ROWS:] or [0])
    n_data = [sum(map(looks_like_data, row)) for row in filled]
    # A title fills few cells; a header fills over half of the table's width.
    wide = [i for i, row in enumerate(filled) if row and len(row) > width / 2]
    first_data = next((i for i in wide if n_data[i] and len(filled[i]) >= width), len(rows))
    scores = {}
    for i in (i for i in wide if n_data[i] < len(filled[i]) and (not n_data[i] or i <= first_data)):
        if i - 1 in scores and sum(map(_is_unit, filled[i])) > len(filled[i]) * 2 / 3:
            continue  # a row of units, though `ms` is also a name of time
        known = headers.count_known(filled[i], named)
        # Below a header and its data, a wide row with one usual name is a row without numbers.
        is_a_row = first_data - 1 in scores and len(rows[i]) == len(rows[first_data - 1]) > 2
        is_text = not n_data[i] and (i < first_data or (known and not is_a_row))
        if known >= _SURE_HEADER_NAMES or is_text:
            is_title = len(filled[i]) == 1 and re.search(r"[#:]|\w \w", filled[i][0])
            scores[i] = (known, len(filled[i]), not is_title, -i)
    if not scores:
        return wide[0] if wide else 0, False
    return max(_of_longest_table(list(scores), filled, n_data), key=scores.__getitem__), True


def _of_longest_table(candidates: list[int], rows: list[list[str]], n_data: list[int]) -> list[int]:
    """Where a table of statistics stands above the data, the data has other names and more rows."""
    starts = candidates[:1]
    for i in candidates[1:]:
        above = {cell for j in candidates if j < i for cell in rows[j]}
        is_new = len(rows[i]) > 1 and 2 * len(above & set(rows[i])) < len(rows[i])
        if is_new and any(n_data[starts[-1] + 1 : i]) and any(n_data[i + 1 : i + 4]):
            starts.append(i)
    end = len(rows) if len(rows) < HEADER_SEARCH_ROWS else 2 * len(rows)  # it goes on
    start, stop = max(zip(starts, [*starts[1:], end], strict=True), key=lambda s: s[1] - s[0])
    if start != starts[0] and sum(map(bool, n_data[starts[0] : start])) > 1:
        log.info("A table above the data is left out. dataset.header_row chooses another table.")
    return [i for i in candidates if start <= i < stop]


def names_at(rows: list[list[str]], at: int, is_header: bool) -> tuple[list[str] | None, int]:
    """The names in that row, with the units below them, and the index of the first data row."""
    if not is_header or at >= len(rows):
        return None, at
    names, below = rows[at], rows[at + 2 :][:_DATA_BELOW_UNITS]
    has_data = any(looks_like_data(cell) for row in below for cell in row)
    if not (has_data and _is_units([cell for cell in rows[at + 1] if cell], len(names))):
        return names, at + 1
    units = [re.sub(r"^[(\[](.*)[)\]]$|^-+$", r"\1", u) for u in rows[at + 1] + [""] * len(names)]
    return [f"{n} ({u})" if n and u else n for n, u in zip(names, units, strict=False)], at + 2


def _is_units(cells: list[str], width: int) -> bool:
    if not cells or any(map(looks_like_data, cells)):
        return False
    if width == 1:  # where a dash is a missing value
        return bool(unit_named(cells[0]))
    # A single letter could as well be a label or a subject.
    return any(_is_unit(cell) for cell in cells if cell not in "-cCfFgGvV") or set(cells) == {"-"}


def _is_unit(cell: str) -> bool:
    known = cell.casefold() in (*headers.UNITS, "-", "no_units", "a.u.") or unit_named(cell)
    return cell[0] in "([" or bool(known)
