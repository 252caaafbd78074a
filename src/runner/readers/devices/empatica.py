"""The files of an Empatica E4, one per sensor: the start in UTC, the rate, then the values."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runner.core.errors import DataError
from runner.readers import sensors
from runner.readers.encodings import ANY_TEXT
from runner.readers.file_format import TEXT_ENDINGS, FileFormat, first_lines
from runner.readers.input_file import InputFile
from runner.readers.options import BEATS, ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables.cells import numbers, without_codes
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.sheet import Column, NoSignalError, as_mask, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.times import NO_TIME, Clock, Times, known_as_utc

_MOMENT = r"\d{10}(?:[.,]\d+)?|\d\.\d+[eE]\+?0?9|\d+[-/.]\d+[-/.]\d+[ T][\d:.]+Z?"
_BETWEEN = r'[ "]*[,;\t][ "]*'
_START = re.compile(rf"({_MOMENT})((?:{_BETWEEN}(?:{_MOMENT}|IBI)){{0,2}})")
"""The start is repeated above each column; in `IBI.csv`, the second may be `IBI`."""
_RATE = re.compile(r"(\d{1,2})(?:[.,]0*)?(?:[eE]\+?0+)?(?:\W+\1(?:[.,]0*)?){0,2}")
_UNITS = {
    "hr": {"hr": ""},
    "acc": dict.fromkeys(("acc_x", "acc_y", "acc_z"), "g/64"),
    "bvp": {"bvp": ""},
    "eda": {"eda": "uS"},
    "temp": {"temp": "degC"},
    "ibi": {"ibi": "s"},
    "value": {"value": ""},
}
_SENSOR_AT_RATE = {"1": "hr", "32": "acc", "64": "bvp", "4": "value"}
"""For a file that was renamed. At 4 Hz, it may be `eda` or `temp`."""


@lru_cache(maxsize=1)  # the format of each sensor asks in turn
def sensor_of(stem: str, head: str) -> str | None:
    """Which of an E4's files this is; None if it has another layout."""
    _, cells = _cells(head.splitlines())
    named = sensors.sensor_in(stem).replace(sensors.INTERVALS, "ibi")
    if not (start := _START.fullmatch(cells[0]) if cells else None):
        # A damaged start, which the reader will name.
        has_rate = re.match(r"\d\d?\.0{6}\b", "".join(cells[1:2]))
        return named if has_rate and stem.lower() == named and named in _UNITS else None
    if start[2].endswith("IBI") or (named == "ibi" and start[2]):
        return "ibi"
    if len(cells) < 2 or re.match(r"\d{4}|\d+[-/]", cells[1]):
        return None
    if named in _UNITS and (stem.lower() == named or _RATE.fullmatch(cells[1])):
        return named
    return _SENSOR_AT_RATE.get(rate[1]) if (rate := _RATE.fullmatch(cells[1])) else None


def _cells(lines: list[str]) -> tuple[list[int], list[str]]:
    """The lines from the start time on, and their places. `""` is a missing value, not a blank."""
    kept = [i for i, line in enumerate(lines) if line.strip(" ,;\t`")]
    cells = [lines[i].strip(' ",;\t') for i in kept]
    first = next((i for i, cell in enumerate(cells[:10]) if _START.fullmatch(cell)), 0)
    return kept[first:], cells[first:]


class _Lines:
    """A file from its start time on."""

    def __init__(self, file: InputFile) -> None:
        self.file = file
        self.places, self.cells = _cells(read_utf8(file, ANY_TEXT).decode().split("\n"))

    def column(self, header: str, first: int, cells: list[str] | pa.Array) -> Column:
        def locate(row: int) -> str:
            return f"{self.file}, line {self.places[first + row] + 1}"

        return Column(header, text_array(cells), locate, semicolons=True)

    def columns(self, names: list[str], first: int, stop: int | None = None) -> list[Column]:
        whole = self.column(names[0], first, self.cells[first:stop])
        if len(names) == 1:
            return [whole]
        separator = next((mark for mark in ";\t" if mark in self.cells[0]), ",")
        rows = pc.split_pattern_regex(whole.cells, f'[ "]*{separator}[ "]*')
        if (ragged := as_mask(pc.not_equal(pc.list_value_length(rows), len(names)))).any():
            raise whole.error(int(np.argmax(ragged)), f"is not {len(names)} values. Mend the line.")
        return [self.column(name, first, pc.list_element(rows, i)) for i, name in enumerate(names)]

    def start(self, row: int, options: ReadOptions) -> Times:
        match = _START.fullmatch(self.cells[row])
        column = self.column("start", row, [match[1] if match else self.cells[row]])
        start = read_times(column, replace(options, time_unit=None))
        if not start.clock.is_dated or start.micros[0] == NO_TIME:
            raise column.error(0, "is not a start time. Export the file again.")
        return known_as_utc(start)


def read_empatica(
    file: InputFile, options: ReadOptions, notes: Notes | None = None, sensor: str = "hr"
) -> Readings:
    lines, units = _Lines(file), _UNITS[sensor]
    if len(lines.cells) < 3:
        raise NoSignalError(f"{file} has no {'heart rate' if sensor == 'hr' else 'values'}.")
    start = lines.start(0, options)
    rate = float(numbers(lines.columns([*units], 1, 2)[0], without_codes(options))[0])
    if not 0 < rate < np.inf:
        raise DataError(f"{file}, line {lines.places[1] + 1}: the rate must be above 0. Mend it.")
    names = [name.upper() for name in units]
    values = np.column_stack([numbers(c, options, notes) for c in lines.columns(names, 2)])
    known = {channel: unit for channel, unit in units.items() if unit}
    return Readings(str(file), values, tuple(units), start, rate, units=known)


def _read_beats(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    """Seconds from the start, then the interval. Joined sessions each have a start of their own."""
    lines, parts = _Lines(file), []
    starts = [i for i, cell in enumerate(lines.cells) if i == 0 or _START.fullmatch(cell)]
    for first, stop in pairwise([*starts, len(lines.cells)]):
        if stop > first + 1:
            seconds, intervals = lines.columns(["time", "IBI"], first + 1, stop)
            after = read_times(seconds, replace(options, time_unit="s"))
            times = replace(after, clock=Clock.ELAPSED, start=lines.start(first, options))
            values = numbers(intervals, options, notes)[:, None]
            parts.append(
                Readings(str(file), values, ("ibi",), times, units={"ibi": "s"}, from_beats=("hr",))
            )
    if not parts:
        raise NoSignalError(f"{file} has no beats.")
    return parts


def _format(sensor: str) -> FileFormat:
    def read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
        if sensor == "ibi":
            return _read_beats(file, options, notes)
        return [read_empatica(file, options, notes, sensor)]

    return FileFormat(
        name="Empatica E4",
        endings=TEXT_ENDINGS,
        read=read,
        recognizes=lambda file, head: sensor_of(file.stem, first_lines(head)) == sensor,
        is_export=True,
        extra_channels=() if sensor == "hr" else (*_UNITS[sensor], *[BEATS] * (sensor == "ibi")),
    )


FORMATS = tuple(map(_format, _UNITS))
