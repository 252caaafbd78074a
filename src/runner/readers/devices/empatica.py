"""Heart rate from an Empatica E4 `HR.csv`: the start in UTC, the rate, then the values."""

import re
from dataclasses import replace

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT
from runner.readers.file_format import TEXT_ENDINGS, FileFormat, first_lines, unread_format
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Readings, heart_rate
from runner.readers.tables.cells import numbers
from runner.readers.tables.delimited import read_utf8
from runner.readers.tables.sheet import Column, NoSignalError, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.times import NO_TIME, Clock

_START = re.compile(r"\d{10}([.,]\d+)?|\d\.\d+[eE]\+?0?9|\d+[-/.]\d+[-/.]\d+[ T][\d:.]+Z?")
_ONE_HERTZ = re.compile(r"1([.,]0*)?([eE]\+?0+)?")
_OTHER_SENSORS = ("acc", "bvp", "eda", "ibi", "temp", "tags")


def sensor_of(stem: str, head: str) -> str | None:
    """Which of an E4's files this is; None if it has another layout. They differ in name only."""
    _, cells = _cells(head.splitlines())
    if cells and not _START.fullmatch(cells[0]):  # a damaged start, which the reader will name
        return "hr" if stem.lower() == "hr" and cells[1:2] == ["1.000000"] else None
    if len(cells) < 2 or re.match(r"\d{4}|\d+[-/]", cells[1]):
        return None
    if stem.lower() in ("hr", *_OTHER_SENSORS):
        return stem.lower()
    return "hr" if _ONE_HERTZ.fullmatch(cells[1]) else None


def _cells(lines: list[str]) -> tuple[list[int], list[str]]:
    """The lines from the start time on, and their places. `""` is a missing value, not a blank."""
    kept = [i for i, line in enumerate(lines) if line.strip(" ,;\t`")]
    cells = [lines[i].strip(' ",;\t') for i in kept]
    first = next((i for i, cell in enumerate(cells[:10]) if _START.fullmatch(cell)), 0)
    return kept[first:], cells[first:]


def read_empatica(file: InputFile, options: ReadOptions) -> Readings:
    kept, cells = _cells(read_utf8(file, ANY_TEXT).decode().split("\n"))

    def column(header: str, first: int, stop: int | None) -> Column:
        found = text_array(cells[first:stop])
        return Column(header, found, lambda row: f"{file}, line {kept[first + row] + 1}", True)

    if len(cells) < 3:
        raise NoSignalError(f"{file} has no heart rate.")
    start = read_times(column("start", 0, 1), replace(options, time_unit=None))
    rate = float(numbers(column("rate", 1, 2), options)[0])
    if not start.clock.is_dated or start.micros[0] == NO_TIME:
        raise column("start", 0, 1).error(0, "is not a start time. Export the file again.")
    if not rate > 0:
        raise DataError(f"{file}, line {kept[1] + 1}: the rate must be above 0. Export it again.")
    if start.clock is Clock.WALL:
        start = replace(start, clock=Clock.UTC)
    return heart_rate(str(file), numbers(column("HR", 2, None), options), start, rate)


FORMAT = FileFormat(
    name="Empatica E4",
    endings=TEXT_ENDINGS,
    read=lambda file, options, _: [read_empatica(file, options)],
    recognizes=lambda file, head: sensor_of(file.stem, first_lines(head)) == "hr",
    is_export=True,
)
OTHER_SENSORS = unread_format(
    "an Empatica E4 sensor other than heart rate",
    TEXT_ENDINGS,
    "Give its HR.csv.",
    lambda file, head: sensor_of(file.stem, first_lines(head)) in _OTHER_SENSORS,
)
