"""Philips' actigraphs: the CSV of Actiware and of Actical, in any language, and older .awd files.

A CSV has sections under dashed titles. Those about the wearer are never looked at.
"""

import csv
import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, takewhile

import numpy as np

from runner.core.errors import DataError
from runner.readers import limits
from runner.readers.devices.actigraph import on_device_clock
from runner.readers.devices.binary import cut_short, damaged
from runner.readers.encodings import ANY_TEXT
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions, with_columns
from runner.readers.readings import Notes
from runner.readers.tables import headers
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.device_table import table_format
from runner.readers.tables.sheet import AmbiguityError, Column, NoSignalError, Sheet, text_array
from runner.readers.tables.time_cells import read_times, with_date
from runner.readers.times import SECOND, Times, typical_step

_PROGRAM = re.compile(r"(?i)\bacti(ware|cal)\b.*versi|export.*\bacti(ware|cal)\b")
_TITLE = re.compile(r'[ "]*-{5,} ?[^\W\d]')
_EPOCH = re.compile(r"[^,;\t|]*([,;\t|]).{0,80}?\d[-/. ]\w{1,9}[-/. ]\d.{1,20}?\d:\d\d")
"""A row with a date and then a time. The group is its separator."""
_ACTIVITY = re.compile(r"a[ckt]?tivi(?!.*intens)")
_LIGHT = re.compile(r"(white|weiss?es|wit) li(ght|cht)|lumiere blanche|luz b[lr]anca|luce bianca")
_FEWEST_COLUMNS = 4
_AWD_EPOCHS_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300, "81": 2, "C1": 5, "C2": 10}
_AWD_HEADER_LINES = 7


def _explain(file: InputFile, options: ReadOptions, notes: Notes) -> tuple[Sheet, ReadOptions]:
    columns = _epoch_table(file, read_utf8(file, options.encoding or ANY_TEXT).decode(), notes)
    at = next((i for i, c in enumerate(columns) if ":" in "".join(c.first_filled())), 0)
    counts = next((c for c in columns[at:] if _ACTIVITY.match(headers.key(c.header))), None)
    if counts is None or not at:
        raise _no_epochs(file)
    times = _times(with_date(columns[at - 1], columns[at]), options)

    def named(column: Column) -> Column:
        cells = column.cells.to_pylist()
        if column is not counts and not any(cell[-1:].isdigit() for cell in cells):
            return column
        # Each language has its own word for NaN, and most have a decimal comma.
        cells = [cell.replace(",", ".") if re.search(r"\d", cell) else "" for cell in cells]
        name = " ".join(headers.tokens(column.header))
        name = "light" if _LIGHT.fullmatch(name) else name.replace(" ", "_")
        if column is counts:
            return replace(column, cells=text_array(cells), channel="activity", unit="counts")
        return replace(column, cells=text_array(cells), channel=name, is_extra=True)

    sheet = Sheet(str(file), [named(column) for column in columns[at + 1 :]])
    if np.isnan(step := typical_step(times.micros)):
        raise _no_epochs(file)
    # The program's own sleep scores are labels only if the user says so.
    settings = with_columns(options, label=options.columns.label or False)
    return on_device_clock(sheet, times, SECOND / step), settings


def _no_epochs(file: InputFile) -> NoSignalError:
    return NoSignalError(
        f"{file} has no table of activity counts per epoch, or is cut short before it. Export it "
        "again with its epoch-by-epoch data."
    )


def _epoch_table(file: InputFile, text: str, notes: Notes) -> list[Column]:
    """The table in the last section. Actical spreads its headers over two lines."""
    lines = text.split("\n")
    title = max((i for i, line in enumerate(lines) if _TITLE.match(line)), default=len(lines))
    places = [i for i in range(title, len(lines)) if _EPOCH.match(lines[i])]
    if not places or not (first := _EPOCH.match(lines[places[0]])):
        raise _no_epochs(file)

    def cells(line: str) -> list[str]:
        try:
            row = next(csv.reader([line], delimiter=first[1], skipinitialspace=True), [])
        except csv.Error:
            raise damaged(file, "an Actiware or Actical") from None
        return [cell.strip() for cell in row]

    above = [cells(line) for line in lines[title : places[0]]]
    first_line, second_line = next(
        (pair for pair in pairwise([*above, []]) if sum(map(bool, pair[0])) >= _FEWEST_COLUMNS),
        ([], []),
    )
    names = list(takewhile(bool, first_line))
    limits.check_columns(str(file), len(names))
    names = [" ".join([name, *second_line[i : i + 1]]).strip() for i, name in enumerate(names)]
    rows = {i: cells(lines[i]) for i in places}
    places = [i for i in places if len(rows[i]) >= len(names)]
    if not places or not names:
        raise _no_epochs(file)
    if len(places) < sum(bool(re.search(r"\d", line)) for line in lines[min(rows) :]):
        notes.warn(cut_short(file))
    return [
        Column(
            name,
            text_array([rows[i][n] for i in places]),
            lambda row: f"{file}, line {places[row] + 1}",
        )
        for n, name in enumerate(names)
    ]


def _times(column: Column, options: ReadOptions) -> Times:
    """Epochs follow each other, so the first midnight tells the day from the month."""
    try:
        return read_times(column, options)
    except AmbiguityError:
        even = []
        for day_first in (True, False):
            with suppress(DataError):
                times = read_times(column, replace(options, day_first=day_first))
                even += [times] * (len(np.unique(np.diff(times.micros))) == 1)
        if len(even) != 1:
            raise
        return even[0]


def _explain_awd(file: InputFile, options: ReadOptions, _: Notes) -> tuple[Sheet, ReadOptions]:
    """A name, the date, the time, a code for the epoch, three more lines, then a count per line."""
    lines = [line.strip() for line in read_utf8(file, ANY_TEXT).decode().rstrip().split("\n")]
    if len(lines) <= _AWD_HEADER_LINES or lines[3].upper() not in _AWD_EPOCHS_S:
        raise damaged(file, "an Actiwatch AWD")
    if not (re.fullmatch(r"\d+\W\w{1,4}\W\d+", lines[1]) and re.match(r"\d+:\d\d", lines[2])):
        raise damaged(file, "an Actiwatch AWD")
    start = Column("Start", text_array([f"{lines[1]} {lines[2]}"]), lambda _: f"{file}, header")
    counts = Column(
        "activity",
        text_array([re.split(r"[\s,M]", line)[0] for line in lines[_AWD_HEADER_LINES:]]),
        lambda row: f"{file}, line {row + _AWD_HEADER_LINES + 1}",
        channel="activity",
        unit="counts",
    )
    rate = 1 / _AWD_EPOCHS_S[lines[3].upper()]
    sheet = Sheet(str(file), [counts], times=read_times(start, options), rate=rate)
    return sheet, with_columns(options, label=options.columns.label or False)


FORMAT = table_format(
    "Actiware or Actical CSV", _explain, lambda _, top: bool(_PROGRAM.search(top))
)
AWD = replace(table_format("Actiwatch AWD", _explain_awd, lambda *_: True), endings=(".awd",))
