"""What the readers of devices' own tables share."""

import re
from collections.abc import Callable
from dataclasses import replace

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT
from runner.readers.file_format import TEXT_ENDINGS, FileFormat, first_lines
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.delimited import parse_delimited, read_utf8
from runner.readers.tables.sheet import Column, NoSignalError, Sheet
from runner.readers.tables.signal_table import read_signals

Explain = Callable[[InputFile, ReadOptions, Notes], tuple[Sheet, ReadOptions]]
"""Gives a file's table with its channels named, and the settings that read the rest of it."""


def table_format(
    name: str,
    explain: Explain,
    recognizes: Callable[[InputFile, str], bool],
    is_export: bool = False,
    is_summary: bool = False,
) -> FileFormat:
    """A device's text table. Once explained, it is read as any other, under the same settings."""

    def read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
        sheet, settings = explain(file, options, notes)
        if not any(column.channel for column in sheet.columns):
            raise NoSignalError(f"{file} is from {name}, but holds no signal that is read.")
        return read_signals(sheet, settings, notes, any_numbers=False)

    return FileFormat(
        name=name,
        endings=TEXT_ENDINGS,
        read=read,
        recognizes=lambda file, head: recognizes(file, first_lines(head)),
        is_export=is_export,
        is_summary=is_summary,
        chooses_signals=True,
    )


def has_headers(top: str, *names: str) -> bool:
    """Whether one of these lines has cells of all these names, as `headers.key` spells them."""
    rows = (map(headers.key, re.split("[,;\t|]", line)) for line in top.splitlines())
    return any(set(names) <= set(row) for row in rows)


def table_from(file: InputFile, options: ReadOptions, header: str) -> Sheet:
    """The table that begins at the first line in which the pattern `header` is found."""
    data = read_utf8(file, options.encoding or ANY_TEXT)
    match = re.search(header.encode(), data, re.IGNORECASE)
    return table_below(data, data.rfind(b"\n", 0, match.start()) + 1 if match else 0, file, options)


def table_below(data: bytes, start: int, file: InputFile, options: ReadOptions) -> Sheet:
    first_line = data.count(b"\n", 0, start) + 1
    return parse_delimited(data[start:], str(file), [], first_line, options.separator_mark)


def column_of(sheet: Sheet, name: str, pattern: str = "") -> Column:
    """The first column whose header's words, joined by `_`, are `name` or match `pattern`."""
    for column in sheet.columns:
        if re.fullmatch(pattern or name, "_".join(headers.tokens(column.header))):
            return column
    raise DataError(f"{sheet.name} lacks its format's column {name}. Export it again.")


def with_channels(sheet: Sheet, name: Callable[[Column], Column]) -> Sheet:
    return replace(sheet, columns=[name(column) for column in sheet.columns])


def with_heart_rate(sheet: Sheet, column: Column) -> Sheet:
    return with_channels(sheet, lambda c: replace(c, channel="hr") if c is column else c)
