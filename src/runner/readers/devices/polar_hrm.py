"""Polar's older `.hrm` files: sections in brackets, with heart rates or beat intervals."""

import datetime
import re

import numpy as np

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT
from runner.readers.file_format import TEXT_ENDINGS, FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.cells import numbers
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.interval_columns import running_times
from runner.readers.tables.sheet import Column, NoSignalError, text_array
from runner.readers.times import wall_time

# `Interval` is the seconds between readings, but for these two codes.
_EACH_BEAT, _LAPS_ONLY = 238, 204


def read_hrm(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    text = read_utf8(file, ANY_TEXT).decode()

    def parameter(name: str, pattern: str) -> re.Match[str] | None:
        return re.search(rf"(?im)^[ \t]*{name}[ \t]*=[ \t]*{pattern}[ \t]*$", text)

    if not (interval := parameter("Interval", r"([1-9]\d{0,3})")):
        raise DataError(f"{file} has no line 'Interval=' with the seconds a reading. Export again.")
    column = _first_column(text, file)
    if int(interval[1]) == _LAPS_ONLY or not len(column.cells):
        raise NoSignalError(f"{file} has no heart rate.")
    date = parameter("Date", r"(\d{8})")
    clock = parameter("StartTime", r"(\d\d?:\d\d):(\d\d(?:\.\d+)?)")
    try:
        if not (date and clock):
            raise ValueError
        began = datetime.datetime.strptime(f"{date[1]} {clock[1]}", "%Y%m%d %H:%M")
    except ValueError:
        raise DataError(
            f"{file} has no valid start, such as Date=20240501 and StartTime=10:00:00.0. Mend it."
        ) from None
    start = wall_time(began + datetime.timedelta(seconds=float(clock[2])))
    values = numbers(column, options, notes)
    if int(interval[1]) != _EACH_BEAT:
        return [heart_rate(str(file), values, start, 1 / int(interval[1]))]
    times = running_times(values, "ms", start)
    beats = values[:, np.newaxis]
    return [Readings(str(file), beats, ("rr",), times, units={"rr": "ms"}, from_beats=("hr",))]


def _first_column(text: str, file: InputFile) -> Column:
    """Of `[HRData]`. Speed, cadence and altitude may follow it."""
    places, cells, inside = [], [], False
    for place, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if words and words[0].startswith("["):
            inside = words[0].casefold() == "[hrdata]"
        elif words and inside:
            places.append(place)
            cells.append(words[0])
    return Column("HRData", text_array(cells), lambda row: f"{file}, line {places[row]}")


FORMAT = FileFormat(
    name="Polar .hrm",
    endings=(".hrm", *TEXT_ENDINGS),
    read=read_hrm,
    recognizes=lambda file, head: file.suffix == ".hrm" or "[Params]" in head[:200],
)
