"""An Apple Watch ECG, from the `electrocardiograms` folder of a Health export.

Lines of key and value come first, then a sample a line. The keys are translated, so each value is
told by its form. The file names its wearer, so no message repeats any of its text.
"""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.core.errors import DataError
from runner.readers.clinical.channels import millivolts_in
from runner.readers.clinical.stretches import Stretch, read_stretches
from runner.readers.encodings import ANY_TEXT, to_utf8
from runner.readers.file_format import TEXT_ENDINGS, FileFormat, first_lines
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.cells import numbers
from runner.readers.tables.sheet import Column, as_mask

_MOST_HEADER_LINES = 40
_PADDING = " \t\"',;|"
_KEY = re.compile(r"[^,;\t|]*[,;\t|]")
_SAMPLE = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_DEVICE = re.compile(r"Watch\d+\W\d+")
_RECORDED = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d ?([-+]\d\d:?\d\d|Z)")
_RATE = re.compile(r"(\d{3}(?:[.,]\d+)?) ?[^\W\d]\D{0,12}")
"""A number and the word for hertz."""
_RATE_OR_UNIT = re.compile(r"\b51\d(\W\d+)?\W{0,2}(?i:hertz|hz)|[\xb5\u03bc]V\b")
_ENGLISH_KEYS = ("Date of Birth", "Recorded Date", "Classification", "Symptoms")


class _Samples(Column):
    def error(self, row: int, problem: str) -> DataError:
        return DataError(f"{self.locate(int(row))} is not a sample. Mend it, or export it again.")


def is_apple_ecg(file: InputFile, head: str) -> bool:
    """Also if it is damaged or rearranged, since the errors of a table would quote it."""
    top = first_lines(head, _MOST_HEADER_LINES)
    has_keys = sum(key in top for key in _ENGLISH_KEYS) > 1
    if len(_DEVICE.findall(top)) == 1:  # a table of heart rates has the device in every row
        return has_keys or bool(_RATE_OR_UNIT.search(top))
    return (
        has_keys and millivolts_in(_last(list(map(_value, _header(top.split("\n")))))) is not None
    )


def read_file(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    data = to_utf8(file.read(), str(file), options.encoding or ANY_TEXT)
    lines = pc.split_pattern(pa.array([data], pa.large_binary()).cast(pa.large_string()), "\n")[0]
    values = list(map(_value, _header(lines.values[:_MOST_HEADER_LINES].to_pylist())))
    unit = _last(values)
    if millivolts_in(unit) is None and unit.isascii():  # else it is µV in another script
        raise DataError(
            f"{file} is an Apple Watch ECG that was cut short or rearranged: its unit should come "
            "last, and then a sample a line. Use the file as the Health app exported it."
        )
    samples = _samples(file, lines.values, len(values), options)
    stated = [match[1] for value in values if (match := _RATE.fullmatch(value))]
    rate = float(stated[-1].replace(",", ".")) if stated else options.rate
    if rate is None:
        raise DataError(f"{file} gives no sample rate. Set dataset.rate: a watch records at 512.")
    lead = Stretch("I", unit if millivolts_in(unit) else "uV", rate, samples)
    return read_stretches(file, [lead], _start(values), options, notes)


def _header(lines: list[str]) -> list[str]:
    return list(takewhile(lambda line: not _SAMPLE.fullmatch(line.strip(_PADDING)), lines))


def _value(line: str) -> str:
    key = _KEY.match(line)
    return unicodedata.normalize("NFKC", line[key.end() :]).strip(_PADDING) if key else ""


def _last(values: list[str]) -> str:
    return next(filter(None, reversed(values)), "")


def _samples(file: InputFile, lines: pa.Array, first: int, options: ReadOptions) -> np.ndarray:
    cells = pc.utf8_rtrim(pc.utf8_ltrim(lines[first:], " \t\"'\xa0"), _PADDING + "\xa0")
    rows = np.flatnonzero(as_mask(pc.not_equal(cells, "")))
    if not len(rows):
        raise DataError(f"{file} is an Apple Watch ECG without samples. Export it again.")
    cells = cells.take(rows)
    # 235,749 is a decimal comma unless other samples end in a decimal point and its digits.
    points, commas = (
        as_mask(pc.match_substring_regex(cells, rf"[{mark}]\d+$")).sum() for mark in ".,"
    )
    decimal = options.decimal or ("comma" if commas > points else "point")
    column = _Samples("", cells, lambda row: f"{file}, line {first + rows[row] + 1}")
    return numbers(column, replace(options, decimal=decimal))


def _start(values: list[str]) -> datetime | None:
    for value in filter(_RECORDED.fullmatch, values):
        with suppress(ValueError):
            return datetime.fromisoformat(value[:19] + value[19:].strip())
    return None


FORMAT = FileFormat(
    name="Apple Watch ECG", endings=TEXT_ENDINGS, read=read_file, recognizes=is_apple_ecg
)
