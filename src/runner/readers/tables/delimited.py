"""CSV and its relatives, whatever their separator, encoding or title rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from runner.core.errors import DataError
from runner.readers import limits
from runner.readers.encodings import to_utf8
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.tables import headers
from runner.readers.tables.header_row import HEADER_SEARCH_ROWS, locate_header, names_at
from runner.readers.tables.interval_columns import interval_unit
from runner.readers.tables.sheet import (
    NoSignalError,
    Sheet,
    columns_of,
    looks_like_data,
    text_array,
    text_sheet,
)

_SEPARATORS = "\t;|,"
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SINGLE_QUOTES = re.compile(rb"'[^'\n]*'[,;\t] ?'")
_ONE_LINE_LIST = re.compile(rb"\s*\[?\d+(?:\.\d+)?(?:, ?\d+(?:\.\d+)?){29,}+[,\]]?\s*")
"""Thirty numbers or more on a file's only line."""
_JOINED_ROWS = 0.01
"""Up to this share of the rows that end in a semicolon may have lost their line break."""
_SAMPLE_BYTES = 2**20
_MOST_TITLE_ROWS = 20
"""In a file up to this long, title rows may outnumber the table's. In a longer one, a separator
must split most rows."""
_HEADER_CANDIDATES = 30
"""How many rows of pure text are searched for column names, per separator."""


def read_delimited(file: InputFile, options: ReadOptions) -> Sheet:
    data = read_utf8(file, options.encoding)
    separator = options.separator_mark
    if separator is None:
        data = _with_intervals_in_a_column(data)
    if separator is None and _is_list_with_decimal_commas(data, options):
        separator = ";"
    return parse_delimited(data, str(file), options.named_headers, 1, separator, options.header_row)


def read_utf8(file: InputFile, encoding: str | None) -> bytes:
    data = file.read()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")):
        raise DataError(f"{file} is not a text file. Give it its own ending, such as .xlsx.")
    data = to_utf8(data, str(file), encoding)
    return data.replace(b"\0", b"").rstrip(b"\x1a")


def parse_delimited(
    data: bytes,
    name: str,
    named: list[str],
    first_line: int = 1,
    separator: str | None = None,
    header_row: int | None = None,
) -> Sheet:
    *titles, data = data.split(b"\n", max((header_row or 0) - 1, 0))
    first_line += len(titles)
    if not data or data.isspace():
        raise NoSignalError(f"{name} is empty.")
    if _SINGLE_QUOTES.match(data):  # as in PhysioNet's exports
        data = data.replace(b"'", b'"')
    if declared := _SEPARATOR_LINE.match(data):
        data, separator = data[declared.end() - 1 :], separator or declared[1].decode()
    data = _without_row_ends(data, separator)
    if separator is None:
        separator = _find_separator(_sample(data), name, named)
    written = {"\t": "tab", " ": "space"}.get(separator, separator)
    if separator == " ":
        data, separator = re.sub(rb" +", b"\t", re.sub(rb"(?m)^ +| +$", b"", data)), "\t"
    top = list(islice(records(_sample(data), separator, name), HEADER_SEARCH_ROWS))
    limits.check_columns(name, max((len(row) for _, row in top), default=0))
    rows = [[cell.strip() for cell in row] for _, row in top]
    at, is_header = locate_header(rows, named) if header_row is None else (0, header_row > 0)
    names, first_data = names_at(rows, at, is_header)
    skipped = top[first_data][0] if first_data < len(top) else data.count(b"\n") + 1
    body = b"".join(data.split(b"\n", skipped)[skipped:])

    def line_of(row: int) -> str:
        line, _ = next(islice(records(body, separator, name), row, None))
        return f"{name}, line {first_line + skipped + line}"

    width = len(top[first_data][1]) if first_data < len(top) else 0
    if names and len(names) == width - 1 and body.startswith(b'"1"'):  # R's row names
        names = ["", *names]
    cells = _split_quickly(body, separator, width)
    if cells is None:
        rows = [row for _, row in records(body, separator, name, first_line + skipped, True)]
        width = max(map(len, rows), default=0)
        limits.check_columns(name, width)
        limits.check_values(name, len(rows) * width)
        cells = columns_of(rows)
    sheet = text_sheet(name, names, cells, line_of, semicolons=separator == ";")
    above = [line.decode(errors="replace").replace('"', "").split(separator) for line in titles]
    rate = headers.stated_rate(above + [row for _, row in top[:first_data]])
    line = first_line + top[at][0] if names else None if at else 0
    dialect = {"separator": written if len(sheet.columns) > 1 else None, "header_row": line}
    return replace(sheet, rate=rate, separator=separator, dialect=dialect)


def _without_row_ends(data: bytes, separator: str | None) -> bytes:
    """Without a mark that ends the rows and separates nothing, as in `1,Walking,0.5;`."""
    lines = [line for line in _sample(data).split(b"\n")[:-1] if line]
    for mark in {b";", b",", b"|"} - {(separator or "").encode()}:
        ended = sum(line.endswith(mark) for line in lines)
        if 2 * ended <= len(lines) or ended < sum(line.count(mark) for line in lines):
            continue
        # Further down it may separate after all, from a last column that starts empty.
        within = data.count(mark) - data.count(mark + b"\n") - data.endswith(mark)
        others = re.search(rb"[,\t|]", lines[0])
        if within and not (mark == b";" and others and within < _JOINED_ROWS * data.count(mark)):
            continue
        # Its semicolon is all that shows `61,5;` to be one number.
        if not (mark == b";" and re.fullmatch(rb"-?\d+(,\d+)?;", lines[0])):
            data = data.replace(mark + b"\n", b"\n").removesuffix(mark)
            return data if b'"' in data or mark != b";" else data.replace(mark, b"\n")
    return data


def _with_intervals_in_a_column(data: bytes) -> bytes:
    """Turn a lone row of beat intervals. Any other may be one sample of a wide table."""
    if not _ONE_LINE_LIST.fullmatch(data):
        return data
    numbers = re.findall(rb"[\d.]+", data)
    values = np.array(numbers, float)
    return b"\n".join(numbers) if values.min() < values.max() and interval_unit(values) else data


def _is_list_with_decimal_commas(data: bytes, options: ReadOptions) -> bool:
    """Beat intervals such as `0,812`, which would pass for two columns."""
    whole = rb"-?\d+" if options.decimal == "comma" else rb"[01]"
    lines = _sample(data).split()[:-1]
    is_list = len(lines) > 2 and all(re.fullmatch(whole + rb"(,\d+)?", line) for line in lines)
    return is_list and "2" not in options.named_headers


def records(
    data: bytes, separator: str, name: str, first_line: int = 1, check_quotes: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not an empty line, with the number of lines before it."""
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", errors="replace", newline="\n")
    strict = check_quotes and data.count(b'"') % 2 == 1
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 0
    try:
        for row in reader:
            if row:
                yield line, row
            line = reader.line_num
    except csv.Error as error:
        raise DataError(
            f"{name}, line {first_line + line}: a quote is not closed, or this is not a table "
            f"({error}). Mend the line."
        ) from error


def _sample(data: bytes) -> bytes:
    """The first lines."""
    count = 2 * HEADER_SEARCH_ROWS
    return b"\n".join(data[:_SAMPLE_BYTES].split(b"\n", count)[:count])


def _find_separator(sample: bytes, name: str, named: list[str]) -> str:
    """The one that reveals most column names; failing that, the one that splits rows evenly."""
    scores: dict[str, tuple[int, int]] = {}
    for separator in _SEPARATORS + " ":
        if separator.encode() not in sample:
            continue
        rows = [row for _, row in islice(records(sample, separator, name), HEADER_SEARCH_ROWS)]
        split = [[cell.strip() for cell in row] for row in rows if len(row) > 1]
        splits_most = len(split) > len(rows) / 2
        may_be_titles = len(rows) <= _MOST_TITLE_ROWS and separator != " "
        if not split or not (splits_most or may_be_titles):
            continue
        if separator == " " and (scores or not _has_spaced_columns(rows)):
            continue
        texts = (row for row in split if not any(map(looks_like_data, row)))
        candidates = islice(texts, _HEADER_CANDIDATES)
        known = max((headers.count_known(row, named) for row in candidates), default=0)
        alone = rows and len(rows[0]) == 1 and not known and headers.is_signal(rows[0][0])
        # Under one header, `61,5` is a decimal and `61 bpm` has a unit: neither is two columns.
        if not (separator in ", " and alone and max(map(len, split)) == 2):
            scores[separator] = (known, Counter(map(len, split)).most_common(1)[0][1])
    return max(scores, key=scores.__getitem__, default="\t")


def _has_spaced_columns(rows: list[list[str]]) -> bool:
    one_column = headers.channel_name(" ".join(rows[0])) == "hr"  # "Heart rate", then "61 bpm"
    return any(map(looks_like_data, rows[-1])) and not one_column


def _split_quickly(body: bytes, separator: str, width: int) -> list[pa.Array] | None:
    """Arrow's parser; None for ragged rows and odd quoting, which it does not handle."""
    quotes = body.count(b'"')
    if not width or quotes % 2 or (quotes and f'{separator} "'.encode() in body):
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=bool(quotes)),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return [text_array(column) for column in table.columns]
