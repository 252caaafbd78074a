"""`predict input=-`: read rows from standard input, and write each prediction once it is final."""

import codecs
import io
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TextIO, cast

import numpy as np
import pandas as pd

from runner.core.errors import DataError
from runner.inference.live.stream import Stream
from runner.readers import inherited
from runner.readers.options import ReadOptions
from runner.readers.tables.delimited import parse_delimited, records
from runner.readers.tables.sheet import Sheet, columns_of, text_sheet
from runner.storage.tables import table_text

_NAME = "Standard input"
_MOST_BYTES = 2**18
"""Read at a time. Whatever has arrived is taken, so that nothing waits for a buffer to fill."""
_LONGEST_LINE = 2**20
_FIRST_LINES = 4
"""The header and the separator are found from at least this many."""


def predict_lines(stream: Stream, options: ReadOptions, output: Path | None) -> int:
    """Writes to standard output, unless a file is named. Returns the number of predictions."""
    if output is None:
        return _predict(stream, options, sys.stdout)
    output.parent.mkdir(parents=True, exist_ok=True)
    with output.open("w", encoding="utf-8", newline="\r\n") as file:
        return _predict(stream, options, file)


def _predict(stream: Stream, options: ReadOptions, file: TextIO) -> int:
    count, columns = 0, list[str]()

    def write(rows: pd.DataFrame, is_last: bool = False) -> None:
        nonlocal count, columns
        if len(rows) or (is_last and not count):
            columns = columns or list(rows)
            if late := [name for name in rows if name not in columns]:
                raise DataError(
                    f"The predictions now have the column {late[0]}, which the header that was "
                    "written lacks. Predict each subject with a command of their own."
                )
            file.write(table_text(rows.reindex(columns=columns), header=not count))
            file.flush()
            count += len(rows)

    for sheet in _sheets(cast(io.BufferedReader, sys.stdin.buffer), options):
        write(stream.push(sheet))
    write(stream.close(), is_last=True)
    return count


def _sheets(source: io.BufferedReader, options: ReadOptions) -> Iterator[Sheet]:
    """The lines that have arrived, split into cells as the first ones were."""
    encoding = options.encoding or inherited.on_offer(options).get("encoding") or "utf-8-sig"
    first: Sheet | None = None
    waiting, n_lines = b"", 0
    for lines in _whole_lines(source, encoding):
        if first is not None:
            yield _like(first, lines, n_lines)
        elif len((waiting := waiting + lines).split(b"\n")) > _FIRST_LINES and waiting.strip():
            yield (first := _first_sheet(waiting, options))
        n_lines += lines.count(b"\n")
    if first is None:
        yield _first_sheet(waiting, options)


def _whole_lines(source: io.BufferedReader, encoding: str) -> Iterator[bytes]:
    """In UTF-8, with plain line ends."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    rest, has_ended = "", False
    while not has_ended:
        has_ended = not (data := source.read1(_MOST_BYTES))
        try:
            lines, end, rest = (rest + decoder.decode(data, has_ended)).rpartition("\n")
        except UnicodeError:
            raise DataError(
                f"{_NAME} is not text in the encoding {encoding.removesuffix('-sig')}. Send CSV "
                "rows, and name any other encoding in dataset.encoding."
            ) from None
        if len(rest) > _LONGEST_LINE:
            raise DataError(f"{_NAME} has a line of over a megabyte. End each row with a new line.")
        if text := lines + end + (rest + "\n" if has_ended and rest else ""):
            yield text.encode()


def _first_sheet(lines: bytes, options: ReadOptions) -> Sheet:
    return parse_delimited(lines, _NAME, options.named_headers, separator=options.separator_mark)


def _like(first: Sheet, lines: bytes, n_earlier: int) -> Sheet:
    if first.separator == "\t" and b"\t" not in lines and len(first.columns) > 1:
        lines = b"\n".join(b"\t".join(line.split()) for line in lines.split(b"\n"))  # by spaces
    found = list(records(lines, first.separator, _NAME, n_earlier + 1, check_quotes=True))
    # A last row of zeros, so that the last real one is not taken for the footer of a file.
    cells = columns_of([*(row for _, row in found), ["0"] * len(first.columns)])
    # The numbers that stand for missing names must not make a row look like a repeated header.
    names = [column.header if first.has_header else "unnamed" for column in first.columns]

    def line_of(row: int) -> str:
        return f"{_NAME}, line {n_earlier + 1 + found[row][0]}"

    sheet = text_sheet(_NAME, names, cells, line_of, semicolons=first.separator == ";")
    columns = [
        replace(column.take(np.arange(len(sheet) - 1)), header=named.header)
        for column, named in zip(sheet.columns, first.columns, strict=True)
    ]
    return replace(first, columns=columns)
