"""Excel workbooks."""

import datetime
import io
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from runner.core.errors import DataError, suggest
from runner.readers import limits
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.tables import headers
from runner.readers.tables.header_row import HEADER_SEARCH_ROWS, locate_header, names_at
from runner.readers.tables.sheet import (
    Sheet,
    columns_of,
    text_sheet,
)


def read_workbook(file: InputFile, options: ReadOptions, only: str | int | None) -> list[Sheet]:
    """The visible worksheets, or the one named `only`. Formulas give their stored results."""
    import openpyxl

    data = file.read()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            f"{file} is in Excel's old format or has a password. Save it as plain .xlsx or CSV."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_size(str(file), size, len(data), limits.MAX_FILE_BYTES)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            tabs = _choose(book.worksheets, only, file)
            contents = {tab.title: _rows(tab, file) for tab in tabs}
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise file.unreadable(error) from error
    return [
        _sheet(f"{file}, sheet '{title}'", title, rows, options)
        for title, rows in contents.items()
        if any(map(any, rows))
    ]


def _choose(tabs: list[Any], only: str | int | None, file: InputFile) -> list[Any]:
    if only is None:
        return [tab for tab in tabs if tab.sheet_state == "visible"]
    if found := [tab for tab in tabs if tab.title.strip().casefold() == str(only).casefold()]:
        return found
    if isinstance(only, int) and 1 <= only <= len(tabs):
        return [tabs[only - 1]]
    choices = suggest(str(only), (tab.title for tab in tabs))
    raise DataError(f"{file} has no sheet '{only}' (dataset.sheet). {choices}")


def _rows(tab: Any, file: InputFile) -> list[list[str]]:
    tab.reset_dimensions()  # some programs store wrong ones, which would cut rows off
    rows, width = [], 1
    for cells in tab.iter_rows():
        row = [_text(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        if len(rows) * width > limits.MAX_WORKBOOK_CELLS:
            raise DataError(
                f"{file} has more than the limit of {limits.MAX_WORKBOOK_CELLS:,} cells in a "
                "sheet. Save it as CSV."
            )
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is int and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))  # 7 shown as 007
    return str(value).strip()


def _sheet(name: str, title: str, rows: list[list[str]], options: ReadOptions) -> Sheet:
    at, is_header = max((options.header_row or 0) - 1, 0), bool(options.header_row)
    if options.header_row is None:
        at, is_header = locate_header(rows[:HEADER_SEARCH_ROWS], options.named_headers)
    names, first = names_at(rows, at, is_header)
    cells = columns_of(rows[first:])
    if names is not None:  # remarks beside the table have no header
        names = names + [""] * (len(cells) - len(names))
    sheet = text_sheet(name, names, cells, lambda i: f"{name}, row {first + i + 1}", title=title)
    dialect = {"header_row": at + 1 if is_header else None if at else 0}
    return replace(sheet, rate=headers.stated_rate(rows[:first]), dialect=dialect)
